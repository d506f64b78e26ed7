"""The real receiver's rate: against the ideal one, and against symbols sent through its filters."""

import numpy as np
import pytest

import emulator
from emulator.engine.reception.rates import estimated_bits, ideal_bits, stream_nats
from nodes.receiver.costa import Header
from tests.support import pairs, watched

REAL = {"scoring.receiver": "estimated"}
PILOT = {"estimation.model": "pilot"}
SMALL = {"trials": 4, "training.rounds": 2.5}
CELLS = {"topology.cells": 3, "topology.users_per_cell": 2, "topology.cancellation": True}
# l1 is dirty-paper coded against l2, and R1 takes it away before it decodes l3.
DOUBTFUL = {"nodes.T1.order": ["l2", "l1"], "nodes.R1.order": ["l1", "l3"]}
BOTH_ORDERS = {
    "nodes": {"T": {"antennas": 3, "order": ["a", "b"]}, "R": {"antennas": 3, "order": ["a", "b"]}},
    "links": {name: {"tx": "T", "rx": "R", "target_bits": 2.0} for name in "ab"},
}
NETWORKS = {
    **{name: (name, {}) for name in ("ic3", "mac4", "bc4", "x2", "itree", "bmac5")},
    "cellular": ("cellular", {"topology.cells": 3}),
    "cells with DPC": ("cellular", CELLS),
    "cells with SIC": ("cellular", CELLS | {"topology.direction": "uplink"}),
    "no order": ("mac4", {"nodes.R.order": [], "topology.target_bits": 1.0}),
    "two links on one pair": (BOTH_ORDERS, {}),
}


def both_rates(scenario, changes):
    """Return the real and the ideal rates, (round, link, row), before the observer's minimum."""
    found = []

    def score(snapshot):
        if (codes := snapshot.codes) is not None:
            arrivals = snapshot.arrivals
            real = [estimated_bits(link, arrivals, codes) for link in arrivals.beams]
            found.append([real, [ideal_bits(link, arrivals) for link in arrivals.beams]])

    watched(scenario, score, REAL | changes)
    return np.moveaxis(found, 1, 0)


@pytest.mark.parametrize("network", NETWORKS)
def test_with_exact_csi_it_equals_the_ideal_receiver_in_every_round(network):
    scenario, changes = NETWORKS[network]
    real, ideal = both_rates(scenario, SMALL | changes)
    assert len(real) == 3
    assert ideal.mean() > 0.3
    np.testing.assert_allclose(real, ideal, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {"training.protocol": "iwf"},
        {"training.protocol": "max-sinr"},
        {"training.protocol": "prd-plus"},
        {"training.schedule": "random"},
        {"training.blocks": 2, "training.start": "warm"},
        {"links.l5.streams": 2, "links.l1.streams": 1},
        {"nodes.R1.max_power": 0.01, "nodes.T3.max_power": 5.0},
        {"band.subbands": 3, "band.profile": "independent"},
        {"events": [{"round": 1.5, "kind": "join", "link": "l1"}]},
        {"events": [{"round": 1.5, "kind": "leave", "link": "l2"}]},
        {"events": [{"round": 1.0, "kind": "miss", "node": "R3"}]},
        {"events": [{"round": 2.5, "kind": "miss", "node": "R2"}]},
        {"events": [{"round": 1.5, "kind": "miss", "node": "T1"}]},
        {"events": [{"round": 0.5, "kind": "fail", "node": "R2"}]},
        {"events": [{"round": 1.5, "kind": "fail", "node": "T3"}]},
    ],
    ids=str,
)
def test_the_two_stay_equal_whatever_the_nodes_do(changes):
    ideal, real = (emulator.run("bmac5", SMALL | changes | more).dataset for more in ({}, REAL))
    for name in ("power", "rate_bits", "data_rate_bits"):
        np.testing.assert_allclose(real[name], ideal[name], rtol=1e-7, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("network", NETWORKS)
def test_it_never_exceeds_the_ideal_receiver(network):
    scenario, changes = NETWORKS[network]
    errors = PILOT | {"radio.speed_kmh": 20.0, "radio.calibration_error_db": 0.5}
    errors |= {"tdd.data_ms": 0.1, "estimation.demodulation_period_ms": 9.0}
    real, ideal = both_rates(scenario, changes | errors | {"trials": 3, "training.rounds": 1.5})
    assert (real <= ideal + 1e-10).all()
    assert 0.3 < real.sum() / ideal.sum() < 0.999


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["floor", "sample", "structured"])
def test_its_loss_falls_as_one_over_the_pilot_length(estimator):
    def loss(length):
        changes = {"estimation.pilot_length": length, "estimation.covariance": estimator}
        real, ideal = both_rates("bmac5", PILOT | changes | {"trials": 12, "training.rounds": 0.5})
        return (ideal - real).mean()

    assert 8 < loss(64) / loss(1024) < 32


