"""A sweep's numbers, against single runs, closed forms and SciPy's intervals."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import emulator
from emulator.experiments.sweeps import request
from emulator.metrics.intervals import Mean
from tests.emulator.experiments.sweeps.samples import SCALAR, SMALL, assert_same_numbers
from tests.support import pairs

pytestmark = pytest.mark.usefixtures("small_chunks")
CLOSE = {"rtol": 1e-8, "atol": 1e-12}


def test_each_point_is_the_run_with_its_settings():
    grid = {"training.rounds": [2.5, 0.5], "estimation.model": ["exact", "pilot"]}
    fixed = {"training.blocks": 2, "radio.speed_kmh": 3.0, "trials": 10}
    study = emulator.sweep(SMALL, grid, fixed)
    assert study.power.dims == (*grid, "trial", "round", "link")
    for rounds in grid["training.rounds"]:
        for model in grid["estimation.model"]:
            keys = dict(zip(grid, (rounds, model), strict=True))
            point, run = study.sel(keys), emulator.run(SMALL, fixed | keys)
            own = len(run.rounds)
            for name in ("power", "rate_bits", "net_rate_bits", "data_outage", "rounds_to_target"):
                found = point[name].isel(round=slice(own), missing_dims="ignore")
                np.testing.assert_allclose(found, run.dataset[name], **CLOSE)
            assert point.power[:, own:].isnull().all()
            np.testing.assert_allclose(point.last_power, run.power[:, -1], **CLOSE)
            np.testing.assert_array_equal(point.all_met[:, :own], run.met().all(axis=2))
            assert point.failed_trials == point.failed.sum() == (~run.met()[:, -1]).any(1).sum()
            assert point.latency_ms == run.dataset.latency_ms[-1]
            net_rate = run.dataset.net_rate_bits.sum("link").mean()
            np.testing.assert_allclose(point.mean_net_rate_bits, net_rate, **CLOSE)


def test_points_share_their_channels():
    """On one scalar channel, 2 bits take exactly three times the power of 1."""
    grid = {"topology.target_bits": [1.0, 2.0]}
    power = emulator.sweep(SCALAR, grid, {"trials": 20, "nodes.T1.max_power": None}).last_power
    np.testing.assert_allclose(power[1], 3 * power[0], rtol=1e-9)
    assert len(np.unique(power[0])) == 20


def test_outage_of_a_capped_rayleigh_link_follows_theory(monkeypatch):
    monkeypatch.setattr(request, "MOST_CHUNK_TRIALS", 1000)
    caps = np.array([1.0, 10.0, 100.0])
    study = emulator.sweep(SCALAR, {"nodes.T1.max_power": caps}, {"trials": 20_000})
    expected = 1 - np.exp(-1 / caps)
    assert (abs(study.outage - expected) < 4 * np.sqrt(expected * (1 - expected) / 20_000)).all()
    np.testing.assert_array_equal(study.capped_share, study.outage)


def test_intervals_follow_their_formulas_over_several_chunks():
    point = emulator.sweep(SMALL, {}, {"trials": 43})
    failed = int(point.failed.sum())
    assert 0 < failed < 43
    wilson = stats.binomtest(failed, 43).proportion_ci(method="wilson")
    np.testing.assert_allclose([point.outage_low, point.outage_high], wilson)
    student = stats.ttest_1samp(10 * np.log10(point.last_power.values.sum(axis=1)), 0)
    found = [point.typical_power_db_low, point.typical_power_db_high]
    np.testing.assert_allclose(found, student.confidence_interval())
    for name, samples in {
        "mean_power": point.last_power.values.sum(axis=1),
        "mean_rounds_to_target": np.minimum(point.rounds_to_target.values, 2.5),
    }.items():
        t, skew = stats.t.ppf(0.975, 42), stats.skew(samples)
        further = skew * (2 * t**2 + 1) / (2 * np.sqrt(43))
        reach = np.array([-t + min(further, 0), t + max(further, 0)])
        expected = samples.mean() * np.exp(reach * stats.sem(samples) / samples.mean())
        np.testing.assert_allclose([point[f"{name}_low"], point[f"{name}_high"]], expected)


def test_a_share_that_was_never_seen_keeps_an_interval():
    point = emulator.sweep(SCALAR, {}, {"trials": 20, "nodes.T1.max_power": None})
    assert point.outage == point.link_outage == 0
    assert point.link_outage_high == point.outage_high > 0.1


def test_mean_survives_powers_whose_squares_overflow():
    mean, samples = Mean(), np.array([1.0, 2.0, 3e200, 5e200])
    mean.add(samples[:2]), mean.add(samples[2:])
    expected = stats.ttest_1samp(samples / 1e200, 0).confidence_interval()
    np.testing.assert_allclose(np.array(mean.interval()[1:]) / 1e200, expected)


def test_infeasible_trials_are_counted_and_the_sweep_carries_on():
    cross = np.sqrt([0.25, 1.5, 0.25, 1.5, 1.5])[:, None, None]
    direct = np.ones_like(cross)
    scenario = pairs([[direct, cross], [cross, direct]], [1, 1], {"training.rounds": 99.5})
    study = emulator.sweep(scenario, {"links.l2.target_bits": [1.0, 0.0]})
    assert study.trials_used.values.tolist() == [5, 5]
    assert study.failed_trials.values.tolist() == study.runaway_trials.values.tolist() == [3, 0]
    assert study.never_met.values.tolist() == [0.6, 0]
    assert np.isfinite(study.power).all() and np.isfinite(study.mean_power_high).all()
    np.testing.assert_allclose(study.last_power[0, 0], 4 / 3)


def test_points_may_differ_in_links_trials_and_noise():
    grid = {"topology.users": [1, 3], "trials": [3, 10], "channel.noise_power": [1.0, 4.0]}
    study = emulator.sweep(SMALL, grid)
    assert (study.trials_used == study.trials).all()
    assert (
        study.last_power.count(["trial", "link"]) == study.trials * study["topology.users"]
    ).all()
    np.testing.assert_allclose(study.mean_power[..., 1], 4 * study.mean_power[..., 0])
    assert "noise_power" not in study.attrs and (study.noise_power[0, 0] == [1, 4]).all()


def test_events_give_recovery_times():
    events = [{"round": 3.5, "kind": "target", "link": "l1", "target_bits": 3.0}]
    fixed = {"events": events, "training.rounds": 6.5, "trials": 10}
    point = emulator.sweep(SMALL, {"events.0.target_bits": [2.5, 3.0]}, fixed).isel(
        {"events.0.target_bits": 1}
    )
    run = emulator.run(SMALL, fixed).dataset
    np.testing.assert_array_equal(point.recovery_rounds, run.recovery_rounds)
    np.testing.assert_array_equal(point.target_bits, run.target_bits)
    assert point.recovered == np.isfinite(run.recovery_rounds).mean()


@pytest.mark.parametrize(
    "index",
    [
        {"trial": -1},
        {"trial": [19, 0, 8, 8], "link": [1, 0]},
        {"trial": slice(None, None, -3), "round": 2},
        {"trial": slice(5, 5)},
        {"training.rounds": 0, "trial": slice(7, 17), "round": -1},
    ],
)
def test_parts_read_from_disk_are_the_right_parts(tmp_path, index):
    lazy = emulator.sweep(SMALL, {"training.rounds": [0.5, 2.5]}, out=tmp_path)
    whole = emulator.load_sweep(tmp_path).power.load()
    xr.testing.assert_identical(lazy.power.isel(index).load(), whole.isel(index))


def test_plans_held_a_few_at_a_time_give_the_same(monkeypatch):
    together = emulator.sweep(SMALL)
    monkeypatch.setattr(request, "GROUP_BYTES", 1)
    assert_same_numbers(emulator.sweep(SMALL), together)
