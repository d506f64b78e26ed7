"""The claims made for `prd-plus`, on a seed that played no part in choosing its constants.

The samples here are small. `bmac league` measures the same figures closely.
"""

import numpy as np
import pytest

import emulator
from emulator.metrics.intervals import wilson
from nodes.protocols.prd_plus.forecast import Forecast

PAIRS = {"seed": 2000, "topology": {"kind": "interference", "users": 3}}
PILOTS = {"estimation.model": "pilot"}


def run(protocol, trials, changes):
    return emulator.run(PAIRS, changes | {"trials": trials}, protocol=protocol)


def power_db(result):
    return np.mean(10 * np.log10(result.power[:, -1].sum(axis=-1)))


def met(result, tolerance=None):
    return result.met(tolerance)[:, -1].all(axis=-1)


@pytest.mark.parametrize(("bits", "cross_db"), [(5, 0), (5, 10), (8, 0)])
def test_it_needs_half_of_prds_rounds(bits, cross_db):
    case = {"topology.target_bits": bits, "channel.cross_gain_db": cross_db}
    plus, prd = run("prd-plus", 200, case), run("prd", 200, case | {"training.rounds": 19.5})
    assert power_db(plus) <= power_db(prd) + 0.02
    assert met(plus).mean() >= 0.97
    assert plus.rate_bits[:, -1].mean() >= 0.999 * bits


def test_under_caps_it_misses_about_half_as_often():
    case = {"topology.tx_max_power_db": 6, "training.rounds": 19.5}
    plus, prd = (~met(run(name, 600, case)) for name in ("prd-plus", "prd"))
    assert not (plus & ~prd).mean() > 0.01
    assert wilson(plus.sum(), prd.sum()).low <= 0.5


def test_with_pilots_it_sets_its_own_margin_and_saves_power():
    case = PILOTS | {"topology.tx_max_power_db": 10}
    plus, prd = run("prd-plus", 400, case), run("prd", 400, case | {"training.margin": 1.07})
    assert met(plus, 0).mean() >= max(0.95, met(prd, 0).mean())
    assert power_db(plus) <= power_db(prd) - 0.3
    for name in ("pilot_symbols", "time_ms"):
        np.testing.assert_array_equal(plus.dataset[name], prd.dataset[name])


def test_shorter_pilots_get_a_larger_margin():
    def rate(forward, reverse):
        lengths = {"estimation.pilot_length": forward, "estimation.reverse_pilot_length": reverse}
        return run("prd-plus", 30, PILOTS | lengths).rate_bits[:, -1].mean()

    assert rate(24, 128) > 1.02 * rate(128, 24) > 1.02 * 5


@pytest.mark.parametrize(
    "changes",
    [
        {"training.rounds": 0.5},
        {"training.rounds": 3.5},
        {"training.schedule": "round-robin"},
        {"training.schedule": "random"},
    ],
)
def test_it_is_prd_when_it_has_no_time_no_cap_and_no_noise(changes):
    plus, prd = (run(name, 5, changes) for name in ("prd-plus", "prd"))
    np.testing.assert_allclose(plus.power, prd.power, rtol=1e-8)


@pytest.mark.parametrize(("start", "ramps_again"), [("cold", True), ("warm", False)])
def test_only_a_cold_start_ramps(start, ramps_again):
    result = run("prd-plus", 10, {"training.blocks": 2, "training.start": start})
    first, second = np.split(result.rate_bits, 2, axis=1)
    assert first[:, 0].max() < 2 and met(result).all()
    if ramps_again:
        np.testing.assert_allclose(second, first)
    else:
        np.testing.assert_allclose(second, 5, rtol=0.03)


@pytest.mark.parametrize("model", ["exact", "pilot"])
@pytest.mark.parametrize(
    "event",
    [
        {"kind": "join", "link": "l3"},
        {"kind": "leave", "link": "l3"},
        {"kind": "target", "link": "l3", "target_bits": 7},
        {"kind": "miss", "node": "T1"},
        {"kind": "fail", "node": "R1"},
    ],
    ids=lambda event: event["kind"],
)
def test_it_recovers_from_a_late_event(event, model):
    changes = {"events": [event | {"round": 9.5}], "training.rounds": 14.5}
    changes["estimation.model"] = model
    result = run("prd-plus", 20, changes)
    assert met(result).mean() >= 0.9
    # On the same CSI it should cost no more than PRD at the margin usual for that CSI.
    usual = {"training.margin": 1.1 if model == "pilot" else 1.01}
    assert power_db(result) < power_db(run("prd", 20, changes | usual))


def test_the_forecast_averages_noise_but_follows_a_jump():
    random, forecast = np.random.default_rng(0), Forecast(200, 4)

    def errors(level):
        samples = random.normal(size=(200, 4, 60, 2)) @ [1, 1j] * (level / 2) ** 0.5
        forecast.update(samples @ samples.conj().swapaxes(1, 2) / 60, 0.0, 1 / 60, 0.0)
        return np.mean(np.abs(forecast.logarithm - np.log(level) * np.eye(4)) ** 2) * 60

    averaged = [errors(30) for _ in range(8)]
    assert averaged[0] == pytest.approx(1, rel=0.15) and averaged[-1] == pytest.approx(
        1 / 8, rel=0.4
    )
    assert errors(300) < 1.5
