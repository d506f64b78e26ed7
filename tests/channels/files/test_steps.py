"""Real and imaginary parts, sums, merges, splits, nested cells and listed pairs."""

import numpy as np
import pytest

import emulator
from emulator import InputError
from emulator.experiments.sweeps.folder.identity import flat_settings
from tests.channels.files.writers import (
    BLOCK,
    assert_channels,
    cells,
    doubts,
    noise,
    powers,
    read,
    row_of,
    tables,
    write,
)

H = np.array([1 + 2j, 1 - 2j])
PARTS = np.stack([H.real, H.imag], axis=-1)
ONE, TWO = ([1], [2]), ([1, 1], [2])
USERS = [[np.array([[1.0, 0]])], [np.array([[0, 2.0]])]]
NOTHING = np.zeros((0, 0))
IN_A_PROCESS = [pytest.param(kind, marks=pytest.mark.slow) for kind in ("v73", "netcdf4", "octave")]


@pytest.mark.parametrize("kind", ["npy", "npz", "v7", "hdf5", "netcdf3", "text", *IN_A_PROCESS])
def test_every_step_on_every_format(tmp_path, kind):
    paths = noise(0, 2, 3, 2, 4, 5)  # cell, path, user, tx antenna, trial
    stored = np.stack([paths.real, paths.imag]).reshape(12, 40)
    keys = {
        "axes": ["rows", "columns"],
        "split": {
            "rows": ["real_imag", "cell", "path"],
            "columns": ["user", "tx_antenna", "trial"],
        },
        "lengths": {"cell": 2, "user": 2},
        "sum": ["path"],
        "merge": {"rx": ["cell", "user"]},
        "select": {"trial": [4, 1]},
    }
    found = read(write(tmp_path, kind, {"H": stored}), [1] * 4, [4], variable="H", **keys)
    for cell, user in np.ndindex(2, 2):
        expected = sum(paths[cell, :, user]).T[[4, 1]]
        np.testing.assert_allclose(found[f"R{2 * cell + user + 1}", "T1"][:, 0], expected)


def test_parts_on_an_axis_or_in_two_variables(tmp_path):
    path = write(tmp_path, "npz", {"H": PARTS, "H_real": H.real, "H_imag": H.imag})
    on_an_axis = {"variable": "H", "axes": ["tx_antenna", "real_imag"]}
    apart = {"variable": "H_real", "imaginary": "H_imag", "axes": ["tx_antenna"]}
    for keys in (on_an_axis, apart):
        assert powers(path, *ONE, **keys) == pytest.approx([0.1])
        assert_channels(read(path, *ONE, **keys), [[H[None]]])
        assert not doubts(path, *ONE, **keys)
    assert 'imaginary = "H_imag"' in doubts(path, *ONE, variable="H_real", axes=["tx_antenna"])
    assert "one part" in doubts(path, *ONE, **on_an_axis, select={"real_imag": 0})


def test_parts_in_two_files_or_in_cells(tmp_path):
    for name, part in (("re", H.real), ("im", H.imag)):
        np.savetxt(tmp_path / f"{name}.csv", part)
    keys = {"axes": ["tx_antenna"], "imaginary": {"file": str(tmp_path / "im.csv")}}
    assert_channels(read(tmp_path / "re.csv", *ONE, **keys), [[H[None]]])
    with pytest.raises(InputError, match="holds one array"):
        read(tmp_path / "re.csv", *ONE, **keys | {"imaginary": "im.csv"})
    parts = {"both": cells([[H.real, H.imag]]), "a": cells([[H.real]]), "b": cells([[H.imag]])}
    path = write(tmp_path, "v7", parts)
    assert_channels(read(path, *ONE, variable="both", axes=["real_imag", *BLOCK]), [[H[None]]])
    found = read(path, *ONE, variable="a", imaginary="b", axes=["rx", "tx", *BLOCK])
    assert_channels(found, [[H[None]]])


def test_a_ray_tracers_pair_is_one_trial_and_not_two(tmp_path):
    path = write(tmp_path, "npy", {"H": PARTS.T.reshape(2, 1, 1, 1, 2, 1, 1)})
    axes = ["rx", "rx_antenna", "tx", "tx_antenna", "time", "subband"]
    assert_channels(read(path, *ONE, axes=["real_imag", *axes]), [[H[None]]])
    assert "'trial' has length 2" in doubts(path, *ONE, axes=["trial", *axes])
    assert "'x' has length 2" in doubts(path, *ONE, axes=["x", *axes], select={"x": 0})
    assert "real_imag" in doubts(write(tmp_path, "npz", {"H_R1_T1": PARTS.T[:, None]}), *ONE)
    assert not doubts(write(tmp_path, "npz", {"H_R1_T1": np.eye(2)}))


