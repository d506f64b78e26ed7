"""Files that cannot be used, or could be read two ways, are refused by name."""

import pickle

import h5py
import numpy as np
import pytest
import scipy.sparse

from emulator import InputError
from tests.channels.files.writers import BLOCK, cells, noise, read, write

SQUARE = noise(0, 2, 2)
DIRECT = {"H_R1_T1": SQUARE, "H_R2_T2": SQUARE}


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"H_R1_T1": SQUARE}, "H_R2_T2 is missing.*link 'l2'"),
        (DIRECT | {"H_T1_R2": SQUARE}, "transmitter first.*H_R2_T1"),
        (DIRECT | {"H_R1_T3": SQUARE}, "H_R1_T3 looks like a channel"),
        (DIRECT | {"h_r1_t2": SQUARE}, "Did you mean 'H_R1_T2'"),
        (DIRECT | {"H_R1_T2": noise(0, 2, 3)}, "H_R1_T2 has shape 2×3.*must be 2×2"),
        (DIRECT | {"H_R1_T2": noise(0, 2, 2, 7)}, "trials come last"),
        (DIRECT | {"H_R1_T2": noise(0, 3, 2, 2), "H_R2_T1": noise(0, 4, 2, 2)}, "3 trials.*has 4"),
        (DIRECT | {"H_R1_T2": np.array([[1, 1], [np.nan, 1]])}, "NaN at trial 0, rx antenna 1"),
        (DIRECT | {"H_R1_T2": np.full((2, 2), np.inf)}, "holds inf"),
        (DIRECT | {"H_R1_T2": 1e200 * SQUARE}, "past the limit"),
        (DIRECT | {"H_R1_T1": 1e-200 * SQUARE}, "too small"),
        (DIRECT | {"H_R1_T2": np.array([["1", "2"], ["3", "4"]])}, r"numbers \(text\)"),
        ({"H": noise(0, 2, 2, 2, 2)}, "no array named H_<rx>_<tx>.*channel.variable"),
    ],
)
def test_named_pairs(tmp_path, arrays, words):
    with pytest.raises(InputError, match=f"npz.npz: .*{words}"):
        read(write(tmp_path, "npz", arrays), (2, 2), (2, 2))


def test_ignore_lets_a_file_hold_more_nodes_than_the_scenario(tmp_path):
    path = write(tmp_path, "npz", DIRECT | {"H_R3_T1": SQUARE, "H_R3_T2": SQUARE})
    assert len(read(path, (2, 2), (2, 2), ignore=["H_R3_*"])) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "never guessed"),
        ({"variable": "Hh"}, "Did you mean 'H'"),
        ({"axes": ["rx", "tx", "rx_antenna"]}, "4 axes, but channel.axes gives it 3"),
        ({"axes": ["rx", "tx", *BLOCK, "trial"]}, "4 axes, but channel.axes gives it 5"),
        ({"axes": ["rx", "rx", *BLOCK]}, "'rx' twice"),
        ({"axes": ["rx", "?", *BLOCK]}, "axis 2 is still"),
        ({"axes": ["rx", "tx", "rx_antena", "tx_antenna"]}, "Did you mean 'rx_antenna'"),
        ({"axes": ["trial", "tx", *BLOCK]}, "no 'rx' axis.*2 receivers"),
        ({"axes": ["rx", "tx", *BLOCK], "select": {"rx": [0, 2]}}, "use 0 to 1"),
        ({"axes": ["rx", "tx", *BLOCK], "select": {"band": 0}}, "no such axis"),
    ],
)
def test_one_variable(tmp_path, keys, words):
    path = write(tmp_path, "npz", {"H": noise(0, 2, 2, 2, 2)})
    with pytest.raises(InputError, match=words):
        read(path, (2, 2), (2, 2), **{"variable": "H"} | keys)


def test_a_signalling_nan(tmp_path):
    values = np.full((2, 4), 0x7FF0_0000_0000_0001, np.uint64).view(complex)
    with pytest.raises(InputError, match="holds NaN"):
        read(write(tmp_path, "npy", {"H": values}), axes=BLOCK)


def test_ragged_cells_in_the_wrong_order_name_the_cell(tmp_path):
    blocks = [[noise(0, rows, columns) for columns in (4, 5)] for rows in (2, 3)]
    path = write(tmp_path, "v7", {"H": cells(blocks)})
    with pytest.raises(InputError, match=r"H\{1,2\} is 2×5.*'R2' has 3 antennas"):
        read(path, (2, 3), (4, 5), variable="H", axes=["tx", "rx", *BLOCK])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (scipy.sparse.eye(2).tocsc(), r"full\(H\)"),
        ({"H": SQUARE}, "one of its fields"),
        ("text", r"\(text\)"),
        (np.eye(2, dtype=bool), "logical"),
    ],
)
def test_other_matlab_classes(tmp_path, value, words):
    with pytest.raises(InputError, match=words):
        read(write(tmp_path, "v7", {"H": value}), variable="H", axes=BLOCK)


class Marker:
    """Unpickling it creates a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("kind", ["npy", "npz", "pickle"])
def test_nothing_is_unpickled(tmp_path, kind):
    objects = np.full((2, 2), Marker(tmp_path / "ran"), object)
    path = write(tmp_path, "npz" if kind == "pickle" else kind, {"H_R1_T1": objects})
    if kind == "pickle":
        path.write_bytes(pickle.dumps(objects))
    with pytest.raises(InputError, match=r"(?i)pickle.*never read"):
        read(path, axes=BLOCK)
    assert not (tmp_path / "ran").exists()


def test_a_link_to_another_file_is_not_followed(tmp_path):
    other = write(tmp_path, "v73", {"H": SQUARE}).rename(tmp_path / "other.mat")
    path = write(tmp_path, "v73", {"x": SQUARE})
    with h5py.File(path, "a") as file:
        file["H_R1_T1"] = h5py.ExternalLink(str(other), "H")
    with pytest.raises(InputError, match="link to other data"):
        read(path)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"", "it is empty"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
        (b"# Created by Octave 8.4.0\n", "Octave's text format"),
        (b"\x07\0\3\1" * 9, "not NumPy, MATLAB, HDF5, NetCDF or text"),
    ],
)
def test_files_of_other_kinds(tmp_path, contents, words):
    (tmp_path / "h.mat").write_bytes(contents)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "h.mat")


def test_a_mistyped_path(tmp_path):
    write(tmp_path, "npz", DIRECT)
    with pytest.raises(InputError, match=r"Did you mean 'npz\.npz'"):
        read(tmp_path / "npx.npz")
