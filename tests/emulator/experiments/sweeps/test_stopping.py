"""Ending a point once its interval is narrow enough."""

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator.experiments.sweeps import request
from emulator.experiments.sweeps.statistics.account import StopRule, next_look
from emulator.metrics.intervals import Proportion
from tests.emulator.experiments.sweeps.samples import (
    SCALAR,
    assert_same_numbers,
    chunk_files,
    stamps,
)

GRID = {"nodes.T1.max_power": [1.0, 10.0]}
PLENTY = {"trials": 10**9}


@pytest.fixture(autouse=True)
def chunks_that_miss_the_looks(monkeypatch):
    monkeypatch.setattr(request, "MOST_CHUNK_TRIALS", 256)


def half_width(failed):
    low, high = stats.binomtest(int(failed.sum()), len(failed)).proportion_ci(method="wilson")
    return (high - low) / 2


@pytest.mark.parametrize("width", [0.04, "20%"])
def test_each_point_stops_at_the_first_look_that_is_narrow_enough(tmp_path, width):
    study = emulator.sweep(SCALAR, GRID, PLENTY, out=tmp_path, stop_at={"outage": width})
    assert study.stopped_early.all() and study.complete.all()
    assert study.trials_used[0] != study.trials_used[1]
    for failed, used in zip(study.failed.values, study.trials_used.values, strict=True):
        looks = [n for n in (*range(100, 1000, 100), 1000, 2000) if n <= used]
        allowed = [0.2 * failed[:n].mean() if width == "20%" else width for n in looks]
        narrow = [half_width(failed[:n]) <= most for n, most in zip(looks, allowed, strict=True)]
        assert narrow == [False] * (len(looks) - 1) + [True] and looks[-1] == used
        assert np.isnan(failed[used:]).all()
    assert len(chunk_files(tmp_path)) == np.ceil(study.trials_used / 256).sum()


@pytest.mark.slow
def test_workers_that_run_ahead_change_nothing_with_kernels_either(monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    alone, team = (
        emulator.sweep(SCALAR, GRID, PLENTY, stop_at={"outage": 0.04}, workers=n) for n in (1, 2)
    )
    assert_same_numbers(team, alone)


def test_a_tighter_rule_continues_the_folder(tmp_path):
    emulator.sweep(SCALAR, GRID, PLENTY, out=tmp_path, stop_at={"outage": 0.06})
    before = stamps(tmp_path)
    tight = emulator.sweep(SCALAR, GRID, PLENTY, out=tmp_path, stop_at={"outage": 0.03})
    assert before.items() < stamps(tmp_path).items()
    assert_same_numbers(tight, emulator.sweep(SCALAR, GRID, PLENTY, stop_at={"outage": 0.03}))
    assert_same_numbers(emulator.load_sweep(tmp_path), tight)


@pytest.mark.parametrize("rule", [{"outage": "50%"}, {"mean_rounds_to_target": 0.1}])
def test_a_point_that_has_seen_no_failure_has_no_spread_to_judge_by(rule):
    study = emulator.sweep(SCALAR, {}, {"trials": 300, "nodes.T1.max_power": None}, stop_at=rule)
    assert (study.trials_used, study.stopped_early) == (300, False)


@pytest.mark.parametrize(("outage", "width"), [(0.3, 0.03), (0.02, "30%")])
def test_intervals_still_cover_the_truth_after_stopping(outage, width):
    random, rule, covered = np.random.default_rng(11), StopRule({"outage": width}), []
    for _ in range(600):
        tally = Proportion()
        while not (tally.trials and rule.holds({"outage": tally})):
            tally.add(random.random(next_look(tally.trials) - tally.trials) < outage)
        _, low, high = tally.interval()
        covered.append(low <= outage <= high)
    assert abs(np.mean(covered) - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 600)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"outgae": 0.1}, "Did you mean 'outage'"),
        ({"outage": 0}, "positive"),
        ({"outage": "narrow"}, "positive"),
        (0.01, "dictionary"),
    ],
)
def test_bad_rules_are_refused(rule, message):
    with pytest.raises(emulator.InputError, match=message):
        emulator.sweep(SCALAR, stop_at=rule)
