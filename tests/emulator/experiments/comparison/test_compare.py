"""`emulator.compare` and `bmac compare`."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator import Decision, InputError, Protocol
from emulator.metrics.intervals import share_change
from nodes.protocols.prd import PoliteWaterFilling
from tests.support import bmac, pairs

NOISY = {"trials": 12, "training.rounds": 4.5, "estimation.model": "pilot", "radio.speed_kmh": 1}


class Twin(PoliteWaterFilling):
    name = "$twin_[red]"


class Silent(Protocol):
    name = "silent"

    def step(self, round, links):
        return [Decision(covariance=0 * link.interference) for link in links]


@pytest.fixture(scope="module")
def comparison():
    return emulator.compare("ic3", NOISY, protocols=["prd", "IWF", Twin, Silent])


def last_round(comparison, index):
    return comparison.summary()["protocols"][index]["rounds"][-1]


def test_each_protocol_gets_the_run_that_it_would_have_had_alone(comparison):
    alone = emulator.run("ic3", NOISY, protocol="iwf")
    assert comparison.results["iwf"].dataset.identical(alone.dataset)
    np.testing.assert_array_equal(comparison.dataset["power"].sel(protocol="iwf"), alone.power)


def test_a_copy_of_the_baseline_meets_the_same_noise_and_so_changes_nothing(comparison):
    assert last_round(comparison, 2)["power_change_db_interval"] == [0, 0]


def test_power_intervals_are_the_paired_t_tests_but_longer_towards_the_tail(comparison):
    prd, iwf = (10 * np.log10(comparison.results[n].power[:, -1].sum(-1)) for n in ("prd", "iwf"))
    best = 10 * np.log10(emulator.solve("ic3", NOISY).power.sum(axis=-1))
    found = last_round(comparison, 1)
    for key, other in (("power_change_db", prd), ("gap_db", best)):
        student = stats.ttest_rel(iwf, other).confidence_interval()
        short, long = (0, 1) if stats.skew(iwf - other) > 0 else (1, 0)
        ends = np.array(found[f"{key}_interval"])
        assert ends[short] == pytest.approx(student[short])
        assert abs(ends[long] - found[key]) > abs(student[long] - found[key])
    outages = [1 - comparison.results[n].met()[:, -1].all(axis=-1).mean() for n in ("prd", "iwf")]
    assert found["outage_change"] == pytest.approx(outages[1] - outages[0])


@pytest.mark.parametrize(("gained", "lost"), [(0.01, 0.0), (0.15, 0.02), (0.3, 0.3), (0.02, 0.6)])
def test_the_outage_interval_covers_the_truth(gained, lost):
    draws = np.random.default_rng(1).uniform(size=(100, 5000))
    found = share_change(draws < gained, draws > 1 - lost)
    assert np.mean((found.low <= gained - lost) & (gained - lost <= found.high)) > 0.94
    assert np.mean(found.high - found.low) < 4.4 * math.sqrt((gained + lost + 0.02) / 100)


def test_a_silent_protocol_has_no_power_in_db_and_never_settles(comparison):
    row = comparison.summary()["protocols"][3]
    assert row["rounds"][-1]["silent_trials"] == 12 and math.isnan(row["rounds"][-1]["power_db"])
    assert row["rounds"][-1]["outage"] == 1 and row["median_ms_to_target"] == math.inf


def test_the_gap_and_the_air_time_use_only_the_trials_that_have_them():
    cross = np.array([0.5, 2.0])[:, None, None]
    scenario = pairs([[np.ones((2, 1, 1)), cross], [cross, np.ones((2, 1, 1))]], [1, 1])
    found = emulator.compare(scenario, protocols="prd,iwf")
    summary, times = found.summary(), found.dataset["protocol_time_ms"].values[1]
    assert summary["reference"]["trials"] == 1
    assert summary["reference"]["power_db"] == pytest.approx(10 * math.log10(8 / 3), abs=1e-4)
    assert last_round(found, 0)["gap_db"] == pytest.approx(0, abs=1e-4)
    # The SINR after k forward half-rounds is 1 - 3/(4^(k+1) - 1): within 1% in rate from the third.
    assert summary["protocols"][1]["median_ms_to_target"] == times[2]
    assert summary["protocols"][1]["both_settled_trials"] == 1


def test_the_default_is_the_built_in_protocols_and_then_the_users():
    scenario = emulator.load_scenario(pairs([[1]], [2]), plugins=[Silent])
    found = emulator.compare(scenario, reference=False)
    assert found.protocols == ["prd", "prd-plus", "iwf", "max-sinr", "prd-steady", "silent"]
    assert found.solution is None and found.summary()["reference"] is None


@pytest.mark.parametrize(
    ("protocols", "words"),
    [
        ("prd,PRD", "twice"),
        (",", "none"),
        (["prd", "maxsinr"], "Did you mean 'max-sinr'"),
        ([3], "not a protocol"),
    ],
)
def test_bad_lists_are_refused(protocols, words):
    with pytest.raises(InputError, match=words):
        emulator.compare("ic3", protocols=protocols)


def test_the_figure_draws_the_summarys_numbers(comparison, tmp_path):
    figure = emulator.plots.comparison_overview(comparison)
    emulator.plots.save_figure(figure, tmp_path / "figure.svg")
    rows = comparison.summary()["protocols"][1]["rounds"]
    for ax, key, scale in zip(
        figure.axes, ("power_db", "power_change_db", "outage"), (1, 1, 100), strict=False
    ):
        np.testing.assert_allclose(ax.lines[1].get_ydata(), [scale * row[key] for row in rows])


def test_the_command_prints_and_saves_the_same_figures(capsys, tmp_path):
    arguments = ("compare", "ic3", "--protocols", "prd,iwf", "--set", "trials=5")
    status, text, _ = bmac(capsys, *arguments, "--out", tmp_path / "c.nc")
    summary = json.loads(bmac(capsys, *arguments, "--json", "--out", tmp_path / "c.npz")[1])
    last = summary["protocols"][1]["rounds"][-1]
    assert status == 0 and f"{last['power_change_db']:+.3f} " in text
    with np.load(tmp_path / "c.npz") as saved:
        assert saved["protocol"].tolist() == ["prd", "iwf"]
        assert np.mean(10 * np.log10(saved["power"][1, :, -1].sum(-1))) == pytest.approx(
            last["power_db"]
        )
        np.testing.assert_array_equal(
            emulator.load_result(tmp_path / "c.nc")["power"], saved["power"]
        )


@pytest.mark.parametrize(
    "settings",
    [
        ["trials=1", "training.rounds=0.5"],
        ["trials=2", "topology.target_bits=0"],
        ["trials=2", "training.rounds=4.5", "training.blocks=5"],
    ],
)
def test_the_command_bears_edge_cases(capsys, settings):
    flags = [part for setting in settings for part in ("--set", setting)]
    status, text, _ = bmac(capsys, "compare", "ic3", *flags)
    assert status == 0 and "max-sinr" in text and "nan" not in text and "inf" not in text
