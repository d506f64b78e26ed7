"""Large matrices and long blocks, on both paths, against their plain formulas."""

import numpy as np
import pytest

import emulator
from channels import linalg
from channels.linalg import compiled
from channels.propagation.air import Air, Direction
from channels.randomness import Stream
from nodes.pilots import PilotBook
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
