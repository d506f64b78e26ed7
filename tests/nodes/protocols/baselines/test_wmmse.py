"""WMMSE against its authors' numbers, its theorem, and closed forms."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import emulator
from nodes.protocols.baselines.multipliers import loading, multiplier
from tests.nodes.protocols.baselines.cases import CELLS, PILOTS, dagger, pairs, sum_rates

RAYLEIGH = {"channel.file": None, "channel.axes": None, "trials": 400}
TWELVE_PILOTS = PILOTS | {"estimation.pilot_length": 12}
WEAK_USERS = {f"nodes.U{user}.max_power_db": 10 for user in range(1, 7)}


@pytest.mark.parametrize("protocol", ["wmmse", "wmmse-robust"])
def test_it_matches_brandts_code_in_every_trial_and_round(protocol):
    expected = json.loads(CELLS.with_suffix(".json").read_text())["sum_rate_bits"]
    np.testing.assert_allclose(sum_rates(CELLS, protocol)[:, 1:], expected, rtol=0, atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("power_db", "protocol", "model", "outside"),
    [
        (20, "wmmse", {}, 28.7),
        (20, "wmmse", TWELVE_PILOTS, 7.7),
        (20, "wmmse-robust", TWELVE_PILOTS, 25.5),
        (30, "wmmse", {}, 38.8),
        (30, "wmmse", TWELVE_PILOTS, 4.5),
        (30, "wmmse-robust", TWELVE_PILOTS, 28.1),
    ],
)
def test_it_gives_brandts_means_over_100_other_channels(power_db, protocol, model, outside):
    stations = {f"nodes.B{station}.max_power_db": power_db for station in (1, 2, 3)}
    rates = sum_rates(CELLS, protocol, RAYLEIGH | WEAK_USERS | stations | model)[:, -1]
    assert abs(rates.mean() - outside) < 3 * rates.std() * np.sqrt(1 / 100 + 1 / 400)


def test_on_few_pilots_the_plain_form_collapses_and_the_robust_one_does_not():
    plain, robust = (
        sum_rates(CELLS, protocol, TWELVE_PILOTS | WEAK_USERS).mean(axis=0)
        for protocol in ("wmmse", "wmmse-robust")
    )
    exact = np.mean(json.loads(CELLS.with_suffix(".json").read_text())["sum_rate_bits"], axis=0)
    assert plain[-1] < exact[-1] / 3
    assert robust[-1] > 0.8 * exact[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("users", "outside"), [(10, 2.79), (20, 3.66), (30, 4.12)])
def test_single_antenna_pairs_give_the_means_of_suns_code(users, outside):
    changes = {"seed": 1, "trials": 400, "training.rounds": 30.5}
    rates = sum_rates(pairs(users, 1, power_db=0), "wmmse", changes)[:, -1]
    assert abs(rates.mean() - outside) < 0.05 + 2 * rates.std() / 20


def test_the_reverse_power_may_be_given_as_a_cap_or_as_a_pilot_power():
    changes = TWELVE_PILOTS | {"trials": 3, "training.rounds": 3.5}
    by_cap = sum_rates(CELLS, "wmmse-robust", changes | WEAK_USERS)
    by_key = changes | {"estimation.reverse_pilot_power_db": 10}
    np.testing.assert_allclose(sum_rates(CELLS, "wmmse-robust", by_key), by_cap)


WEIGHTS = {"links.l1.weight": 3.0, "links.l2.weight": 0.4, "objective.kind": "sum-rate"}


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        (CELLS, {}),
        (pairs(antennas=4, power_db=40), {}),
        (pairs(antennas=4, power_db=-30), {}),
        (pairs(antennas=4, streams=1), {"topology.rx_max_power_db": -20}),
        (pairs(), {"band.subbands": 4, "band.profile": "independent"}),
        ("bmac5", {f"nodes.T{node}.max_power": 30.0 for node in (1, 2, 3)}),
        ("mac4", {"topology.tx_max_power_db": 15}),
        ("bc4", {"topology.tx_max_power_db": 15}),
    ],
)
def test_the_weighted_sum_rate_never_falls(scenario, changes):
    changes = WEIGHTS | changes | {"trials": 6, "training.rounds": 12.5}
    result = emulator.run(scenario, changes, protocol="wmmse")
    value = result.rate_bits @ result.dataset["weight"].values
    assert (np.diff(value, axis=1) >= -1e-8 * value[:, 1:]).all()
    assert (value[:, -1] > value[:, 0]).all()


def textbook(scenario, rounds):
    """Return each link's covariance after Shi et al.'s updates, with a full W and a root finder."""
    network, channels = scenario.network, scenario.channels()
    links, fair = network.links, scenario.settings.objective.kind == "proportional-fair"
    h = {pair: channel[0] for pair, channel in channels.items()}
    v = {name: np.fft.fft(np.eye(3))[:, :2] * np.sqrt(100 / 6) for name in links}
    for _ in range(rounds):
        u, w = {}, {}
        for name, link in links.items():
            heard = [h[link.rx, links[other].tx] @ v[other] for other in links]
            own = h[link.pair] @ v[name]
            u[name] = np.linalg.solve(np.eye(3) + sum(f @ dagger(f) for f in heard), own)
            w[name] = np.linalg.inv(np.eye(2) - dagger(u[name]) @ own)
            w[name] *= link.weight / (np.linalg.slogdet(w[name])[1] if fair else 1)
        for name, link in links.items():
            back = {other: dagger(h[links[other].rx, link.tx]) @ u[other] for other in links}
            total = sum(g @ w[other] @ dagger(g) for other, g in back.items())

            def beams(mu, total=total, right=back[name] @ w[name]):
                return np.linalg.solve(total + mu * np.eye(3), right)

            def excess(mu, beams=beams):
                return np.linalg.norm(beams(mu)) ** 2 - 100

            v[name] = beams(brentq(excess, 0, 1e3, xtol=1e-15) if excess(0) > 0 else 0)
    return {name: beams @ dagger(beams) for name, beams in v.items()}


@pytest.mark.parametrize("objective", ["sum-rate", "proportional-fair"])
def test_with_two_streams_and_weights_it_is_the_textbook_algorithm(objective):
    changes = WEIGHTS | {"objective.kind": objective, "trials": 1, "training.rounds": 5.5}
    scenario = emulator.load_scenario(
        pairs(antennas=3, streams=2), changes | {"training.first_beams": "dft"}
    )
    result = emulator.run(scenario, protocol="wmmse")
    for name, covariance in textbook(scenario, 5).items():
        np.testing.assert_allclose(result.covariance(name)[0], covariance, atol=1e-6)


def test_one_link_water_fills_over_all_of_its_subbands():
    gains = np.array([[4.0, 0.5], [1.0, 0.01], [2.0, 0.25]])
    channel = np.sqrt(gains)[None, :, :, None] * np.eye(2)
    scenario = emulator.load_scenario(
        pairs(1, power_db=3),
        {"trials": 1, "training.rounds": 60.5},
        channels={("R1", "T1"): channel},
    )
    level = brentq(lambda nu: np.maximum(nu - 1 / gains, 0).sum() / 3 - 10**0.3, 0, 100)
    capacity = np.maximum(np.log2(level * gains), 0).sum() / 3
    assert sum_rates(scenario, "wmmse")[0, -1] == pytest.approx(capacity, abs=1e-3)


def test_links_that_fade_to_nothing_are_not_started_again():
    result = emulator.run(pairs(4, 1), {"training.rounds": 200.5}, protocol="wmmse")
    assert (result.power[:, -1] == 0).any()
    assert np.diff(result.rate_bits.sum(axis=-1), axis=1).min() > -1e-9


def test_a_link_with_no_channel_gives_up_its_power():
    channels = emulator.load_scenario(pairs()).channels()
    channels["R1", "T1"] *= 0
    result = emulator.run(emulator.load_scenario(pairs(), channels=channels), protocol="wmmse")
    assert result.power[:, 1:, 0].max() < 1e-20


def test_only_the_ratios_of_the_weights_count():
    weights = {f"links.l{link}.weight": 1e-6 * link for link in (1, 2, 3)}
    small, large = (
        sum_rates(pairs(), "wmmse", PILOTS | {key: scale * w for key, w in weights.items()})
        for scale in (1, 1e9)
    )
    np.testing.assert_allclose(small, large, rtol=1e-6)


def test_proportional_fairness_raises_the_geometric_mean():
    means = [
        np.log(np.maximum(result.rate_bits[:, -1], 1e-9)).mean()
        for kind in ("sum-rate", "proportional-fair")
        for result in [emulator.run(CELLS, {"objective.kind": kind}, protocol="wmmse")]
    ]
    assert means[1] > means[0] + 0.1


def test_coarse_or_lost_feedback_costs_rate_and_fine_feedback_does_not():
    def rate(**keys):
        changes = {f"estimation.{key}": value for key, value in keys.items()}
        return sum_rates(CELLS, "wmmse-robust", PILOTS | changes | {"training.rounds": 7.5})[:, -1]

    exact = rate()
    np.testing.assert_allclose(rate(feedback_bits=24), exact, atol=1e-2)
    assert rate(feedback_bits=1).mean() < exact.mean() - 1
    first = sum_rates(CELLS, "wmmse-robust", {"training.rounds": 0.5})[:, 0]
    np.testing.assert_allclose(rate(feedback_loss=1.0), first)
    assert first.mean() + 10 < rate(feedback_loss=0.5).mean() < exact.mean()


def test_the_multipliers_are_those_of_a_root_finder():
    random = np.random.default_rng(0)
    values, strengths = 10 ** random.uniform(-8, 8, (2, 6, 200))
    shifts, _ = multiplier(values, strengths, np.full(200, 1e3), 1)
    for value, strength, shift in zip(values.T, strengths.T, shifts, strict=True):
        power = (strength / (value + shift) ** 2).sum()
        assert power == pytest.approx(1e3, rel=1e-9) or (shift == 0 and power < 1e3)
    quiet = 10 ** random.uniform(-7, 1, (3, 200))
    loud = quiet + np.array([[50.0], [0.3], [0.0]])
    power = (1 / (quiet + (shifts := loading(quiet, loud, 2))) - 1 / (loud + shifts)).sum(axis=0)
    np.testing.assert_allclose(power[shifts > 0], 2, rtol=1e-8)
    assert (power <= 2 + 1e-8).all()
    assert 0 < shifts.max() <= 1