def test_paths_are_summed(tmp_path):
    path = write(tmp_path, "npy", {"H": [0.5, 1, 0.5]})
    assert powers(path, [1], [1], axes=["path"], sum=["path"]) == pytest.approx([0.25])
    assert "sum of its paths" in doubts(path, [1], [1], axes=["path"], select={"path": 0})


@pytest.mark.parametrize(
    ("stored", "axes", "words"),
    [
        (PARTS, ["tx_antenna", "x"], "call it 'real_imag'"),
        (PARTS.ravel(), ["tx_antenna"], "channel.split"),
        (noise(0, 2, 3), ["tx_antenna", "taps"], r'channel.sum = \["taps"\]'),
    ],
)
def test_no_message_advises_dropping_a_part_or_a_path(tmp_path, stored, axes, words):
    with pytest.raises(InputError, match=words) as caught:
        read(write(tmp_path, "npy", {"H": stored}), *ONE, axes=axes)
    assert "channel.select" not in str(caught.value)


def test_named_pairs_in_parts_are_not_called_strays(tmp_path):
    path = write(tmp_path, "npz", {"H_R1_T1": H.real, "H_R1_T1_imag": H.imag})
    with pytest.raises(InputError, match=r"channel\.pairs.*imaginary"):
        read(path, *ONE)
    pairs = {"R1": {"T1": {"variable": "H_R1_T1", "imaginary": "H_R1_T1_imag"}}}
    assert_channels(read(path, *ONE, pairs=pairs), [[H[None]]])


def test_users_of_cells_are_merged(tmp_path):
    stored = noise(0, 3, 2, 2, 2)
    keys = {"axes": ["tx_antenna", "user", "cell", "tx"], "merge": {"rx": ["cell", "user"]}}
    expected = [[stored[None, :, u, c, t] for t in range(2)] for c, u in np.ndindex(2, 2)]
    path = write(tmp_path, "v7", {"H": stored})
    assert_channels(read(path, [1] * 4, [3, 3], variable="H", **keys), expected)
    found = read(path, [1, 1], [3, 3], variable="H", select={"rx": [2, 1]}, **keys)
    assert_channels(found, expected[2:0:-1])


def test_cells_of_different_sizes_are_merged_or_split(tmp_path):
    blocks = [[noise(rows, rows, 2)] for rows in (1, 2, 3, 4)]
    square = cells(blocks).reshape(2, 2)
    path = write(tmp_path, "v7", {"H": square, "flat": cells(blocks)})
    keys = {"axes": ["cell", "user", *BLOCK], "merge": {"rx": ["cell", "user"]}}
    assert_channels(read(path, (1, 2, 3, 4), [2], variable="H", **keys), blocks)
    keys = {"axes": ["k", *BLOCK], "split": {"k": ["tx", "rx"]}}
    assert_channels(read(path, (1, 2, 3, 4), [2], variable="flat", **keys), blocks)


def test_trials_along_cells_and_blocks_are_merged(tmp_path):
    stored = noise(0, 3, 2, 2, 4)
    path = write(tmp_path, "v7", {"H": row_of(*stored)})
    keys = {"merge": {"trial": ["trial", "time"]}, "select": {"trial": [5, 11]}}
    found = read(path, variable="H", axes=["trial", *BLOCK, "time"], **keys)
    assert_channels(found, [[np.stack([stored[1, ..., 1], stored[2, ..., 3]])]])


@pytest.mark.parametrize("kind", ["npy", "v7", "text"])
def test_two_users_on_one_axis(tmp_path, kind):
    path = write(tmp_path, kind, {"H": [1.0, 0, 0, 2]})
    keys = {"variable": "H", "axes": ["both"], "split": {"both": ["rx", "tx_antenna"]}}
    assert powers(path, *TWO, **keys) == pytest.approx([1, 0.25])
    with pytest.raises(InputError, match=r"4 entries, which is not 2 \(rx\) × 3"):
        read(path, [1, 1], [3], **keys)


@pytest.mark.parametrize("kind", ["v7", "octave", pytest.param("v73", marks=pytest.mark.slow)])
def test_cells_of_structs(tmp_path, kind):
    blocks = [[noise(3 * i + j, 1, 2) for j in range(2)] for i in range(3)]
    stations = [{"user": row_of(*({"channel": r[j], "id": 1.0} for r in blocks))} for j in range(2)]
    path = write(tmp_path, kind, {"data": row_of(*stations)})
    found = read(path, [1] * 3, [2, 2], variable="data.user.channel", axes=["tx", "rx", *BLOCK])
    assert_channels(found, blocks)


