"""The objective decides what leads a run's summary and a sweep."""

import json

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator import InputError
from emulator.cli.tables.run import show_summary
from emulator.cli.tables.sweep import show_sweep
from emulator.experiments.sweeps.statistics.summary import summarise
from emulator.metrics.percentile import FifthPercentile
from tests.emulator.metrics.rate_cases import apart
from tests.support import ROOT, bmac

BITS = [[1, 8], [4, 4]]
WEIGHTED = {"links.l1.weight": 2.0}


def printed(capsys, scenario):
    show_summary(emulator.run(scenario).summary(), ())
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("kind", "overrides", "lead", "value"),
    [
        ("sum-rate", {}, "mean_sum_rate_bits", 8.5),
        ("sum-rate", WEIGHTED, "mean_weighted_rate_bits", 11),
        ("proportional-fair", {}, "mean_geometric_rate_bits", (8**0.5 + 4) / 2),
        ("proportional-fair", WEIGHTED, "mean_geometric_rate_bits", (2 + 4) / 2),
    ],
)
def test_what_is_optimised_leads_runs_and_sweeps(kind, overrides, lead, value):
    scenario = apart(BITS, overrides, kind)
    result, swept = emulator.run(scenario), emulator.sweep(scenario, {"seed": [0, 1]})
    summary = result.summary()
    assert summary["leading"][0] == summarise(swept)["leading"][0] == lead
    assert summary["metrics"][lead] == summary["rounds"][-1][lead] == pytest.approx(value)
    np.testing.assert_allclose(swept[f"{lead}_by_round"], value)
    assert f"{value:.4g}" in repr(result) and f"{value:.4g}" in result._repr_html_()


def test_a_link_that_has_left_does_not_count():
    leaves = {"events": [{"round": 1.5, "kind": "leave", "link": "l1"}]}
    scenario = apart(BITS, leaves, "proportional-fair")
    summary, swept = emulator.run(scenario).summary(), emulator.sweep(scenario)
    expected = [(8**0.5 + 4) / 2, 6, 6]
    np.testing.assert_allclose([r["mean_geometric_rate_bits"] for r in summary["rounds"]], expected)
    np.testing.assert_allclose(swept["mean_geometric_rate_bits_by_round"], expected)
    assert summary["metrics"]["p5_rate_bits"] == pytest.approx(4) == swept["p5_rate_bits"]
    assert "recovered" not in summary["events"][0]


def test_a_link_without_rate_is_named_as_the_cause_of_a_zero(capsys):
    text = printed(capsys, apart([[0, 8], [4, 4]], kind="proportional-fair"))
    assert "geometric mean rate is 2 bits" in text and "In 1 trial a link has no rate" in text


def test_throughput_is_the_rate_in_the_data_symbols_of_a_block():
    # A block has 60 slots, 20 of them downlink. Three forward half-rounds each start one.
    frame = {"tdd": {"pattern": "DSU", "special_slot": [0, 14, 0], "block_ms": 30.0}}
    result = emulator.run(apart(BITS, frame | {"band.bandwidth_mhz": 10.0}))
    last_slot = 1 - (result.dataset["air_time_symbols"].item(-1) % 14) / 14
    metrics = result.summary()["metrics"]
    assert metrics["mean_net_rate_bits"] == pytest.approx(8.5 * (17 + last_slot) / 60)
    assert metrics["mean_net_rate_mbit_s"] == pytest.approx(85 * (17 + last_slot) / 60)


def test_without_targets_nothing_speaks_of_them(capsys):
    scenario = apart(BITS)
    show_sweep(summarise(emulator.sweep(scenario, {"seed": [0, 1]})))
    result = emulator.run(scenario)
    text = printed(capsys, scenario) + result._repr_html_().split("<img")[0] + repr(result)
    assert [word for word in ("target", "outage", "fail", "miss", "met\n") if word in text] == []
    assert "outage" not in result.summary()["metrics"]


