"""`bmac paper`, on few trials and rates."""

import csv
import json

import numpy as np
import pytest

from emulator.metrics.intervals import Interval
from emulator.paper import distributed, power_curves
from emulator.paper.claims import Claim, Setup
from emulator.solvers import solve
from emulator.solvers.evidence import convex
from tests.support import bmac


@pytest.fixture
def short(monkeypatch):
    for name, value in (("TOTAL_BITS", (4.0, 6.0)), ("STARTS", 2), ("MAX_ITERATIONS", 30)):
        monkeypatch.setattr(power_curves, name, value)


@pytest.mark.slow
def test_the_folder_without_the_convex_extra(capsys, tmp_path, monkeypatch, short):
    monkeypatch.setattr(convex, "available", lambda: False)
    monkeypatch.setattr("emulator.paper.convergence.LONGEST", 30)
    monkeypatch.setattr("emulator.paper.rate_region.POINTS", 3)
    monkeypatch.setattr("emulator.paper.rate_region.TESTED_WEIGHTS", np.array([[0.4, 0.6]]))
    status, output, _ = bmac(capsys, "paper", "--out", tmp_path / "new", "--trials", 2)
    assert status == 0 and "MSP curve is left out" in output
    figures = {f"fig{n}.{kind}" for n in range(3, 9) for kind in ("png", "pdf", "csv")}
    tables = {f"claims.{kind}" for kind in ("csv", "json", "md")}
    assert {path.name for path in (tmp_path / "new").iterdir()} == figures | tables
    claims = json.loads((tmp_path / "new" / "claims.json").read_text())["claims"]
    assert claims[0]["verdict"] == "agrees" and claims[0]["value"] > -1e-6
    assert {c["verdict"] for c in claims if "MSP" in c["claim"]} == {"not measured"}
    with (tmp_path / "new" / "fig6.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["curve"] == "PR with O"]
    mac = solve("mac4", {"trials": 2, "topology.target_bits": 1.5}, optimize_order=True)
    assert float(rows[1]["mean_power_db"]) == pytest.approx(
        mac.summary()["mean_power_db"], abs=0.01
    )


def test_no_curve_of_fig_6_is_below_the_msp(short):
    pytest.importorskip("cvxpy")
    rows = power_curves.fig6(Setup(1, 3)).rows
    powers = np.reshape([row["mean_power_db"] for row in rows], (2, 4, 2))
    assert rows[-1]["curve"].startswith("MSP")
    gaps = powers[:, :3] - powers[:, 3:]
    assert gaps.min() > -0.005 and gaps.max() < 0.1


@pytest.mark.parametrize(
    ("low", "high", "verdict"), [(1, 2, "agrees"), (2, 4, "cannot tell"), (4, 5, "differs")]
)
def test_a_verdict_needs_the_whole_interval(low, high, verdict):
    assert Claim("", "", "", (0, 3), Interval(low, low, high), 9).verdict == verdict


def test_fig_8_is_judged_by_the_gap_that_it_shows():
    made = distributed.fig8(Setup(100, 1))
    row = next(row for row in made.rows if (row["margin"], row["round"]) == (1, 3.5))
    claim = next(claim for claim in made.claims if "power is close" in claim.statement)
    assert claim.found.value == pytest.approx(row["mean_power_db"] - row["limit_power_db"])
    assert claim.found.low < 1.02 < claim.found.high and claim.verdict == "differs"


def test_the_interval_of_a_gap_between_means_covers_it():
    random, covered = np.random.default_rng(8), 0
    for _ in range(400):
        lower = random.gamma(4, size=(1, 100))
        upper = lower + random.gamma(4, size=(1, 100))
        found = Claim.of_power_gap("", "", (0, 1), upper, lower).found
        covered += found.low <= 10 * np.log10(2) <= found.high
    assert 0.92 < covered / 400 < 0.98


@pytest.mark.parametrize("arguments", ["--trials 0", "--figure 2", "--seed -1"])
def test_bad_options_write_nothing(capsys, tmp_path, arguments):
    assert bmac(capsys, "paper", "--out", tmp_path / "new", *arguments.split())[0] == 2
    assert not (tmp_path / "new").exists()
