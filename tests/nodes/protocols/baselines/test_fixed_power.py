"""Minimum leakage, Max-SINR and direct least squares."""

import numpy as np
import pytest

import emulator
from tests.nodes.protocols.baselines.cases import PILOTS, dagger, pairs, sum_rates
from tests.support import watched


def leakages(scenario, rounds):
    """Return Σ Tr(U†(Ω - I)U) with each receiver's best U, shaped (round, trial)."""
    found = []

    def note(snapshot):
        if snapshot.half_round.forward:
            values = [
                np.linalg.eigvalsh(truth.interference)[:, : truth.streams.shape[-1]] - 1
                for truth in snapshot.truth.values()
            ]
            found.append(np.sum(values, axis=(0, 2)))

    watched(scenario, note, {"training.protocol": "min-leakage", "training.rounds": rounds})
    return np.array(found)


def test_leakage_goes_to_zero_for_three_two_by_two_pairs():
    leakage = leakages(pairs(streams=1, power_db=0), 300.5)
    assert (np.diff(leakage, axis=0) <= 1e-12).all()
    assert np.median(leakage[-1] / leakage[0]) < 1e-9
    assert (leakage[-1] < 1e-3 * leakage[0]).all()


def test_leakage_never_rises_but_stays_where_pairs_cannot_align():
    scenario = pairs(5, 4, streams=2) | {
        "nodes": {"T1": {"max_power": 3.0}, "R2": {"max_power": 0.1}}
    }
    leakage = leakages(scenario, 30.5)
    assert (np.diff(leakage, axis=0) <= 1e-9).all()
    assert (leakage[-1] > 1).all()


@pytest.mark.parametrize("protocol", ["min-leakage", "max-sinr-fixed", "direct-ls"])
def test_a_lone_stream_rides_the_strongest_mode(protocol):
    scenario = emulator.load_scenario(pairs(1, 3, streams=1), {"training.rounds": 2.5})
    gain = np.linalg.svd(scenario.channels()["R1", "T1"], compute_uv=False)[:, 0] ** 2
    np.testing.assert_allclose(sum_rates(scenario, protocol)[:, -1], np.log2(1 + 100 * gain))


def gomadam(h, rounds, streams=2, antennas=3):
    """Return Max-SINR's beams, by the paper's own formula, stream by stream."""

    def filters(channel, beams):
        found = []
        for k in range(3):
            heard = [channel(k, j) @ beams[j] * np.sqrt(100 / streams) for j in range(3)]
            total = np.eye(antennas) + sum(f @ dagger(f) for f in heard)
            columns = [np.linalg.solve(total - np.outer(f, f.conj()), f) for f in heard[k].T]
            found.append(np.stack([u / np.linalg.norm(u) for u in columns], axis=1))
        return found

    v = [np.fft.fft(np.eye(antennas), norm="ortho")[:, :streams]] * 3
    for _ in range(rounds):
        v = filters(lambda k, j: dagger(h[j][k]), filters(lambda k, j: h[k][j], v))
    return v


@pytest.mark.parametrize("protocol", ["max-sinr-fixed", "direct-ls"])
def test_with_exact_csi_they_are_the_classical_max_sinr(protocol):
    changes = {"trials": 1, "training.rounds": 4.5, "training.first_beams": "dft"}
    scenario = emulator.load_scenario(pairs(antennas=3, streams=2), changes)
    channels, result = scenario.channels(), emulator.run(scenario, protocol=protocol)
    h = [[channels[f"R{k}", f"T{j}"][0] for j in (1, 2, 3)] for k in (1, 2, 3)]
    for link, beams in zip(result.links, gomadam(h, 4), strict=True):
        np.testing.assert_allclose(
            result.covariance(link)[0], 50 * beams @ dagger(beams), atol=1e-8
        )


@pytest.mark.parametrize("protocol", ["direct-ls", "max-sinr-fixed", "min-leakage"])
@pytest.mark.parametrize("kind", ["interference", "mac", "bc"])
def test_they_tend_to_their_exact_forms_as_pilots_lengthen(protocol, kind):
    scenario = pairs(kind=kind, streams=1, power_db=10)
    if (protocol, kind) in (("min-leakage", "mac"), ("min-leakage", "bc")):
        # A link that hears nobody has no weakest direction, so noise would choose one.
        scenario["topology"]["cancellation"] = False
    changes = {"training.rounds": 2.5, "trials": 12}
    exact = sum_rates(scenario, protocol.replace("direct-ls", "max-sinr-fixed"), changes)[:, -1]
    errors = [
        np.abs(sum_rates(scenario, protocol, changes | pilots)[:, -1] - exact).mean()
        for length in (8, 2048)
        for pilots in [PILOTS | {"estimation.pilot_length": length}]
    ]
    assert errors[1] < min(0.1, errors[0] / 4)


def test_direct_least_squares_needs_no_sequence_of_its_own():
    changes = PILOTS | {"estimation.pilot_length": 6, "training.first_beams": "dft"}
    assert (sum_rates(pairs(8, streams=1), "direct-ls", changes) > 0).all()
    with pytest.raises(emulator.InputError, match="at least 8"):
        sum_rates(pairs(8, streams=1), "max-sinr-fixed", changes)
