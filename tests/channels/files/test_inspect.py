"""`bmac inspect`."""

import json
import tomllib

import numpy as np
import pytest

import emulator
from tests.channels.files.test_limits import HUGE, archive
from tests.channels.files.writers import BLOCK, assert_channels, cells, noise, tables, write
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
