"""`bmac run`, `list` and `init`, as a user calls them."""

import csv
import json
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from scipy.io import loadmat

import emulator
from scenarios.bundle import bundled_files, named_files
from tests.support import REFERENCE, bmac, reference

SMALL = ("--set", "trials=3", "--set", "training.rounds=1.5")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_table_shows_the_reference_powers(capsys):
    _, expected = reference("interference")
    status, out, _ = bmac(capsys, "run", REFERENCE / "interference.toml")
    assert status == 0
    rows = {row[0]: row for row in map(str.split, out.splitlines()) if len(row) == 7}
    totals = np.sum(expected["power"], axis=-1).mean(axis=0)
    for round_, total in zip(expected["rounds"], totals, strict=True):
        assert rows[f"{round_:g}"][2] == f"{10 * np.log10(total):.2f}"


def test_json_is_strict_and_alone_on_standard_output(capsys):
    changes = ("--set", "trials=1", "--set", "topology.target_bits=0")
    status, out, _ = bmac(capsys, "run", "ic3", *changes, "--json")
    summary = json.loads(out, parse_constant=pytest.fail)
    assert status == 0
    assert summary["rounds"][-1]["mean_power"] == 0
    assert summary["rounds"][-1]["mean_power_db"] is None


def test_a_missed_target_is_a_result_with_its_reason(capsys):
    status, out, _ = bmac(capsys, "run", "ic3", *SMALL, "--set", "nodes.T2.max_power=0.01")
    assert status == 0
    assert "in 0 of 3 trials" in out
    assert "Missed 3 times on 'l2': its transmitter is at its power cap" in out


def test_every_format_holds_the_reference_values(capsys):
    _, expected = reference("five_links")
    for name in ("r.npz", "r.mat", "r.nc", "r.csv"):
        assert bmac(capsys, "run", REFERENCE / "five_links.toml", "--out", name)[0] == 0
    with open("r.csv", encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        column = [float(row["power"]) for row in csv.DictReader(file)]
    stored = np.load("r.npz", allow_pickle=False)
    for power in (stored["power"], loadmat("r.mat")["power"], emulator.load_result("r.nc").power):
        np.testing.assert_allclose(power, expected["power"], rtol=1e-6)
    np.testing.assert_allclose(column, np.ravel(expected["power"]), rtol=1e-6)
    assert stored["rounds"].tolist() == expected["rounds"]
    assert {f"covariance_{link}" for link in stored["links"]} <= set(stored)


def test_the_scenario_in_a_result_repeats_the_run(capsys):
    changes = ("--set", "estimation.model=pilot", "--set", "seed=11", "--set", "radio.speed_kmh=2")
    assert bmac(capsys, "run", "bmac5", *SMALL, *changes, "--out", "r.nc")[0] == 0
    stored = emulator.load_result("r.nc")
    again = emulator.run(tomllib.loads(stored.dataset.attrs["scenario"]))
    np.testing.assert_array_equal(again.power, stored.power)


@pytest.mark.parametrize("name", bundled_files())
def test_a_copy_of_each_bundled_scenario_runs_as_the_original(capsys, name):
    assert bmac(capsys, "init", name)[0] == 0
    copy, original = (bmac(capsys, "run", source, *SMALL) for source in (f"{name}.toml", name))
    assert copy == original
    assert (copy[0], copy[2]) == (0, "")


def test_init_replaces_no_file(capsys, tmp_path):
    (tmp_path / "ic3.toml").write_text("mine")
    status, _, err = bmac(capsys, "init", "ic3")
    assert (status, (tmp_path / "ic3.toml").read_text()) == (2, "mine")
    assert "--out" in err


def test_list_names_everything_that_is_bundled(capsys):
    first_words = {line.split()[0] for line in bmac(capsys, "list")[1].splitlines() if line.strip()}
    assert {"ic3", "mac4", "bc4", "x2", "itree", "bmac5", "cellular", *named_files()} <= first_words


def test_compare_shows_the_gap_closing(capsys):
    changes = ("--set", "trials=4", "--set", "training.rounds=59.5")
    gaps = json.loads(bmac(capsys, "run", "mac4", *changes, "--compare", "--json")[1])["comparison"]
    assert gaps["trials"] == 4
    assert abs(gaps["gap_db"][0]) > 0.5
    assert abs(gaps["gap_db"][-1]) < 1e-3


@pytest.mark.parametrize(
    ("arguments", "parts"),
    [
        (["ic4"], ["no such file", "Did you mean 'ic3'?"]),
        (["ic3", "--set", "training.round=3.5"], ["training.round", "Did you mean 'rounds'?"]),
        (["ic3", "--set", "training.rounds=3"], ["training.rounds", "Use 2.5 or 3.5"]),
        (["ic3", "--set", "training.margin=nan"], ["training.margin", "finite"]),
        (["ic3", "--set", "training.margin=1,1"], ["training.margin", "point for decimals"]),
        (["ic3", "--set", "links.l1.rx=R9"], ["links.l1.rx", "no node 'R9'"]),
        (["ic3", "--set", "nodes.t1.max_power=2"], ["nodes.t1", "Did you mean 'T1'?"]),
        (["ic3", "--set", "trials"], ["KEY=VALUE"]),
        (["ic3", "--out", "r.xlsx"], ["r.xlsx", ".csv"]),
        (["ic3", "--out", "nowhere/r.nc"], ["nowhere"]),
        (["ic3", "--plot", "r.bmp"], ["r.bmp", ".png"]),
        (["ic3", "--workers", "0"], ["--workers"]),
    ],
)
def test_bad_input_exits_2_with_the_place_and_the_fix(capsys, tmp_path, arguments, parts):
    status, out, err = bmac(capsys, "run", *arguments)
    assert (status, out) == (2, "")
    assert all(part in err for part in parts), err
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_the_terminal_and_the_plot(capsys, tmp_path):
    name = r"[bold]$\frac$ :smile:"
    (tmp_path / "s.toml").write_text(
        f"[nodes.T]\nantennas = 1\n[nodes.'{name}']\nantennas = 1\n"
        f"[links.'{name}']\ntx = 'T'\nrx = '{name}'\ntarget_bits = 1\n"
    )
    status, out, _ = bmac(capsys, "run", "s.toml", "--plot", "p.svg")
    assert status == 0
    assert out.count(name) == 2
    assert "frac" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["--help"], {"numpy", "xarray", "matplotlib", "pydantic", "numba"}),
        (["run", "ic3"], {"matplotlib", "numba", "h5py", "cvxpy", "distributed"}),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "emulator", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & unneeded