def through_the_filters(snapshot, count):
    """Send Gaussian symbols over the true channel. Return each link's codewords and outputs."""
    random, air, (headers, filters) = np.random.default_rng(5), snapshot.air, snapshot.codes

    def normal(*shape):
        return random.normal(size=(*shape, count, 2)) @ [1, 1j] / np.sqrt(2)

    beams = {
        link.name: sent.beams
        for node in air.direction.sent_by
        for link, sent in zip(
            snapshot.radios[node].settings.links, snapshot.radios[node].sent, strict=True
        )
    }
    streams = {link: normal(len(each), each.shape[-1]) for link, each in beams.items()}
    codewords = {
        link: streams[link] + sum(a @ streams[k] for k, a in headers[link].factors.items())
        for link in beams
    }
    found = {}
    for link, receiver in air.direction.hearer.items():
        heard = sum(
            air.channels[receiver, sender] @ beams[k] @ streams[k]
            for k, sender in air.direction.sender.items()
            if (receiver, sender) in air.channels
        )
        output = filters[link].forward @ (heard + normal(*heard.shape[:2]))
        assert not np.tril(filters[link].feedback[link]).any()
        output -= sum(taps @ codewords[k] for k, taps in filters[link].feedback.items())
        found[link] = codewords[link], output
    return found


@pytest.mark.parametrize(
    ("scenario", "changes"), [("mac4", {}), ("bc4", {}), ("bmac5", {}), ("x2", DOUBTFUL)]
)
def test_symbols_sent_through_the_filters_show_the_claimed_sinr(scenario, changes):
    count, claims = 20_000, {}

    def measure(snapshot):
        if snapshot.half_round.round != 1.5:
            return
        for link, (codeword, output) in through_the_filters(snapshot, count).items():
            # What is left of a codeword after its best fit to the output: 1/(1 + SINR), if no DPC.
            energy = np.maximum((abs(output) ** 2).sum(axis=-1, keepdims=True), 1e-300)
            gain = (codeword * output.conj()).sum(axis=-1, keepdims=True) / energy
            measured = -np.log((abs(codeword - gain * output) ** 2).mean(axis=-1))
            claimed = stream_nats(link, snapshot.arrivals, snapshot.codes)
            np.testing.assert_allclose(measured, claimed, atol=4.5 / np.sqrt(count), err_msg=link)
            claims[link] = np.maximum(claimed.sum(axis=-1), 0) / np.log(2)

    errors = {"estimation.pilot_length": 24, "radio.calibration_error_degrees": 5.0}
    changes = changes | errors | PILOT | REAL | {"trials": 2, "training.rounds": 1.5}
    record = watched(scenario, measure, changes)
    claimed = np.stack([claims[link] for link in sorted(claims)], axis=-1)
    ideal = record["ideal_rate_bits"]
    np.testing.assert_allclose(record["rate_bits"][:, -1], np.minimum(claimed, ideal))
    # The test can tell the two receivers apart.
    assert (ideal - claimed).max() > 20 / np.sqrt(count)


def test_a_wrong_costa_factor_gives_costas_own_formula():
    """Costa (1983), equation 6: R(α) = log P(P + Q + N) / (PQ(1 - α)² + N(P + α²Q))."""
    tables = {"topology": {"kind": "bc", "users": 2, "antennas": 1, "target_bits": 2.0}}
    checked = []

    def check(snapshot):
        if snapshot.codes is None:
            return
        heard = {k: snapshot.arrivals.signature("R2", k)[:, 0, 0] for k in ("l1", "l2")}
        p, q = abs(heard["l2"]) ** 2, abs(heard["l1"]) ** 2
        for alpha in (0.0, 0.4, 1.0):
            factor = (alpha * heard["l1"] / heard["l2"])[:, None, None]
            header = Header(np.ones((len(p), 1), dtype=bool), {"l1": factor})
            codes = snapshot.codes._replace(headers={**snapshot.codes.headers, "l2": header})
            expected = np.log(p * (p + q + 1) / (p * q * (1 - alpha) ** 2 + p + alpha**2 * q))
            np.testing.assert_allclose(stream_nats("l2", snapshot.arrivals, codes)[:, 0], expected)
            checked.append(alpha)

    watched(tables, check, REAL | {"trials": 5, "training.rounds": 0.5})
    assert len(checked) == 3


def test_a_decoded_dirty_paper_codeword_cannot_be_cancelled_in_full():
    ideal, real = (emulator.run("x2", SMALL | DOUBTFUL | more).rate_bits for more in ({}, REAL))
    np.testing.assert_allclose(real[..., [0, 1, 3]], ideal[..., [0, 1, 3]], rtol=1e-8)
    assert (real[..., 2] <= ideal[..., 2]).all()
    assert (real[..., 2] < ideal[..., 2] - 0.01).any()


@pytest.mark.parametrize("model", ["exact", "pilot"])
def test_dead_idle_and_runaway_links_get_finite_rates(model):
    blocks = [[1.0, 3.0, None], [3.0, 1.0, None], [None, None, 0.0]]
    changes = {"estimation.model": model, "training.rounds": 19.5, "trials": 2}
    dataset = emulator.run(pairs(blocks, [3.0, 3.0, 1.0], REAL | changes)).dataset
    assert dataset["power"].max() > 1e4
    rates = dataset["rate_bits"].values
    assert (rates[..., 2] == 0).all()
    np.testing.assert_allclose(rates[:, -1], dataset["ideal_rate_bits"], rtol=0.05)
