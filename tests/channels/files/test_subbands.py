"""Channels over a band, from a file's axis and from Python."""

import numpy as np
import pytest

import emulator
from channels.errors import InputError
from channels.files.arrays import checked_arrays
from channels.network import Link, Network, Node
from scenarios.schema.channel_file import ChannelFileKeys
from tests.channels.files.writers import BLOCK, cells, noise, row_of, tables, write

NETWORK = Network({"T": Node(3), "R": Node(2)}, {"l": Link("T", "R", 1.0)}, {("R", "T"): 1.0})
BAND = np.arange(1.0, 121).reshape(5, 4, 2, 3)


def read(folder, values, **keys):
    np.save(folder / "h.npy", values)
    return ChannelFileKeys(file="h.npy", **keys).read(folder, NETWORK).arrays["R", "T"]


def test_a_subband_axis_follows_the_trial(tmp_path):
    axes = ["tx_antenna", "subband", "rx_antenna", "trial"]
    stored = BAND.transpose(3, 1, 2, 0)
    np.testing.assert_array_equal(read(tmp_path, stored, axes=axes), BAND)
    some = read(tmp_path, stored, axes=axes, select={"subband": [3, 1]})
    np.testing.assert_array_equal(some, BAND[:, [3, 1]])
    one = read(tmp_path, stored, axes=axes, select={"subband": 2})
    np.testing.assert_array_equal(one, BAND[:, 2])


def test_python_arrays_may_have_subbands():
    np.testing.assert_array_equal(checked_arrays({("R", "T"): BAND}, NETWORK)["R", "T"], BAND)
    assert checked_arrays({("R", "T"): BAND[:, :1]}, NETWORK)["R", "T"].shape == (5, 2, 3)
    spoilt = BAND.copy()
    spoilt[4, 3, 1, 2] = np.nan
    with pytest.raises(InputError, match="trial 4, subband 3, rx antenna 1, tx antenna 2"):
        checked_arrays({("R", "T"): spoilt}, NETWORK)


def test_draws_and_subcarriers_as_subbands_or_as_trials(tmp_path):
    stored = noise(0, 5, 8, 2, 3)
    assert read(tmp_path, stored, axes=["trial", "subband", *BLOCK]).shape == (5, 8, 2, 3)
    merge = {"trial": ["draw", "subcarrier"]}
    flat = read(tmp_path, stored, axes=["draw", "subcarrier", *BLOCK], merge=merge)
    np.testing.assert_array_equal(flat[8 * 3 + 2], stored[3, 2])
    assert len(flat) == 40
    split = {"axes": ["both", *BLOCK], "split": {"both": ["trial", "subband"]}}
    np.testing.assert_array_equal(read(tmp_path, flat, **split, lengths={"trial": 5}), stored)
    with pytest.raises(InputError, match=r"channel\.lengths = \{ subband"):
        read(tmp_path, flat, **split)


def over_a_band(path, *nodes, subbands=4, **keys):
    band = {"band": {"subbands": subbands, "bandwidth_mhz": 10.0}}
    return emulator.load_scenario(tables(path, *nodes, sum=["path"], **keys) | band).channels()


def response(gains, delays):
    """Sum over the last axis at the middles of four subbands of 2.5 MHz, which come first."""
    middles = (-3.75e6, -1.25e6, 1.25e6, 3.75e6)
    return np.array([(gains * np.exp(-2j * np.pi * f * delays)).sum(-1) for f in middles])


def test_two_equal_paths_make_a_cosine(tmp_path):
    path = write(tmp_path, "v7", {"a": [1.0, 1.0], "tau": [0.0, 100.0]})
    found = over_a_band(path, [1], [1], variable="a", axes=["path"], delays="tau", delay_unit="ns")
    expected = 2 * np.cos(np.pi * np.array([3, 1, 1, 3]) / 8)
    np.testing.assert_allclose(abs(found["R1", "T1"].ravel()), expected)
    with pytest.raises(InputError, match=r"100 s.*delay_unit"):
        over_a_band(path, [1], [1], variable="a", axes=["path"], delays="tau")


@pytest.mark.parametrize("conjugate", [False, True])
def test_a_ray_tracers_paths_with_padding(tmp_path, conjugate):
    gains, delays = noise(1, 2, 2, 2, 3, 5), 1e-7 * abs(noise(2, 2, 2, 5))
    gains[0, :, 1, :, 3:], delays[0, 1, 3:] = 0, (-1, np.nan)
    parts = np.stack([gains.real, -gains.imag if conjugate else gains.imag])
    found = over_a_band(
        write(tmp_path, "npz", {"a": parts, "tau": delays.transpose(1, 0, 2)}),
        *((2, 2), (3, 3)),
        variable="a",
        axes=["real_imag", "rx", "rx_antenna", "tx", "tx_antenna", "path"],
        delays="tau",
        delay_axes=["tx", "rx", "path"],
        conjugate=conjugate,
    )
    for i, j in np.ndindex(2, 2):
        expected = response(gains[i, :, j], np.nan_to_num(delays[i, j]))
        np.testing.assert_allclose(found[f"R{i + 1}", f"T{j + 1}"][0], expected)


def test_cells_whose_numbers_of_paths_differ(tmp_path):
    gains = [noise(count, 2, 3, count) for count in (1, 4)]
    delays = [1e-7 * abs(noise(9, *its.shape)) for its in gains]
    path = write(tmp_path, "v7", {"a": row_of(*gains), "tau": row_of(*delays)})
    found = over_a_band(path, (2, 2), [3], variable="a", axes=["rx", *BLOCK, "path"], delays="tau")
    for user in range(2):
        expected = response(gains[user], delays[user])
        np.testing.assert_allclose(found[f"R{user + 1}", "T1"][0], expected)


def test_subbands_along_the_cells(tmp_path):
    stored = noise(0, 3, 4, 2, 2)
    path = write(tmp_path, "v7", {"H": cells(stored)})
    keys = {"axes": ["subband", "trial", *BLOCK], "select": {"subband": [2, 0]}}
    found = emulator.load_scenario(tables(path, variable="H", **keys)).channels()["R1", "T1"]
    np.testing.assert_array_equal(found, stored[[2, 0]].swapaxes(0, 1))


def test_delays_need_a_band_that_fits_in_memory(tmp_path):
    path = write(tmp_path, "compressed", {"a": np.ones((40_000, 1)), "tau": [0.0]})
    keys = {"variable": "a", "axes": ["trial", "path"], "delays": "tau"}
    with pytest.raises(InputError, match=r"Set band\.subbands"):
        emulator.load_scenario(tables(path, [1], [1], sum=["path"], **keys))
    with pytest.raises(InputError, match="would pass the limit"):
        over_a_band(path, [1], [1], subbands=4096, **keys)
