"""Each lesson says what its numbers show, on its own channel and on most others."""

import tomllib
from functools import cache

import numpy as np

import emulator
from emulator.views.play.answer import answer, saved
from emulator.views.play.opening import starts

presets = cache(starts)
SHARE, STRENGTH = 1, 2


def shown(key, **changes):
    start = presets()[key]
    runs = answer(start, start.state.model_copy(update=changes))["runs"]
    assert [run["warnings"] for run in runs] == [[], []]
    return runs


def with_cap(key, cap_db):
    nodes = presets()[key].state.nodes
    return [n if n.cap_db is None else n.model_copy(update={"cap_db": cap_db}) for n in nodes]


def on_other_channels(key):
    """Return each side's result over 30 trials of another seed, and where all targets are met."""
    start = presets()[key]
    for side in start.state.sides:
        tables = tomllib.loads(saved(start, start.state, side))
        result = emulator.run(tables, {"seed": 1000, "trials": 30})
        yield result, (result.rate_bits >= 0.99 * result.dataset.target_bits.values).all(axis=-1)


def leaks(run, row, part=SHARE):
    """Return how much of each beam reaches each other link's receiver."""
    return np.array([[got[part] for got in b["reach"][1:]] for b in run["beams"][row].values()])


def test_selfish_fails_where_polite_turns_its_nulls_on_the_neighbours():
    selfish, polite = shown("selfish")
    assert not np.any(selfish["met"][-1]) and np.diff(selfish["lead"]).min() > 2
    assert np.all(polite["met"][-5:]) and polite["lead"][-1] < selfish["lead"][-1] - 30
    assert leaks(polite, 0).max() == leaks(selfish, 0).max() > 0.1
    assert leaks(polite, -1).sum() < leaks(selfish, -1).sum() / 5
    assert leaks(polite, -1, STRENGTH).max() < 1 < leaks(selfish, -1, STRENGTH).min()
    (_, selfish_met), (_, polite_met) = on_other_channels("selfish")
    assert selfish_met[:, -1].mean() < 0.1 and polite_met[:, -1].mean() > 0.9


def test_selfish_sticks_at_a_cap_however_high_and_polite_has_power_to_spare():
    for changes in ({}, {"nodes": with_cap("cap", 20.0)}):
        selfish, polite = shown("cap", **changes)
        assert all(selfish["capped"][-1]) and max(selfish["rate"][-1]) < 0.8 * 4
        assert all(polite["met"][-1]) and max(polite["power"][-1]) < 0.6 * 10
    (_, selfish_met), (_, polite_met) = on_other_channels("cap")
    assert selfish_met[:, -1].mean() < 0.1 and polite_met[:, -1].mean() > 0.9


def test_too_few_pilots_blur_the_nulls_and_more_mend_it():
    few, exact = shown("pilots")
    many, _ = shown("pilots", pilots=256)
    assert not all(few["met"][-1]) and np.all(exact["met"][-5:]) and np.all(many["met"][-5:])
    blur = [np.mean([leaks(run, -k) for k in range(1, 6)]) for run in (few, many, exact)]
    assert blur[0] > 2 * max(blur[1:])
    (_, few_met), (_, exact_met) = on_other_channels("pilots")
    assert few_met[:, -5:].mean() < 0.5 and exact_met[:, -5:].mean() > 0.9


def test_prd_swings_and_prd_steady_lands():
    prd, steady = shown("swing")
    assert np.ptp(prd["lead"][-6:]) > 6 and not all(prd["met"][-1])
    assert np.abs(np.diff(steady["lead"][-6:])).max() < 1 and np.all(steady["met"][-2:])
    (_, prd_met), (_, steady_met) = on_other_channels("swing")
    assert 0.25 < prd_met[:, -6:].all(axis=1).mean() < 0.75 and steady_met[:, -1].mean() > 0.9


def test_polite_rate_gets_further_than_wmmse_at_a_high_cap_alone():
    wmmse, polite = shown("rate")
    assert polite["lead"][-1] > 1.05 * wmmse["lead"][-1]
    assert 0 < wmmse["lead"][-1] - wmmse["lead"][-11] < 1
    wmmse, polite = shown("rate", nodes=with_cap("rate", 5.0))
    assert abs(polite["lead"][-1] / wmmse["lead"][-1] - 1) < 0.02
    (wmmse, _), (polite, _) = on_other_channels("rate")
    assert polite.rate_bits[:, -1].sum() > 1.05 * wmmse.rate_bits[:, -1].sum()
    assert polite.dataset.pilot_symbols[-1] > wmmse.dataset.pilot_symbols[-1]