@pytest.mark.parametrize(
    "axes",
    [["tx", "rx", *BLOCK], ["a", "tx", "b", "rx", *BLOCK], ["rx", *BLOCK], ["tx", "rx", BLOCK[1]]],
)
def test_one_station_of_cells_of_structs(tmp_path, axes):
    data = row_of({"user": row_of(*({"channel": row[0]} for row in USERS))})
    path = write(tmp_path, "v7", {"data": data})
    assert powers(path, *TWO, variable="data.user.channel", axes=axes) == pytest.approx([1, 0.25])


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"user": row_of({"h": H}, {"H": H})}, r"\{1,2\}\{1,2\} is not .*no such field"),
        ({"user": row_of({"h": H})}, "must all have one shape"),
    ],
)
def test_a_slip_in_nested_cells_does_not_pass_as_silence(tmp_path, second, words):
    path = write(tmp_path, "v7", {"d": row_of({"user": row_of({"h": H}, {"h": H})}, second)})
    with pytest.raises(InputError, match=words):
        read(path, [1, 1], [2, 2], variable="d.user.h", axes=["tx", "rx", *BLOCK])


def test_a_variable_or_a_file_for_each_pair(tmp_path):
    both = write(tmp_path, "v7", {"h1": [1.0, 0], "h2": [0, 2.0]})
    pairs = {"R1": {"T1": "h1"}, "R2": {"T1": "h2"}}
    assert powers(both, *TWO, pairs=pairs) == pytest.approx([1, 0.25])
    pairs["R2"]["T1"] = {"file": str(write(tmp_path, "text", {"h": [0, 2.0]}))}
    assert_channels(read(both, *TWO, pairs=pairs), USERS)
    pairs["R1"]["T1"] = {"file": str(both), "variable": "h1"}
    scenario = emulator.load_scenario(tables("", *TWO) | {"channel": {"pairs": pairs}})
    assert_channels(scenario.channels(), USERS)
    (tmp_path / "again.toml").write_text(scenario.to_toml())
    assert_channels(emulator.load_scenario(tmp_path / "again.toml").channels(), USERS)
    compared = [key for key in flat_settings(scenario.settings) if key.startswith("channel.pairs")]
    assert compared == ["channel.pairs.R1.T1.variable"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"pairs": {"T1": {"R1": "h"}}}, r"receiver comes first\. Use R1\.T1"),
        ({"pairs": {"R1": {"T1": "hh"}}}, r"pairs\.R1\.T1: .*Did you mean 'h'"),
        ({"pairs": {"R1": {"T1": 3}}}, "must be a variable's name"),
        ({"pairs": {"R1": {"T1": "h"}}}, "link 'l2' needs"),
        ({"pairs": {"R1": {"T1": "h"}, "R2": {"T1": "g"}}, "imaginary": "i"}, "same imaginary"),
        ({"variable": "h", "axes": ["x"], "imaginary": "h"}, "real part itself"),
        ({"variable": "h", "axes": ["x"], "imaginary": "c"}, "c is complex already"),
        ({"variable": "h", "axes": ["x"], "imaginary": "long"}, "not shaped like"),
        ({"variable": "c", "axes": ["real_imag"]}, "is complex"),
        ({"variable": "long", "axes": ["real_imag"]}, "4 entries and not 2"),
        ({"variable": "h", "axes": ["rx"], "sum": ["rx"]}, "adds up paths"),
        ({"variable": "h", "axes": ["path"], "sum": ["paths"]}, "Did you mean 'path'"),
        ({"variable": "h", "axes": ["rx", "a"], "merge": {"rx": ["a"]}}, "'rx' twice"),
        ({"variable": "h", "sum": ["path"]}, r"Add channel\.axes"),
        ({"variable": "h{1}"}, "Leave the indices out"),
    ],
)
def test_refusals(tmp_path, keys, words):
    arrays = {"h": H.real, "g": H.real, "i": H.imag, "c": H, "long": np.ones(4)}
    with pytest.raises(InputError, match=words):
        read(write(tmp_path, "npz", arrays), *TWO, **keys)


def test_an_empty_packet_is_named_and_can_be_left_out(tmp_path):
    first, last = noise(0, 2, 2, 2)
    packets = {"H": row_of(first, NOTHING, last), "log": row_of({"H": first}, NOTHING, {"H": last})}
    path = write(tmp_path, "v7", packets)
    for name in ("H", "log.H"):
        keys = {"variable": name, "axes": ["trial", *BLOCK]}
        with pytest.raises(InputError, match=r"H\{1,2\} is empty.*skip_empty.*trial = \[0, 2\]"):
            read(path, **keys)
        for way in ({"skip_empty": True}, {"select": {"trial": [0, 2]}}):
            assert_channels(read(path, **keys, **way), [[np.stack([first, last])]])
        assert "Left out 1 trial of 3" in doubts(path, **keys, skip_empty=True)


@pytest.mark.parametrize(
    ("values", "likely"),
    [([-80, -95], True), ([80, 95], True), ([-80, 95], False), ([1, 3], False)],
)
def test_decibels_are_named(tmp_path, values, likely):
    path = write(tmp_path, "npz", {"H_R1_T1": np.array(values, float)})
    assert ("likely in dB" in doubts(path, *ONE, noise_dbm=-90.0)) == likely
