"""Large matrices and long blocks, on both paths, against their plain formulas."""

from dataclasses import replace

import numpy as np
import pytest

import emulator
from channels import linalg
from channels.linalg import compiled
from channels.propagation.air import Air, Direction
from channels.randomness import Stream
from emulator.engine.plan import prepare
from emulator.engine.run import run_plan
from nodes.pilots import PilotBook
from nodes.signalling.fitting import fitted, shared_span
from tests.channels.linalg.matrices import assert_close, covariance, normal, on_path


@pytest.mark.parametrize("kernels", [False, True])
@pytest.mark.parametrize("size", [17, 32, 45, 64, 128, 130])
def test_the_whitener_is_the_inverse_cholesky_factor(size, kernels, unaided):
    omega = covariance(3, size)
    for given in (omega, linalg.transpose(omega), np.asfortranarray(omega)):
        found = on_path(kernels, linalg.whitener, given)
        grown = given * (1 + 8 * size * np.finfo(float).eps * np.eye(size))
        assert_close(found, linalg.adjoint(np.linalg.inv(np.linalg.cholesky(grown))), 1e-11)
        assert not np.tril(found, -1).any()
        np.testing.assert_array_equal(on_path(kernels, linalg.whitener, given[1:2]), found[1:2])


@pytest.mark.parametrize("kernels", [False, True])
def test_a_large_whitener_survives_a_strong_interferer_and_refuses_nonsense(kernels):
    omega = np.eye(40) + 1e20 * linalg.gram(normal(3, 40, 2))
    assert np.isfinite(on_path(kernels, linalg.whitener, omega)).all()
    omega[1, 30, 30] = -1
    with pytest.raises(np.linalg.LinAlgError):
        on_path(kernels, linalg.whitener, omega)


@pytest.mark.parametrize("shape", [(2, 64), (64, 2), (1, 256), (8, 32)], ids=str)
def test_the_modes_of_a_large_array_and_a_small_one(shape, unaided):
    a = normal(19, *shape)
    for found, expected in zip(compiled.eigenmodes(a), linalg.eigenmodes(a), strict=True):
        assert_close(found, expected, 1e-11)


def test_products_and_norms_of_long_blocks():
    a, b = normal(3, 20, 70), normal(3, 2, 70, seed=1)
    assert_close(linalg.gram(a), np.einsum("tik,tjk->tij", a, a.conj()), 1e-13)
    assert_close(linalg.correlation(b, a), np.einsum("tik,tjk->tij", b, a.conj()), 1e-13)
    assert_close(linalg.power(a[..., ::2]), (np.abs(a[..., ::2]) ** 2).sum(axis=(1, 2)), 1e-13)


def test_the_fft_makes_the_same_pilots_as_the_sequences():
    book = PilotBook(45, 40, {"a": range(3, 20), "b": range(20, 37)}, {})
    weights = {"a": normal(2, 17, 17), "b": normal(2, 17, 5, seed=1)}
    expected = weights["a"] @ book.orthogonal("a") + weights["b"] @ book.orthogonal("b")[:5]
    assert_close(book.superposed(weights), expected, 1e-13)


@pytest.mark.parametrize("forward", [True, False])
def test_the_air_in_one_product_is_the_sum_over_the_pairs(forward):
    layout = {"topology.coupling_threshold_db": -20.0, "topology.station_antennas": 16}
    network = emulator.load_scenario("cellular", layout).network
    direction, noise = Direction.of(network, forward=forward), Stream.from_seed(1, range(2))
    size = {name: node.antennas for name, node in network.nodes.items()}
    pairs = [(node, k) for node, each in direction.listeners.items() for k in each.senders]
    assert direction.is_dense and len(pairs) < len(direction.rows) * len(direction.columns)
    channels = {(a, b): normal(2, size[a], size[b], seed=n) for n, (a, b) in enumerate(pairs)}
    blocks = {node: normal(2, size[node], 30, seed=n) for n, node in enumerate(direction.sent_by)}
    for node, heard in Air(direction, channels).carry(blocks, noise).items():
        signal = sum(channels[to, of] @ blocks[of] for to, of in pairs if to == node)
        assert_close(heard, signal + noise.child(node).complex_normal(size[node], 30), 1e-13)


@pytest.mark.parametrize("size, widths", [(17, [1]), (64, [2, 2]), (45, [3] * 16), (20, [7] * 7)])
def test_a_large_covariance(size, widths):
    noise = covariance(3, size)
    paths = [
        (linalg.transpose(normal(3, 7, size, seed=n)), normal(3, 7, width, seed=50 + n))
        for n, width in enumerate(widths)
    ]
    expected = noise + sum(
        np.einsum("tia,tak,tjb,tbk->tij", h, b, h.conj(), b.conj()) for h, b in paths
    )
    assert_close(on_path(True, linalg.received_covariance, noise, paths), expected, 1e-13)


@pytest.mark.parametrize("kernels", [False, True])
@pytest.mark.parametrize("removed", [["a"], ["b", "a"], ["c", "a", "b"]])
def test_links_that_share_a_span_find_the_least_squares_residue(removed, kernels):
    stream = Stream.from_seed(1, range(3))
    rows = {"a": range(2), "b": range(2, 5), "c": range(5, 6)}
    book = PilotBook(40, 6, rows, {name: stream.child(name) for name in rows})
    symbols = {name: book.symbols(name, 0) for name in rows}
    # A difference of scatters would not survive the link's own signal, 80 dB above all else.
    heard = normal(3, 18, 40) + 1e4 * normal(3, 18, len(rows[removed[0]])) @ symbols[removed[0]]
    known = np.concatenate([symbols[name] for name in removed], axis=1)
    left = heard - heard @ np.linalg.pinv(known) @ known
    with linalg.use_kernels(kernels):
        span = shared_span(heard, symbols, book)
        found = fitted(heard, removed, symbols, book)._replace(span=lambda: span).scatter()
    assert span is not None
    assert_close(found, left @ linalg.adjoint(left), 1e-10)


@pytest.mark.parametrize("kernels", [False, True])
@pytest.mark.parametrize("model, antennas", [("exact", 33), ("pilot", 16), ("pilot", 19)])
def test_a_large_arrays_trial_does_not_depend_on_its_batch(model, antennas, kernels):
    changes = {"topology.cells": 2, "topology.station_antennas": antennas, "trials": 3}
    changes |= {"estimation.model": model, "training.rounds": 1.5}
    plan = replace(prepare(emulator.load_scenario("cellular", changes)), kernels=kernels)
    together, singly = (run_plan(replace(plan, batch_trials=n)) for n in (3, 1))
    np.testing.assert_array_equal(together.rate_bits, singly.rate_bits)