def test_targets_under_a_rate_objective_are_reported_with_true_advice(capsys):
    text = printed(capsys, apart(BITS, {"links.l1.target_bits": 2.0}))
    assert "every target is met within 1% in 1 of 2 trials" in text
    assert "Missed 1 time on 'l1': a rate objective reports targets" in text
    assert "rounds" not in text.split("Missed")[1]


def test_under_the_power_objective_the_sum_rate_is_shown(capsys):
    result = emulator.run("ic3", {"trials": 3, "training.rounds": 1.5})
    show_summary(result.summary(), ())
    assert (
        f"sum rate is {result.rate_bits[:, -1].sum(1).mean():.4g} bits" in capsys.readouterr().out
    )


def test_files_of_format_1_are_read_as_the_power_objective():
    (path,) = (ROOT / "tests/stored/format1").glob("run*.nc")
    summary = emulator.load_result(path).summary()
    assert (summary["objective"], summary["leading"][0]) == ("power", "mean_power")


def test_a_sweep_over_objectives_and_bandwidths_judges_each_point_by_its_own():
    grid = {"objective.kind": ["sum-rate", "proportional-fair"], "band.bandwidth_mhz": [5.0, 20.0]}
    swept = emulator.sweep(apart(BITS), grid)
    assert {"mean_sum_rate_bits", "mean_geometric_rate_bits"} <= set(summarise(swept)["leading"])
    ratio = swept["mean_net_rate_mbit_s"] / swept["mean_net_rate_bits"]
    np.testing.assert_allclose(ratio, [[5, 20], [5, 20]])
    assert "bandwidth_mhz" not in swept.attrs


def test_a_sweep_stops_at_a_rate_and_refuses_what_has_no_meaning():
    bits = np.random.default_rng(0).uniform(1, 2, (400, 2))
    swept = emulator.sweep(apart(bits), stop_at={"mean_sum_rate_bits": 0.07})
    # Two uniform rates add up to a deviation of 0.41, so that takes about 130 trials.
    assert swept["trials_used"] == 200
    with pytest.raises(InputError, match=r"no link has a target.*mean_sum_rate_bits"):
        emulator.sweep(apart(bits), stop_at={"outage": 0.01})
    with pytest.raises(InputError, match=r"belongs to objective\.kind"):
        emulator.sweep("ic3", stop_at={"p5_rate_bits": 0.01})


@pytest.mark.parametrize("shared", [0.0, 0.9])
def test_the_fifth_percentiles_interval_covers_even_if_links_go_together(shared):
    generator, truth, hits, widths = np.random.default_rng(3), stats.norm.ppf(0.05), 0, []
    for _ in range(400):
        own, common = generator.normal(size=(200, 8)), generator.normal(size=(200, 1))
        _, low, high = FifthPercentile.of(np.sqrt(1 - shared) * own + np.sqrt(shared) * common)
        hits += low <= truth <= high
        widths.append(high - low)
    assert 0.92 <= hits / 400 <= 0.99
    assert np.mean(widths) < (0.6 if shared else 0.25)


def test_a_running_percentile_agrees_with_the_whole_samples():
    samples = np.random.default_rng(4).exponential(size=(3000, 5))
    running = FifthPercentile()
    for chunk in np.array_split(samples, 7):
        running.add(chunk)
    exact = FifthPercentile.of(samples)
    assert exact.value == np.quantile(samples, 0.05, method="inverted_cdf")
    np.testing.assert_allclose(running.interval(), exact, rtol=3e-3)
    assert running.interval().value == pytest.approx(exact.value, rel=2.5e-4)


def test_a_capped_bundled_scenario_takes_a_rate_objective_by_one_setting(capsys):
    changes = ("objective.kind=sum-rate", "trials=2", "training.rounds=1.5")
    status, out, _ = bmac(capsys, "run", "ic3", *(f"--set={c}" for c in changes), "--json")
    assert status == 0 and json.loads(out)["protocol"] == "polite-rate"
