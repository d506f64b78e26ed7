"""Both paths on rank-deficient, zero and badly scaled matrices, against known answers."""

import numpy as np
import pytest

from channels import linalg
from nodes.waterfilling import Modes, cap_factor, level_for_rate
from tests.channels.linalg.matrices import assert_close, covariance, normal, on_path, with_values

SHAPES = [(4, 4), (4, 7), (7, 4)]
SPECTRA = {
    "zero": [0, 0, 0, 0],
    "rank one": [3, 0, 0, 0],
    "rank three": [3, 2, 1, 0],
    "equal": [2, 2, 2, 2],
    "clustered": [1 + 1e-7, 1 + 1e-10, 1, 1 - 1e-13],
    "graded": [1, 1e-4, 1e-8, 1e-12],
}


@pytest.fixture(params=["numpy", "kernels"])
def path(request, unaided):
    with linalg.use_kernels(request.param == "kernels"):
        yield


def check_modes(a, values):
    gains, vectors = linalg.eigenmodes(a)
    values, unit = np.broadcast_to(values, gains.shape), np.eye(gains.shape[1])
    size = values[:, :1] + (values[:, :1] == 0)
    assert (np.abs(np.sqrt(gains) - values) <= 1e-13 * size).all()
    assert (gains[values == 0] == 0).all() and (np.diff(gains) <= 0).all()
    assert np.abs(linalg.adjoint(vectors) @ vectors - unit).max() < 1e-13
    assert np.abs(vectors[:, 0].imag).max() < 1e-15 and vectors[:, 0].real.min() > -1e-15
    images = a @ vectors / size[..., None]
    squares = (values / size)[:, None] ** 2 * unit
    assert np.abs(linalg.adjoint(images) @ images - squares).max() < 1e-13


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_eigenmodes_find_a_known_spectrum_at_any_scale(path, shape, spectrum):
    for scale in (1e-130, 1e-7, 1.0, 1e140):
        values = scale * np.array(SPECTRA[spectrum])
        check_modes(with_values(values, *shape), values)


@pytest.mark.parametrize("shape", [*SHAPES, (2, 2), (16, 16)], ids=str)
def test_eigenmodes_of_sparse_and_unevenly_scaled_matrices(path, shape):
    generator = np.random.default_rng(5)
    whole = generator.integers(-1, 2, (300, *shape)) * (generator.random((300, *shape)) < 0.4)
    rows = 10.0 ** generator.integers(-40, 40, (300, shape[0], 1))
    columns = 10.0 ** generator.integers(-9, 9, (300, 1, shape[1]))
    dense = normal(300, *shape)
    for a in (whole + 0j, np.ones((1, *shape), complex), dense * rows, dense * columns):
        check_modes(a, np.linalg.svd(a, compute_uv=False))


def test_a_hard_trial_does_not_disturb_its_neighbours(path):
    easy = normal(12, 4, 4)
    hard = np.concatenate([with_values(values, 4, 4, trials=1) for values in SPECTRA.values()])
    together = linalg.eigenmodes(np.concatenate([hard, easy]))
    for found, *alone in zip(together, *map(linalg.eigenmodes, (hard, easy)), strict=True):
        np.testing.assert_array_equal(found, np.concatenate(alone))


@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1.0, 1e6])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_rates_keep_their_relative_accuracy(path, shape, scale, spectrum):
    values, noise = scale * np.array(SPECTRA[spectrum]), 1e-17 * covariance(20, shape[0])
    signal = np.linalg.cholesky(noise) @ with_values(values, *shape)
    expected = np.log1p(values**2).sum()
    np.testing.assert_allclose(linalg.mutual_information(signal, noise), expected, rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_whitener_serves_antennas_of_very_different_strength(path, scale):
    gains = np.array([1e-20, 1.0, 1e20, 1e-5])
    omega = scale * covariance(20, 4) * np.outer(gains, gains)
    w = linalg.whitener(omega)
    assert np.abs(linalg.adjoint(w) @ omega @ w - np.eye(4)).max() < 1e-12
    assert not np.tril(w, -1).any()


def test_whitener_survives_an_interferer_that_rounds_the_noise_away(path):
    interferer = 1e12 * normal(200, 4, 1)
    w = linalg.whitener(np.eye(4) + linalg.gram(interferer))
    np.testing.assert_allclose(linalg.power(linalg.adjoint(w) @ interferer), 1, rtol=1e-9)


@pytest.mark.parametrize(
    "values", [[0, 0, 0, 0], [5, 0, 0, 0], [1, 1, 1, 1], [3, -3, 0.5, -1e-3], [1e9, 2, 0.5, 0]]
)
@pytest.mark.parametrize("scale", [1e-100, 1.0, 1e100])
def test_the_floor_raises_only_the_eigenvalues_below_it(path, values, scale):
    vectors, values = np.linalg.qr(normal(20, 4, 4))[0], scale * np.array(values)
    a, expected = ((vectors * v) @ linalg.adjoint(vectors) for v in (values, values.clip(scale)))
    assert_close(linalg.floor_eigenvalues(a, scale), expected, 1e-13)


def test_levels_for_dead_faint_and_hopeless_links(path):
    gains = np.array([[0, 0], [4, 0], [4, 1], [1e-300, 1e-310], [1e-320, 0], [1, 1], [1e300, 1.0]])
    nats = np.log([2, 4, 1, 2, 2, 1e300, 2])
    expected = [0, 1, 0, 2e300, 0, np.exp(200), 2e-300]
    np.testing.assert_allclose(level_for_rate(gains, nats), expected, rtol=1e-12)


def test_a_cap_is_met_exactly_with_dead_modes(path):
    modes = [Modes(*linalg.eigenmodes(with_values(SPECTRA[name], 4, 4))) for name in SPECTRA]
    levels = [level_for_rate(link.gains, 6.0) for link in modes]
    factor = cap_factor(modes, levels, 2.5)
    beams = [link.beams(factor * level) for link, level in zip(modes, levels, strict=True)]
    np.testing.assert_allclose(sum(map(linalg.power, beams)), 2.5, rtol=1e-12)


@pytest.mark.parametrize("kernels", [False, True])
def test_input_that_has_no_answer_raises_on_both_paths(kernels):
    indefinite, poisoned = covariance(20, 3), normal(20, 3, 3)
    indefinite[17, 2, 2], poisoned[17, 1, 2] = -1, np.nan
    for function, *arguments in [
        (linalg.whitener, indefinite),
        (linalg.mutual_information, normal(20, 3, 2), indefinite),
        (linalg.mutual_information, poisoned, covariance(20, 3)),
        (linalg.eigenmodes, poisoned),
    ]:
        with pytest.raises(np.linalg.LinAlgError):
            on_path(kernels, function, *arguments)


def test_numpy_takes_over_only_the_trials_that_a_kernel_gives_up():
    a = normal(20, 3, 3)
    before = on_path(True, linalg.eigenmodes, a)[1]
    a[7] *= 1e-315
    after = on_path(True, linalg.eigenmodes, a)[1]
    np.testing.assert_array_equal(after[7], linalg.eigenmodes(a)[1][7])
    np.testing.assert_array_equal(np.delete(after, 7, 0), np.delete(before, 7, 0))
