"""`bmac league`: its figures are those of plain runs, and its ranking follows its stated rule."""

import json

import numpy as np
import pytest

import emulator
from emulator.experiments.league.scoring import Score, leaders
from emulator.experiments.league.suite import CASES, chosen
from tests.support import ROOT, bmac


def league(capsys, *arguments):
    status, printed, errors = bmac(capsys, "league", *arguments, "--json")
    assert status == 0, errors
    return {row["case"]: row for row in json.loads(printed)["cases"]}


def test_its_figures_are_those_of_a_plain_run(capsys):
    rows = league(capsys, "pairs-short", "rate-10db", "--trials", 8, "--protocols", "iwf,wmmse")
    tables = {"seed": 1000, "trials": 8, "topology": {"kind": "interference", "users": 3}}
    short = emulator.run(tables, {"training.rounds": 3.5}, protocol="iwf")
    ((name, found),) = rows["pairs-short"]["protocols"].items()
    assert name == "iwf" and found["met"] == short.met()[:, -1].all(axis=-1).mean()
    assert found["power_db"] == pytest.approx(np.mean(10 * np.log10(short.power[:, -1].sum(-1))))
    changes = {"objective.kind": "sum-rate", "topology.max_power_db": 10, "training.rounds": 19.5}
    rates = emulator.run(tables, changes, protocol="wmmse").rate_bits.sum(axis=-1).mean(axis=0)
    assert rows["rate-10db"]["protocols"]["wmmse"]["bits"] == pytest.approx(rates[9])
    assert rows["rate-10db"]["yardsticks"][0]["bits"] == pytest.approx(rates[19])


def test_a_yardstick_finds_the_margin_for_equal_power(capsys):
    row = league(capsys, "moving-3", "--trials", 8, "--protocols", "prd-steady")["moving-3"]
    power = row["protocols"]["prd-steady"]["power_db"]
    assert row["yardsticks"][0]["power_db"] == pytest.approx(power, abs=0.01)


def test_more_pilots_in_a_round_pay_for_fewer_rounds(capsys):
    rows = league(capsys, "noisy-20db", "--trials", 2, "--protocols", "polite-rate,direct-ls")
    assert [each["rounds"] for each in rows["noisy-20db"]["protocols"].values()] == [13.5, 20.5]


def test_a_users_protocol_plays_and_one_that_fails_is_named(capsys, tmp_path):
    broken = tmp_path / "broken.py"
    body = "    name = 'broken'\n    def step(self, round, links): return 1 / 0\n"
    broken.write_text(f"from emulator import Protocol\nclass B(Protocol):\n{body}")
    plugins = ("--plugin", ROOT / "examples" / "my_protocol.py", "--plugin", broken)
    status, printed, errors = bmac(capsys, "league", "pairs-short", "--trials", 3, *plugins)
    assert status == 0 and "damped" in printed and "failed" in printed and "wmmse" not in printed
    assert "broken did not finish pairs-short" in errors


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["swng"], "swing"),
        (["--protocols", "prdd"], "prd"),
        (["swing", "--protocols", "wmmse"], "none"),
    ],
)
def test_bad_input_is_refused(capsys, arguments, words):
    status, _, errors = bmac(capsys, "league", *arguments)
    assert status == 2 and words in errors


def test_targets_met_come_before_power_and_noise_separates_nobody():
    noise = np.random.default_rng(0).normal(size=(5, 400))

    def score(power, misses=0):
        return Score(power, 1.0 * (np.arange(400) >= misses), np.ones(400), 9.5)

    scores = {
        "cheap but missing": score(noise[0] - 3, misses=40),
        "best": score(noise[0]),
        "a hair behind": score(noise[0] + 0.04, misses=1),
        "within noise": score(noise[0] + 0.08 + 3 * (noise[1] - noise[1].mean())),
        "dear": score(noise[0] + 0.2 + 0.1 * noise[2]),
    }
    assert leaders(scores) == ["best", "a hair behind", "within noise"]


def test_the_manual_has_every_case_and_groups_choose_theirs(capsys):
    page = (ROOT / "docs" / "evidence" / "league.md").read_text(encoding="utf-8")
    _, listed, _ = bmac(capsys, "league", "--list")
    assert all(f"| {case.name} " in page and case.name in listed for case in CASES)
    assert [case.name for case in chosen(["fair", "cells-3"])] == [
        "cells-3",
        "fair-exact",
        "fair-pilots",
    ]
