"""`bmac inspect`."""

import json
import tomllib

import numpy as np
import pytest

import emulator
from tests.channels.files.test_limits import HUGE, archive
from tests.channels.files.writers import BLOCK, assert_channels, cells, noise, row_of, tables, write
from tests.support import bmac


def inspected(capsys, *arguments):
    status, output, errors = bmac(capsys, "inspect", *arguments)
    assert (status, errors) == (0, "")
    return output


def variables(capsys, path):
    return {v["name"]: v for v in json.loads(inspected(capsys, path, "--json"))["variables"]}


@pytest.mark.parametrize("kind", ["npz", "v7", "v73"])
def test_shapes_and_gains(tmp_path, capsys, kind):
    arrays = {
        "H": np.full((2, 3, 4), 6e-8 + 8e-8j, np.complex64),
        "half": np.array([[100, 0]], np.int8),
        "dead": np.zeros((2, 2)),
        "bad": np.array([[np.nan, 1.0]]),
    }
    found = variables(capsys, write(tmp_path, kind, arrays))
    assert (found["H"]["shape"], found["H"]["kind"]) == ([2, 3, 4], "complex64")
    assert found["H"]["gain_db"] == pytest.approx(-140)
    assert found["half"]["gain_db"] == pytest.approx(10 * np.log10(5000))
    assert (found["dead"]["gain_db"], found["dead"]["note"]) == (None, "All zero.")
    assert "NaN" in found["bad"]["note"]


def test_cells_are_listed_as_matlab_indexes_them(tmp_path, capsys):
    blocks = [[np.ones((2, 4)), np.full((2, 5), 0.1)], [np.zeros((0, 0)), np.ones((3, 5))]]
    lines = inspected(capsys, write(tmp_path, "v7", {"H": cells(blocks)})).splitlines()
    assert ["H{1,2}", "float64", "2×5", "-20.0"] in [line.split() for line in lines]
    assert any("Empty cells: 1." in line for line in lines)


def test_the_printed_table_is_refused_until_it_is_filled_in(tmp_path, capsys):
    blocks = [[noise(rows + columns, rows, columns) for columns in (4, 7)] for rows in (2, 3)]
    folder = tmp_path / ("a long folder name [bold] é " * 5).strip()
    folder.mkdir()
    output = inspected(capsys, write(folder, "v7", {"snr": 1.0, "G": cells(blocks)}))
    scenario = tables("", (2, 3), (4, 7)) | tomllib.loads(output[output.index("[channel]") :])
    assert scenario["channel"]["axes"] == ["?"] * 4
    with pytest.raises(emulator.InputError, match="axis 1 is still"):
        emulator.load_scenario(scenario)
    filled = emulator.load_scenario(scenario, {"channel.axes": ["rx", "tx", *BLOCK]})
    assert_channels(filled.channels(), blocks)


def test_named_pairs_need_nothing_filled_in(tmp_path, capsys):
    channel = 1e-6 * noise(0, 3, 2, 2)
    output = inspected(capsys, write(tmp_path, "npz", {"H_R1_T1": channel}))
    assert "set noise_dbm" in output
    scenario = tables("") | tomllib.loads(output[output.index("[channel]") :])
    assert_channels(emulator.load_scenario(scenario).channels(), [[channel]])


def test_another_variable_can_be_chosen(tmp_path, capsys):
    path = write(tmp_path, "npz", {"large": np.ones((9, 9)), "small": np.ones(3)})
    assert 'variable = "large"' in inspected(capsys, path)
    assert 'variable = "small"' in inspected(capsys, path, "--variable", "small")
    status, _, errors = bmac(capsys, "inspect", path, "--variable", "smal")
    assert status == 2
    assert "Did you mean 'small'?" in errors


def test_names_stay_text(tmp_path, capsys):
    name = '[red]"\x1b[31m\nfile = 1'
    output = inspected(capsys, write(tmp_path, "npz", {name: np.ones(2)}))
    assert "\x1b" not in output
    assert tomllib.loads(output[output.index("[channel]") :])["channel"]["variable"] == name


def test_what_cannot_be_read_is_still_listed(tmp_path, capsys):
    assert "size limit" in variables(capsys, archive(tmp_path, HUGE))["H"]["note"]
    output = inspected(capsys, write(tmp_path, "npz", {"H": np.array([{}], object)}))
    assert "pickled objects" in output
    assert "Nothing in this file can be a channel." in output


