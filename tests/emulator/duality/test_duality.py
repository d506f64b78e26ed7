"""Sections III and IV-A, on ragged random networks. Odd seeds have colour and weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emulator
from emulator import InputError, duality
from tests.emulator.solvers.networks import (
    dagger,
    gaussian,
    matrix_power,
    politeness_error,
    ragged,
    trace,
)

SEEDS = pytest.mark.parametrize("seed", range(12))


def case(seed):
    network = ragged(seed, coloured=seed % 2 == 1)
    return network, network.random_covariances(seed)


def precoder(streams, name):
    return streams.transmit[name] * np.sqrt(streams.power[:, None, streams.link == name])


@SEEDS
def test_receivers_and_cross_talk_are_equations_8_and_11(seed):
    network, _ = case(seed)
    rng = np.random.default_rng(seed)
    roots = [gaussian(rng, 3, w.shape[-1], rng.integers(1, 6)) for w in network.weights]
    covariances = [root @ dagger(root) for root in roots]
    streams = duality.mmse_sic(network.problem, roots)
    index = [(n, m) for n, root in enumerate(roots) for m in range(root.shape[-1])]
    for row, (n, m) in enumerate(index):
        arriving = network.channels[n][n] @ roots[n]
        later = arriving[..., m + 1 :]
        total = network.omega(covariances, n) + later @ dagger(later)
        r = np.linalg.solve(total, arriving[..., [m]])
        r /= np.sqrt(dagger(r) @ network.noise[n] @ r)
        assert_allclose(streams.receive[f"l{n + 1}"][..., [m]], r, atol=1e-9)
        for column, (k, j) in enumerate(index):
            t = streams.transmit[f"l{k + 1}"][..., [j]]
            heard = j > m if k == n else network.coupling[n, k]
            expected = heard * abs(dagger(r) @ network.channels[n][k] @ t).ravel() ** 2
            assert_allclose(streams.cross_talk[:, row, column], expected, atol=1e-9)
    assert_allclose(streams.rate_bits(), network.bits(covariances), rtol=1e-9)


@SEEDS
def test_lemma_1_the_same_sinrs_for_the_same_total(seed):
    network, covariances = case(seed)
    streams = duality.decompose(network.problem, covariances)
    q, sinr = streams.dual_power(), streams.sinr()
    assert_allclose(streams.reverse_sinr(q), sinr, rtol=1e-9)
    assert_allclose(q.sum(axis=-1), network.cost(covariances), rtol=1e-9)
    printed = np.diag(streams.gain[0] / sinr[0]) - streams.cross_talk[0].T
    assert_allclose(q[0], np.linalg.solve(printed, np.ones(len(printed))), rtol=1e-8)


@SEEDS
def test_theorem_1_the_dual_has_at_least_the_rates_at_the_same_cost(seed):
    network, covariances = case(seed)
    dual = duality.covariance_transformation(network.problem, covariances)
    listed, forward = list(dual.values()), network.bits(covariances)
    assert (network.reverse.bits(listed) >= forward * (1 - 1e-9)).all()
    assert_allclose(network.reverse.cost(listed), network.cost(covariances), rtol=1e-9)
    assert_allclose(duality.rate_bits(network.problem, covariances), forward, rtol=1e-9)
    reverse = duality.rate_bits(network.problem.reverse(), dual)
    assert_allclose(reverse, network.reverse.bits(listed), rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_theorem_3_one_polite_link_has_a_polite_dual(seed):
    network, covariances = case(seed + 20)
    problem, n = network.problem, np.argmax([w.shape[-1] for w in network.weights])
    for _ in range(60):
        dual = list(duality.covariance_transformation(problem, covariances).values())
        own = matrix_power(network.reverse.omega(dual, n), -0.5)
        white = matrix_power(network.omega(covariances, n), -0.5) @ network.channels[n][n] @ own
        gains, vectors = np.linalg.eigh(dagger(white) @ white)
        depths = np.maximum(3 / gains[:, -1:] - 1 / np.maximum(gains, 1e-12), 0)
        covariances[n] = own @ (vectors * depths[:, None]) @ dagger(vectors) @ own
    dual = list(duality.covariance_transformation(problem, covariances).values())
    assert politeness_error(network, covariances, dual, n).max() < 1e-9
    assert politeness_error(network.reverse, dual, covariances, n).max() < 1e-9
    assert not emulator.certify(covariances, problem).holds.any()


@SEEDS
@pytest.mark.parametrize("count", [None, 5])
def test_theorem_4_equal_sinr(seed, count):
    network, covariances = case(seed)
    streams = duality.decompose(network.problem, covariances, "equal_sinr", count)
    for n, name in enumerate(streams.transmit):
        sinr, root = streams.sinr()[:, streams.link == name], precoder(streams, name)
        assert sinr.shape[1] == (count or np.linalg.matrix_rank(covariances[n][0]))
        wanted = 2 ** (network.bits(covariances)[:, [n]] / sinr.shape[1]) - 1
        assert_allclose(sinr / wanted, 1, rtol=1e-8)
        assert_allclose(root @ dagger(root), covariances[n], atol=1e-9)


@SEEDS
@pytest.mark.parametrize("count", [None, 5])
def test_theorem_5_equal_power(seed, count):
    network, covariances = case(seed)
    streams = duality.decompose(network.problem, covariances, "equal_power", count)
    for n, name in enumerate(streams.transmit):
        power, root = streams.power[:, streams.link == name], precoder(streams, name)
        share = trace(covariances[n] @ network.weights[n]) / power.shape[1]
        assert_allclose(power / share[:, None], 1, rtol=1e-9)
        assert_allclose(root @ dagger(root), covariances[n], atol=1e-9)
    assert_allclose(streams.rate_bits(), network.bits(covariances), rtol=1e-9)


def test_streams_without_power_or_gain_are_left_out_of_15():
    problem = emulator.Problem([[np.diag([1.0, 0.0]), np.ones((2, 1))], [np.ones((1, 2)), 1]], 1)
    streams = duality.decompose(problem, [np.diag([3.0, 2.0]), 0], streams=[3, 1])
    assert_allclose(streams.dual_power(), [[3, 0, 0, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: duality.equal_power_precoder(np.eye(3), 2), "rank 3"),
        (lambda: duality.equal_power_precoder([[1, 2], [0, 1]]), "not Hermitian"),
        (lambda: duality.equal_sinr_precoder(np.eye(3), np.eye(2)), "does not fit"),
        (lambda: duality.decompose("ic3", 1.0, "equal"), "Did you mean"),
        (lambda: duality.rate_bits("ic3", {"l1": 1.0}), "'l2'.*missing"),
        (lambda: duality.mmse_sic("ic3", [np.eye(3)] * 3), r"Give \(4, streams\)"),
        (
            lambda: duality.covariance_transformation(emulator.Problem(np.ones((2, 2)), 1), 1e30),
            "rounding",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
