"""Where one feature leaves another out, the command says so, and its hint works."""

import re

import numpy as np
import pytest

import emulator
from tests.support import bmac

TINY = ("--trials", 1, "--rounds", 0.5)
GROUPS = ("--set", "band.subbands=2", "--set", "band.group=2")
FILE = """
topology = { kind = "interference", users = 1, antennas = 2, target_bits = 1 }
[channel]
file = "h.npz"
variable = "H"
"""
AXES = {
    "file": 'axes = ["subband", "rx_antenna", "tx_antenna"]',
    "paths": 'axes = ["path", "rx_antenna", "tx_antenna"]\nsum = ["path"]\ndelays = "tau"\n'
    'delay_axes = ["path"]\n[band]\nsubbands = 2\nbandwidth_mhz = 1',
}


def said(capsys, *arguments):
    status, out, err = bmac(capsys, *arguments)
    return status, " ".join((out + err).split())


@pytest.mark.parametrize("source", ["fading", *AXES])
def test_the_way_to_replay_one_subband_works(source, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", H=(1 + 1j) * np.arange(1, 13).reshape(3, 2, 2), tau=[0, 1e-7, 2e-7])
    (tmp_path / "own.toml").write_text(FILE + AXES.get(source, ""))
    scenario = ["ic3", *GROUPS] if source == "fading" else ["own.toml"]
    status, words = said(capsys, "run", *scenario, *TINY, "--explain")
    assert status == 2 and "a replay shows one subband" in words
    hint = re.search(r"add (--set .*?)\. `", words)[1].split()
    assert not said(capsys, "run", *scenario, *TINY, "--explain", *hint)[0]


@pytest.mark.parametrize("command", [["run", "--compare"], ["compare", "--protocols", "prd,iwf"]])
def test_a_reference_says_that_it_ignores_groups(command, capsys):
    assert "ignores band.group" in said(capsys, *command, "ic3", *TINY, *GROUPS)[1]


@pytest.mark.parametrize(
    ("scenario", "key", "value"),
    [
        ("ic3", "links.l1.weight", 3.0),
        ("ic3", "training.first_beams", "dft"),
        ("ic3-rate", "training.margin", 1.5),
    ],
)
def test_a_key_of_another_objective_is_pointed_out(scenario, key, value):
    small = {"trials": 2, "training.rounds": 2.5}
    with pytest.warns(emulator.ScenarioWarning, match=f"{key.split('.')[-1]} has no effect"):
        changed = emulator.run(scenario, small | {key: value})
    np.testing.assert_array_equal(changed.rate_bits, emulator.run(scenario, small).rate_bits)


@pytest.mark.parametrize(
    ("key", "moves"), [("radio.speed_kmh=10", True), ("estimation.model=pilot", False)]
)
def test_a_small_loss_in_the_last_round_does_not_vouch_for_a_moving_data_stage(key, moves, capsys):
    assert ("lose far more" in said(capsys, "run", "bc4", *TINY, "--set", key)[1]) == moves


def test_a_study_of_targets_names_the_objective_as_what_is_wrong(capsys):
    assert "does not aim at targets" in said(capsys, "study", "pilots", "ic3-rate")[1]


def test_no_throughput_at_all_comes_without_an_interval_of_no_width(capsys):
    words = said(capsys, "run", "ic3", "--trials", 3, "--rounds", 0.5)[1]
    assert "net of training is 0 bits per channel use." in words


def test_a_percentile_of_no_links_is_not_printed_as_a_number(capsys):
    keys = ("topology.users=1", 'events=[{round=1.5, kind="leave", link="l1"}]')
    words = said(capsys, "run", "ic3-rate", "--rounds", 1.5, "--set", keys[0], "--set", keys[1])[1]
    assert "percentile of link rates has no value" in words
