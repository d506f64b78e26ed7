"""Every entry of every layout must land on its own trial, pair and antennas."""

import struct
from itertools import permutations

import numpy as np
import pytest

import emulator
from tests.channels.files.writers import (
    BLOCK,
    FORMATS,
    MATLAB,
    assert_channels,
    cells,
    noise,
    read,
    tables,
    write,
)

RX, TX = (2, 3, 1), (4, 1)
RAGGED = [[noise(10 * i + j, r, t) for j, t in enumerate(TX)] for i, r in enumerate(RX)]
EVEN = noise(0, 3, 2, 5, 2, 4)
"""(rx, tx, trial, rx antenna, tx antenna)."""
EVEN_AXES, EVEN_NODES = ["rx", "tx", "trial", *BLOCK], ((2, 2, 2), (4, 4))


@pytest.mark.parametrize("kind", FORMATS)
def test_named_pairs_with_a_missing_cross_pair_and_other_variables(tmp_path, kind):
    direct, other, cross = noise(1, 5, 2, 4), noise(2, 5, 3, 1), noise(3, 2, 1)
    arrays = {"H_R1_T1": direct, "H_R2_T2": other, "H_R1_T2": cross, "on": np.eye(2) > 0}
    if kind in MATLAB:
        arrays["H_R2_T2"] = other[..., 0]
    found = read(write(tmp_path, kind, arrays), (2, 3), (4, 1))
    assert_channels(found, [[direct, np.stack([cross] * 5)], [None, other]])


def test_every_order_of_five_axes(tmp_path):
    for order in permutations(range(5)):
        path = write(tmp_path, "npy", {"H": EVEN.transpose(order)})
        assert_channels(read(path, *EVEN_NODES, axes=[EVEN_AXES[i] for i in order]), EVEN)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("dtype", ["c16", "c8", "f8", "f4", "i2"])
def test_number_types(tmp_path, kind, dtype):
    values = (EVEN if dtype[0] == "c" else 1000 * EVEN.real).astype(dtype)
    path = write(tmp_path, kind, {"H": values})
    assert_channels(read(path, *EVEN_NODES, variable="H", axes=EVEN_AXES), values)


def test_big_endian_fortran_order_and_a_misleading_extension(tmp_path):
    path = write(tmp_path, "npy", {"H": np.asfortranarray(EVEN.astype(">c16"))})
    assert_channels(read(path.rename(tmp_path / "h.mat"), *EVEN_NODES, axes=EVEN_AXES), EVEN)


@pytest.mark.parametrize("order", "<>")
def test_matlab_stores_whole_numbers_in_a_narrow_type(tmp_path, order):
    def element(code, data):
        return struct.pack(f"{order}II", code, len(data)) + data + bytes(-len(data) % 8)

    double, miuint8, miint16 = 6 | 0x800, 2, 3
    parts = [
        element(6, struct.pack(f"{order}II", double, 0)),
        element(5, struct.pack(f"{order}ii", 2, 2)),
        element(1, b"H_R1_T1"),
        struct.pack(f"{order}I", 4 << 16 | miuint8) + bytes([1, 2, 3, 200]),
        element(miint16, struct.pack(f"{order}4h", 0, -300, 0, 5)),
    ]
    header = b"MATLAB 5.0".ljust(124) + struct.pack(f"{order}HH", 0x100, 0x4D49)
    (tmp_path / "h.mat").write_bytes(header + element(14, b"".join(parts)))
    assert_channels(read(tmp_path / "h.mat"), [[np.array([[1, 3], [2 - 300j, 200 + 5j]])]])


@pytest.mark.parametrize("kind", MATLAB)
@pytest.mark.parametrize("order", [["rx", "tx"], ["tx", "rx"]])
def test_ragged_cells_in_either_order_with_an_empty_one(tmp_path, kind, order):
    stored, expected = cells(RAGGED), [list(row) for row in RAGGED]
    stored[1, 0], expected[1][0] = np.zeros((0, 0)), None
    path = write(tmp_path, kind, {"H": stored if order[0] == "rx" else stored.T})
    assert_channels(read(path, RX, TX, variable="H", axes=order + BLOCK), expected)


@pytest.mark.parametrize("shape", [(3, 1), (1, 3)])
def test_a_row_or_column_of_cells_may_have_one_name(tmp_path, shape):
    column = [row[:1] for row in RAGGED]
    path = write(tmp_path, "v7", {"H": cells(column).reshape(shape)})
    assert_channels(read(path, RX, TX[:1], variable="H", axes=["rx", *BLOCK]), column)


