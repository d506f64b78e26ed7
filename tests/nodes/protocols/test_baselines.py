"""`iwf` and `max-sinr` against closed forms and plain NumPy, and what every protocol must bear."""

import numpy as np
import pytest
from scipy.optimize import brentq

import emulator
from nodes.protocols.max_sinr import MaxSinr
from tests.support import pairs, rates_from_covariances, reference

EVERY = ["prd-plus", "iwf", "max-sinr"]
LONG = {"training.rounds": 39.5}


@pytest.mark.parametrize("protocol", EVERY)
@pytest.mark.parametrize(
    ("blocks", "targets", "powers"),
    [
        ([[1]], [2], [3]),
        ([[[[1, 1], [1, 1]]]], [2], [0.75]),
        ([[[[1, 1j]]]], [1], [0.5]),
        ([[np.diag([2, 1])]], [4], [2.75]),
        ([[np.diag([2, 0.1])]], [2], [0.75]),
        ([[1, 0.5], [0.25, 1]], [1, 1], [80 / 63, 68 / 63]),
        ([[1, 1], [1, 1]], [0.5, 0.5], [0.5**0.5] * 2),
        ([[1, 1], [1, 1]], [1, 0], [1, 0]),
        ([[1, 1], [1, 0]], [1, 1], [1, 0]),
    ],
)
def test_known_least_powers(protocol, blocks, targets, powers):
    result = emulator.run(pairs(blocks, targets, LONG), protocol=protocol)
    np.testing.assert_allclose(result.power[0, -1], powers, rtol=1e-5)


@pytest.mark.parametrize("protocol", EVERY)
@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_hopeless_targets_stay_finite_and_are_not_reported_as_met(protocol, model):
    changes = {"topology.target_bits": 200, "topology.max_power": np.inf, "trials": 3}
    result = emulator.run("ic3", changes | {"estimation.model": model}, protocol=protocol)
    assert np.isfinite(result.power).all() and np.isfinite(result.rate_bits).all()
    assert not result.met()[:, -1].any() and result.dataset["runaway"].any()


@pytest.mark.parametrize("protocol", EVERY)
@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_the_unit_of_power_changes_nothing_else(protocol, model):
    def run(noise):
        changes = {"channel.noise_power": noise, "topology.max_power": 4 * noise}
        changes |= {"trials": 4, "estimation.model": model}
        return emulator.run("ic3", changes, protocol=protocol)

    plain, tiny = run(1.0), run(2.0**-56)
    np.testing.assert_allclose(tiny.power * 2.0**56, plain.power, rtol=1e-6)
    assert plain.dataset["capped"].any()


@pytest.mark.parametrize("protocol", EVERY)
def test_shared_caps_bind_and_rates_are_those_of_the_covariances(protocol):
    scenario, _ = reference("five_links_capped")
    result, network = emulator.run(scenario, protocol=protocol), scenario.network
    covariances = {link: result.covariance(link) for link in result.links}
    rates = rates_from_covariances(network, scenario.channels(), covariances)
    np.testing.assert_allclose(result.rate_bits[:, -1], rates, atol=1e-9)
    loads = [
        result.dataset["power"].sel(link=list(network.links_at[name])).sum("link").max()
        / network.nodes[name].max_power
        for name in network.transmitters
    ]
    assert max(loads) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("protocol", EVERY)
def test_a_trial_does_not_depend_on_the_others_in_its_batch(protocol):
    changes = {"estimation.model": "pilot", "topology.tx_max_power_db": 6}
    one, many = (emulator.run("ic3", changes | {"trials": n}, protocol=protocol) for n in (1, 6))
    np.testing.assert_allclose(one.power, many.power[:1], rtol=1e-9)


def selfish(channel, interference, bits):
    gains, vectors = np.linalg.eigh(channel.conj().T @ np.linalg.solve(interference, channel))
    level = brentq(lambda v: np.log2(np.maximum(v * gains, 1)).sum() - bits, 0, 1e6, xtol=1e-13)
    return vectors * np.maximum(level - 1 / gains, 0) @ vectors.conj().T


def test_iwf_is_simultaneous_selfish_water_filling():
    scenario = emulator.load_scenario("ic3", {"trials": 1, "training.rounds": 3.5})
    h = {(int(rx[1]), int(tx[1])): block[0] for (rx, tx), block in scenario.channels().items()}
    sigma = dict.fromkeys((1, 2, 3), np.zeros((4, 4)))
    for _ in range(4):
        omega = {
            i: np.eye(4) + sum(h[i, j] @ sigma[j] @ h[i, j].conj().T for j in sigma if j != i)
            for i in sigma
        }
        sigma = {i: selfish(h[i, i], omega[i], 5) for i in sigma}
    result = emulator.run(scenario, protocol="iwf")
    for i, expected in sigma.items():
        np.testing.assert_allclose(result.covariance(f"l{i}")[0], expected, atol=1e-9)


@pytest.mark.parametrize("protocol", ["prd-plus", "max-sinr"])
@pytest.mark.parametrize("network", ["mac4", "bc4"])
def test_polite_protocols_reach_the_centralised_answer(protocol, network):
    scenario = emulator.load_scenario(network, {"trials": 4, "training.rounds": 59.5})
    result, best = emulator.run(scenario, protocol=protocol), emulator.solve(scenario)
    np.testing.assert_allclose(result.power[:, -1].sum(-1), best.power.sum(-1), rtol=2e-3)
    np.testing.assert_allclose(result.rate_bits[:, -1], 3, rtol=1e-3)


def test_max_sinr_gives_every_stream_the_same_sinr():
    found = []

    class Watched(MaxSinr):
        name = "watched"

        def step(self, round, links):
            decisions = super().step(round, links)
            if self.node.is_transmitter:
                found.extend(links[0].channel @ decisions[0].beams)
            return decisions

    emulator.run("ic3", {"trials": 2, "training.rounds": 2.5}, protocol=Watched)
    assert len(found) == 18
    for streams in found:
        for m in range(4):
            own, later = streams[:, m], streams[:, m + 1 :]
            sinr = own.conj() @ np.linalg.solve(np.eye(4) + later @ later.conj().T, own)
            assert sinr.real == pytest.approx(2 ** (5 / 4) - 1)
