"""Comparisons under a rate objective, and at equal cost."""

import json

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator import InputError
from emulator.cli.tables.compare import show_comparison
from tests.emulator.metrics.rate_cases import apart
from tests.support import bmac

BITS = np.array([[2, 4], [4, 6], [2, 2]])
SMALL = {"trials": 3, "training.rounds": 1.5}


def test_rates_are_paired_and_held_against_the_centralised_answer(capsys):
    comparison = emulator.compare(apart(BITS, {"links.l2.weight": 2.0}), protocols="full,third")
    summary = comparison.summary()
    full, third = BITS @ [1, 2], np.log2(1 + (2**BITS - 1) / 3) @ [1, 2]
    row, expected = summary["protocols"][1], stats.ttest_rel(third, full).confidence_interval()
    low, high = row["mean_weighted_rate_bits_change_interval"]
    # The differences lean upwards, so only that end reaches past Student's.
    assert stats.skew(third - full) > 0 and low == pytest.approx(expected.low)
    assert high > expected.high
    # Links that do not interfere do best at full power.
    assert summary["reference"]["mean_weighted_rate_bits"] == pytest.approx(full.mean(), abs=1e-4)
    assert row["rounds"][-1]["gap_bits"] == pytest.approx((third - full).mean(), abs=1e-4)
    first, change, *_ = emulator.plots.comparison_overview(comparison).axes
    np.testing.assert_allclose(first.lines[1].get_ydata(), third.mean())
    np.testing.assert_allclose(change.lines[1].get_ydata(), (third - full).mean())
    show_comparison(summary)
    text = capsys.readouterr().out.lower()
    assert "target" not in text and "outage" not in text


def test_the_default_is_those_that_serve_and_the_rest_say_why(capsys):
    changes = [f"--set={k}={v}" for k, v in (SMALL | {"objective.kind": "sum-rate"}).items()]
    summary = json.loads(bmac(capsys, "compare", "ic3", *changes, "--no-reference", "--json")[1])
    declined = {row["protocol"]: row["reason"] for row in summary["declined"]}
    assert summary["baseline"] == "polite-rate" and "not sum-rate" in declined["prd"]
    assert not set(declined) & {row["protocol"] for row in summary["protocols"]}
    assert summary["has_targets"] and "outage" in summary["protocols"][0]
    status, _, errors = bmac(capsys, "compare", "ic3", *changes, "--protocols", "prd")
    assert status == 2 and "'prd' cannot take part: it serves power" in errors


def test_each_protocol_keeps_its_own_timing():
    comparison = emulator.compare("ic3-rate", SMALL, protocols="polite-rate,wmmse", reference=False)
    for name, result in comparison.results.items():
        own = comparison.dataset.sel(protocol=name)
        for label in ("time_ms", "pilot_symbols", "feedback_symbols", "latency_ms"):
            np.testing.assert_array_equal(own[f"protocol_{label}"], result.dataset[label])
    polite, wmmse = (row["rounds"][-1] for row in comparison.summary()["protocols"])
    assert (
        comparison.dataset["pilot_symbols"][-1] == polite["pilot_symbols"] > wmmse["pilot_symbols"]
    )


@pytest.mark.parametrize(
    ("allowance", "costs", "overrides"),
    [
        ({"overhead_symbols": 800}, ["pilot_symbols", "feedback_symbols"], {}),
        pytest.param(
            {"air_time_ms": 25}, ["time_ms"], {"tdd.pilot_subcarriers": 4}, marks=pytest.mark.slow
        ),
    ],
)
def test_at_equal_cost_each_gets_the_longest_run_that_fits(allowance, costs, overrides, tmp_path):
    changes, (amount,) = SMALL | overrides, allowance.values()
    names = ["polite-rate", "min-leakage"]
    comparison = emulator.compare(
        "ic3-rate", changes, protocols=names, reference=False, **allowance
    )
    ends, finals = comparison.dataset["last_round"].values, []
    assert ends[0] < ends[1]
    for name, end in zip(names, ends.tolist(), strict=True):
        alone, longer = (
            emulator.run("ic3-rate", changes | {"training.rounds": rounds}, protocol=name)
            for rounds in (end, end + 1)
        )
        np.testing.assert_array_equal(comparison.results[name].rate_bits, alone.rate_bits)
        fits, passes = (sum(run.dataset[c].item(-1) for c in costs) for run in (alone, longer))
        assert fits <= amount < passes
        finals.append(alone.rate_bits[:, -1].sum(axis=1).mean())
    row = comparison.summary()["protocols"][1]
    assert row["mean_sum_rate_bits_change"] == pytest.approx(finals[1] - finals[0])
    show_comparison(comparison.summary())
    for suffix in ("nc", "npz", "mat", "csv"):
        comparison.save(tmp_path / f"c.{suffix}")
    assert np.isnan(emulator.load_result(tmp_path / "c.nc")["rate_bits"][0, :, -1]).all()


@pytest.mark.parametrize(
    ("overrides", "allowance", "words"),
    [
        ({}, {"air_time_ms": 0.1}, r"Use at least 0\.[5-9]"),
        ({}, {"air_time_ms": float("nan")}, "positive number"),
        ({}, {"air_time_ms": 5, "overhead_symbols": 500}, "Keep one"),
        ({"training.blocks": 2}, {"air_time_ms": 5}, r"training\.blocks = 1"),
    ],
)
def test_an_allowance_that_cannot_be_used_is_refused(overrides, allowance, words):
    with pytest.raises(InputError, match=words):
        emulator.compare("ic3", SMALL | overrides, protocols="prd", **allowance)
