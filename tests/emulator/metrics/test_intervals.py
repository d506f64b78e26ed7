"""Intervals cover what they claim, and dead trials are counted apart by every command."""

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator import plots
from emulator.metrics.intervals import (
    DeliveredMean,
    Mean,
    PositiveMean,
    delivered_change,
    has_heavy_tail,
    mean_change,
)
from emulator.views.plots.style import new_figure
from tests.support import bmac, pairs

TWO_BY_ONE = {
    "topology": {"kind": "interference", "users": 1, "tx_antennas": 2, "rx_antennas": 1}
    | {"target_bits": 1},
    "training": {"rounds": 0.5},
}


def covers(interval, truth):
    return (interval.low <= truth) & (truth <= interval.high)


def test_the_mean_power_of_a_two_by_one_link_is_covered():
    """One bit takes 1/|h|², whose mean is 1 and whose variance is infinite."""
    power = emulator.run(TWO_BY_ONE, {"trials": 100_000}).power.reshape(1000, 100).T
    assert covers(Mean.of(power), 1).mean() < 0.88
    assert 0.93 < covers(PositiveMean.of(power), 1).mean() < 0.97
    in_db = -10 * np.log10(np.e) * (1 - np.euler_gamma)
    assert 0.93 < covers(Mean.of(10 * np.log10(power)), in_db).mean() < 0.97


@pytest.mark.parametrize("trials", [5, 20, 200])
@pytest.mark.parametrize(
    "law",
    [stats.norm(20), stats.gamma(2), stats.invgamma(4), stats.lognorm(1.6), stats.lognorm(2.8)],
    ids=["normal", "gamma", "4x1 link", "7 dB shadowing", "12 dB shadowing"],
)
def test_an_interval_covers_or_comes_with_a_word(law, trials):
    samples = law.rvs((trials, 2000), random_state=12)
    found, warned = PositiveMean.of(samples), np.array([has_heavy_tail(x) for x in samples.T])
    assert (found.low > 0).all()
    assert (covers(found, law.mean()) | warned).mean() > (0.92 if trials > 5 else 0.85)
    if law.stats("s") < 1.5:
        assert warned.mean() < 0.02 and covers(found, law.mean()).mean() < 0.98


@pytest.mark.parametrize("outage", [0.002, 0.01, 0.05, 0.5, 0.95])
def test_a_rate_that_rare_failures_take_away_is_covered(outage):
    own, other = 5.0 * (np.random.default_rng(3).random((2, 100, 2000)) > outage)
    assert covers(DeliveredMean.of(own), 5 * (1 - outage)).mean() > 0.93
    assert covers(delivered_change(own, np.full_like(own, 5)), -5 * outage).mean() > 0.93
    assert covers(delivered_change(own, other), 0).mean() > 0.93


def test_a_skewed_paired_change_is_covered():
    changes = np.random.default_rng(4).exponential(size=(10, 4000)) - 1
    assert covers(Mean.of(changes), 0).mean() < 0.92
    assert 0.93 < covers(mean_change(changes, np.zeros(1)), 0).mean() < 0.97


def test_chunks_with_gaps_add_up_to_the_whole():
    samples = np.random.default_rng(0).lognormal(0, 2, (40, 3))
    samples[:9, 0] = samples[::3, 1] = np.nan
    average = PositiveMean()
    for chunk in np.split(samples, [1, 8, 30]):
        average.add(chunk)
    for column, found in zip(samples.T, np.transpose(average.interval()), strict=True):
        np.testing.assert_allclose(found, PositiveMean.of(column[~np.isnan(column)]))


def scalar(*gains):
    return pairs([[np.reshape(gains, (-1, 1, 1))]], [1], {"training.rounds": 1.5})


def test_run_solve_and_sweep_give_one_interval_and_one_word():
    link = scalar(*[1.0, 2.0] * 10, 0.01)
    run, solved, point = emulator.run(link), emulator.solve(link).summary(), emulator.sweep(link)
    ends = run.summary()["rounds"][-1]["mean_power_db_interval"]
    assert np.isfinite(ends).all()
    np.testing.assert_allclose(solved["mean_power_db_interval"], ends)
    np.testing.assert_allclose(10 * np.log10([point.mean_power_low, point.mean_power_high]), ends)
    assert run.summary()["power_is_dominated"] and solved["power_is_dominated"]
    assert "too heavy" in plots.power(run, new_figure()[1][0]).get_legend_handles_labels()[1][0]


def test_dead_trials_are_counted_apart():
    link = scalar(0.0, 1.0, 1.0, 0.0)
    run, solved = emulator.run(link).summary(), emulator.solve(link).summary()
    compared, point = emulator.compare(link, protocols=["prd", "iwf"]), emulator.sweep(link)
    powers = [
        run["rounds"][-1]["mean_power_db"],
        run["rounds"][-1]["median_power_db"],
        run["links"][0]["mean_power_db"],
        solved["mean_power_db"],
        compared.summary()["protocols"][1]["rounds"][-1]["power_db"],
        point.typical_power_db,
        10 * np.log10(point.mean_power),
    ]
    np.testing.assert_allclose(powers, 0, atol=1e-9)
    assert run["dead_trials"] == solved["dead_trials"] == compared.summary()["dead_trials"] == 2
    assert point.dead_trials == point.failed_trials == 2 and run["metrics"]["outage"] == 0.5


def test_a_zero_channel_without_a_target_kills_no_trial():
    summary = emulator.run(pairs([[1.0, None], [None, 0.0]], [1, 0])).summary()
    assert summary["dead_trials"] == 0 and summary["rounds"][-1]["mean_power"] == pytest.approx(1)


@pytest.mark.parametrize("command", ["run", "solve", "compare", "sweep --out folder"])
@pytest.mark.parametrize("gains", [[0, 1, 1, 0], [0, 0]])
def test_every_command_names_its_dead_trials(command, gains, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", H_R1_T1=np.reshape(gains, (-1, 1, 1)).astype(complex))
    (tmp_path / "link.toml").write_text(
        'topology = { kind = "interference", users = 1, antennas = 1, target_bits = 1 }\n'
        'training = { rounds = 0.5 }\nchannel = { file = "h.npz" }'
    )
    status, printed, _ = bmac(capsys, *command.split(), "link.toml")
    assert status == 0 and "Dead: 2 trials" in printed
    assert "nan" not in printed and "-3.01" not in printed