@pytest.mark.parametrize("kind", ["v7", "v73"])
def test_trials_along_a_third_axis_of_cells(tmp_path, kind):
    stored, expected = np.empty((3, 2, 5), object), EVEN.copy()
    for index in np.ndindex(stored.shape):
        stored[index] = EVEN[index]
    stored[1, 0, 3], expected[1, 0, 3] = np.zeros((0, 0)), 0
    path = write(tmp_path, kind, {"H": stored})
    assert_channels(read(path, *EVEN_NODES, variable="H", axes=EVEN_AXES), expected)


@pytest.mark.parametrize("kind", ["v7", "v73"])
def test_dropped_trailing_axes(tmp_path, kind):
    path = write(tmp_path, kind, {"H": EVEN[:, 0, 0].transpose(1, 2, 0)})
    found = read(path, (2, 2, 2), (4,), variable="H", axes=[*BLOCK, "rx", "tx", "trial"])
    assert_channels(found, EVEN[:, :1, 0])


@pytest.mark.parametrize("kind", ["v7", "v73"])
def test_fields_of_a_struct_and_of_an_array_of_structs(tmp_path, kind):
    users = np.empty((1, 3), [("gain", object), ("H", object)])
    for number, row in enumerate(RAGGED):
        users[0, number] = np.ones((1, 1)), row[0]
    path = write(tmp_path, kind, {"user": users, "saved": {"inner": {"H": RAGGED[0][0]}}})
    found = read(path, RX, TX[:1], variable="user.H", axes=["tx", "rx", *BLOCK])
    assert_channels(found, [row[:1] for row in RAGGED])
    found = read(path, RX[:1], TX[:1], variable="saved.inner.H", axes=BLOCK)
    assert_channels(found, [RAGGED[0][:1]])


def test_rx_and_tx_count_in_the_order_of_the_nodes(tmp_path):
    scenario = tables(write(tmp_path, "npy", {"H": EVEN}), *EVEN_NODES, axes=EVEN_AXES)
    scenario["nodes"] = dict(reversed(scenario["nodes"].items()))
    assert_channels(emulator.load_scenario(scenario).channels(), EVEN[::-1, ::-1])


def test_sionna(tmp_path):
    h = noise(4, 5, 3, 2, 2, 4, 6, 7)
    axes = ["trial", "rx", "rx_antenna", "tx", "tx_antenna", "symbol", "subcarrier"]
    path = write(tmp_path, "npy", {"H": h})
    found = read(path, *EVEN_NODES, axes=axes, select={"symbol": 1, "subcarrier": 6})
    assert_channels(found, [[h[:, i, :, j, :, 1, 6] for j in range(2)] for i in range(3)])


@pytest.mark.parametrize("kind", ["v7", "v73"])
def test_quadriga_with_one_snapshot_dropped(tmp_path, kind):
    h = [[noise(10 * i + j, r, t, 6) for j, t in enumerate(TX)] for i, r in enumerate(RX)]
    named = {f"H_R{i + 1}_T{j + 1}": h[i][j] for i, j in np.ndindex(3, 2)}
    path = write(tmp_path, kind, named | {"all": cells(h)})
    axes, expected = [*BLOCK, "carrier", "trial"], [[b[..., 4] for b in row] for row in h]
    assert_channels(read(path, RX, TX, axes=axes, select={"carrier": 4}), expected)
    found = read(path, RX, TX, variable="all", axes=["rx", "tx", *axes], select={"carrier": 4})
    assert_channels(found, expected)


def test_deepmimo_with_chosen_users_and_a_blocked_one(tmp_path):
    h = noise(5, 2, 9, 2, 4, 8)
    h[:, 2] = 0
    axes, select = ["tx", "rx", *BLOCK, "subcarrier"], {"rx": [7, 2, 4], "subcarrier": 3}
    found = read(write(tmp_path, "npy", {"H": h}), *EVEN_NODES, axes=axes, select=select)
    expected = [[h[j, user, :, :, 3] for j in range(2)] for user in (7, 2, 4)]
    expected[1][0] = None
    assert_channels(found, expected)


def test_pyphysim(tmp_path):
    path = write(tmp_path, "npy", {"H": np.block(RAGGED)})
    assert_channels(read(path, RX, TX, axes=["rx_stacked", "tx_stacked"]), RAGGED)


def test_a_windows_path_in_another_letter_case(tmp_path):
    (tmp_path / "Données 1").mkdir()
    write(tmp_path / "Données 1", "npz", {"H_R1_T1": RAGGED[0][0]})
    (tmp_path / "s.toml").write_text(
        "[topology]\nkind = 'interference'\nusers = 1\nrx_antennas = 2\n"
        "[channel]\nfile = 'donne\u0301es 1\\NPZ.npz'\n",
        encoding="utf-8",
    )
    assert_channels(emulator.load_scenario(tmp_path / "s.toml").channels(), [RAGGED[0][:1]])
