"""Demodulation pilots: when they go out, what they cost, and what they buy."""

import numpy as np
import pytest

import emulator
from channels.errors import InputError, ScenarioWarning
from emulator.engine.plan import prepare

REAL = {"scoring.receiver": "estimated", "trials": 6, "training.rounds": 1.5}
MOVING = REAL | {"radio.speed_kmh": 10.0}
PILOT = {"estimation.model": "pilot"}
RATE = {"objective.kind": "sum-rate", "topology.tx_max_power_db": 10.0}


class Fixed(emulator.Protocol):
    """Serves any objective, with PRD's two segments each way."""

    name = "fixed"

    def step(self, round, links):
        return [emulator.Decision(beams=np.ones_like(k.interference[..., :1])) for k in links]


def bursts(changes):
    plan = prepare(emulator.load_scenario("ic3", changes))
    return plan.demodulation.after(plan.clock.half_rounds[-1])


def test_bursts_follow_the_period_in_forward_symbols():
    """Training ends at symbol 90 of 210. Symbols 86-137 and 156-207 go forward."""
    found = bursts(MOVING | {"estimation.demodulation_period_ms": 0.5, "tdd.block_ms": 7.5})
    ends = [104, 118, 132, 158, 172, 186, 200]
    assert found.spans == tuple((end - 2, end) for end in ends)
    assert found.symbols == 14
    assert [found.latest(time) for time in (103, 104, 157)] == [None, (102, 104), (130, 132)]


def test_the_default_period_follows_the_speed_and_takes_at_most_a_quarter():
    counts = [bursts(REAL | {"radio.speed_kmh": v}).symbols for v in (0.0, 0.1, 3.0, 10.0, 300.0)]
    assert counts[0] == counts[1] == 0 < counts[2] < counts[3] < counts[4]
    plan = prepare(emulator.load_scenario("ic3", REAL))
    assert counts[4] <= len(plan.clock.data_symbols(plan.clock.half_rounds[-1])) / 4


@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_their_air_time_comes_out_of_the_net_rate(model):
    changes = MOVING | RATE | {"estimation.model": model, "tdd.block_ms": 7.5}
    changes |= {"estimation.demodulation_period_ms": 0.5, "training.blocks": 2}
    for receiver, symbols in (("ideal", 100), ("estimated", 86)):
        changes["scoring.receiver"] = receiver
        dataset = emulator.run("ic3", changes, protocol=Fixed).dataset
        expected = dataset["data_rate_bits"] * symbols / 210
        np.testing.assert_allclose(dataset["net_rate_bits"], expected)


@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_fresher_pilots_bring_the_rate_towards_the_ideal_one(model):
    def rate(changes):
        changes = MOVING | {"estimation.model": model} | changes
        return float(emulator.run("mac4", changes).dataset["data_rate_bits"].mean())

    ideal = rate({"scoring.receiver": "ideal"})
    never, seldom, often = (rate({"estimation.demodulation_period_ms": ms}) for ms in (99, 3, 0.15))
    assert never < 0.5 * ideal < seldom < often < ideal
    assert often > (0.99 if model == "exact" else 0.9) * ideal


def test_a_still_channel_needs_none():
    dataset = emulator.run("bmac5", REAL | PILOT).dataset
    np.testing.assert_allclose(dataset["data_rate_bits"][:, 0], dataset["rate_bits"][:, -1])


@pytest.mark.parametrize("node", ["T1", "R2"])
def test_a_burst_makes_up_for_a_missed_last_half_round(node):
    changes = REAL | PILOT | {"events": [{"round": 1.5, "kind": "miss", "node": node}]}
    real, ideal = (
        emulator.run("bmac5", changes | {"scoring.receiver": name}).dataset["data_rate_bits"]
        for name in ("estimated", "ideal")
    )
    assert (real <= ideal).all()
    assert (real.mean("trial") > 0.6 * ideal.mean("trial")).all()
    assert bursts(REAL | {"events": [{"round": 1.5, "kind": "miss", "node": node}]}).symbols == 2


def test_subbands_that_share_beams_get_filters_of_their_own():
    band = {"band.subbands": 4, "band.group": 2, "band.profile": "independent"}
    exact, noisy = (emulator.run("mac4", REAL | band | more).dataset for more in ({}, PILOT))
    np.testing.assert_allclose(exact["estimated_rate_bits"], exact["ideal_rate_bits"], rtol=1e-8)
    assert 0.9 < noisy["estimated_rate_bits"].mean() / noisy["ideal_rate_bits"].mean() < 1
    # A transmitter measured one subband of each group, so its DPC fails on the other.
    dirty = emulator.run("bc4", REAL | band).dataset["subband_rate_bits"]
    ideal = emulator.run("bc4", REAL | band | {"scoring.receiver": "ideal"}).dataset
    np.testing.assert_allclose(dirty[:, 1::2], ideal["subband_rate_bits"][:, 1::2], rtol=1e-8)
    assert dirty[:, ::2, -1].mean() < 0.5 * ideal["subband_rate_bits"][:, ::2, -1].mean()


def test_a_trial_does_not_depend_on_its_batch():
    changes = MOVING | PILOT | {"band.subbands": 2, "band.profile": "independent"}
    few, many = (emulator.run("bmac5", changes | {"trials": n}).dataset for n in (1, 3))
    for name in ("rate_bits", "data_rate_bits"):
        np.testing.assert_allclose(many[name][:1], few[name], rtol=1e-10)


@pytest.mark.parametrize(
    ("changes", "key", "fix"),
    [
        ({"estimation.demodulation_length": 8}, "demodulation_length", 9),
        ({"estimation.demodulation_period_ms": 0.05}, "demodulation_period_ms", 0.11),
    ],
)
def test_a_burst_that_cannot_work_is_refused_with_a_fix(changes, key, fix):
    with pytest.raises(InputError, match=rf"estimation.{key}: .*Use at least {fix}\b"):
        emulator.run("mac4", MOVING | PILOT | changes)
    emulator.run("mac4", MOVING | PILOT | {f"estimation.{key}": fix})


@pytest.mark.parametrize("changes", [REAL, MOVING | {"scoring.receiver": "ideal"}])
def test_a_period_that_has_no_effect_is_pointed_out(changes):
    with pytest.warns(ScenarioWarning, match="demodulation_period_ms has no effect"):
        emulator.run("ic3", changes | {"estimation.demodulation_period_ms": 1.0})