def test_a_table_of_sites(tmp_path, capsys):
    path = tmp_path / "Sites.CSV"
    path.write_text("Role;X;Y\nbs;0;0\nue;50,5;20\nue;-40;90\n")
    output = inspected(capsys, path)
    assert "'ue' (2), 'bs'" in output
    table = output[output.index("[topology]") :].replace("# stations", "stations")
    assert len(emulator.load_scenario(tomllib.loads(table.replace("?", "bs"))).network.links) == 2


@pytest.mark.parametrize("name", ["missing.mat", "missing.csv", "missing.graphml", "."])
def test_no_file(tmp_path, capsys, name):
    status, _, errors = bmac(capsys, "inspect", tmp_path / name)
    assert status == 2
    assert str(tmp_path) in errors


H = np.array([1 + 2j, 1 - 2j])
NESTED = row_of({"user": row_of({"channel": H, "id": 1.0})})


@pytest.mark.parametrize(
    ("kind", "arrays", "axes", "words"),
    [
        ("npy", {"H": np.c_[H.real, H.imag]}, ["tx_antenna", "real_imag"], 'parts, "real_imag"'),
        ("npz", {"H_imag": H.imag, "H_real": H.real}, ["tx_antenna"], 'imaginary = "H_imag"'),
        ("npz", {"H_R1_T1": [[H.real], [H.imag]]}, ["real_imag", *BLOCK], '"real_imag"'),
        ("hdf5", {"run/H": H}, ["tx_antenna"], "stored order"),
        ("text", {"H": [H]}, BLOCK, "CSV or text"),
        ("v7", {"data": NESTED}, ["a", "tx", "b", "rx", *BLOCK], "data.user.channel{1,1}{1,1}"),
    ],
)
def test_the_table_keeps_all_the_data_once_filled_in(tmp_path, capsys, kind, arrays, axes, words):
    output = inspected(capsys, write(tmp_path, kind, arrays))
    assert words in output
    assert "select" not in output
    table = output[output.index("[channel]") :]
    for name in axes:
        table = table.replace("?", name, 1)
    scenario = emulator.load_scenario(tables("", [1], [2]) | tomllib.loads(table))
    assert_channels(scenario.channels(), [[H[None]]])


def test_paths_are_seen_by_their_delays(tmp_path, capsys):
    arrays = {"a": np.outer(H, [0.25, 0.5, 0.25]), "tau": np.zeros(3)}
    output = inspected(capsys, write(tmp_path, "npz", arrays))
    assert 'length 3; as many as there are delays, so perhaps "path"' in output
    table = output[output.index("[channel]") :].replace("\n# sum", "\nsum")
    table = table.replace("# delays", "delays").replace("?", "tx_antenna", 1).replace("?", "path")
    band = {"band": {"subbands": 2, "bandwidth_mhz": 1.0}}
    scenario = emulator.load_scenario(tables("", [1], [2]) | band | tomllib.loads(table))
    np.testing.assert_allclose(scenario.channels()["R1", "T1"], [[[H], [H]]])


def test_numbered_variables_suggest_pairs(tmp_path, capsys):
    output = inspected(capsys, write(tmp_path, "v7", {"h1": [-80.0, -90], "h2": [-85.0, -70]}))
    assert "look like dB" in output
    table = output[output.index("[channel]") : output.index("# Name each")]
    channel = tomllib.loads(table.replace("# pairs", "pairs"))
    found = emulator.load_scenario(tables("", [1, 1], [2]) | channel).channels()
    np.testing.assert_array_equal(found["R2", "T1"], [[[-85, -70]]])


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("1+2i,1-2i\n", "[channel]"),
        ("x,y\n1+2j,1-2j\n", "[channel]"),
        ("re,im\n1,2\n1,-2\n", "[channel]"),
        ("id,x,y\n3J,0,0\n4i,100,1e-3\n", "[topology]"),
    ],
)
def test_numbers_are_told_from_sites(tmp_path, capsys, text, table):
    (tmp_path / "a.csv").write_text(text)
    assert table in inspected(capsys, tmp_path / "a.csv")


def test_sites_with_unknown_columns_are_not_taken_for_channels(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("one,two\n48.1,11.5\n48.2,11.6\n")
    status, _, errors = bmac(capsys, "inspect", tmp_path / "a.csv")
    assert status == 2
    assert "degree_columns" in errors
    assert "start its header with #" in errors
    (tmp_path / "a.csv").write_text("#one,two\n48.1,11.5\n48.2,11.6\n")
    assert "[channel]" in inspected(capsys, tmp_path / "a.csv")
