"""Each kernel against its NumPy definition, on ordinary input."""

import numpy as np
import pytest

from channels import linalg
from channels.linalg import compiled
from nodes import waterfilling
from tests.channels.linalg.matrices import assert_close, covariance, normal, on_path

TRIALS = 37
SHAPES = [(1, 1), (1, 4), (4, 1), (2, 2), (3, 3), (4, 4), (2, 8), (8, 2), (5, 7), (8, 8), (16, 16)]


def calls(m, n, length=70):
    """Return (function, arguments) for every operation. Each array has a trial axis."""
    a, b, own = normal(TRIALS, m, n), normal(TRIALS, n, m, seed=1), covariance(TRIALS, m)
    paths = [(normal(TRIALS, m, k, seed=k), normal(TRIALS, k, 6 - k)) for k in (1, 5, 3)]
    blocks = [(normal(TRIALS, m, k, seed=k), normal(TRIALS, k, length)) for k in (1, 5, 3, 2)]
    heard, sent = normal(TRIALS, m, length), normal(TRIALS, n, length, seed=1)
    gains, directions = linalg.eigenmodes(a)
    level = np.linspace(0, 2, TRIALS)
    words = np.random.default_rng(0).integers(2**64, size=(TRIALS, m, n), dtype=np.uint64)
    found = [
        (linalg.laid_out, (a,)),
        (linalg.product, (a, b)),
        (linalg.gram, (a,)),
        (linalg.column_powers, (a,)),
        (linalg.power, (a,)),
        (linalg.received_covariance, (own, [(a, b)])),
        (linalg.received_covariance, (own, paths)),
        (linalg.received_signal, (heard, blocks)),
        (linalg.whitener, (own,)),
        (linalg.eigenmodes, (a,)),
        (linalg.whitened_modes, (a, linalg.whitener(covariance(TRIALS, n)))),
        (linalg.mutual_information, (a, own)),
        (linalg.complex_normals, (words,)),
        (waterfilling.lowest_level, (gains, 5 * level, 200.0)),
        (waterfilling.beams_at_level, (gains, directions, level)),
        (waterfilling.power_at_level, (gains, directions, level)),
    ]
    if m * max(m, n) < compiled.BLAS_WINS:
        found += [(linalg.product, (a, sent)), (linalg.gram, (heard,))]
        found += [(linalg.correlation, (heard, sent))]
    return found


def answers(function, *arguments):
    found = function(*arguments)
    assert found is not None, function.__name__
    return found if isinstance(found, tuple) else (found,)


def kernel_answers(function, *arguments):
    return answers(getattr(compiled, function.__name__), *arguments)


def changed(value, change):
    if isinstance(value, list | tuple):
        return type(value)(changed(item, change) for item in value)
    return change(value) if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_kernels_agree_with_numpy(shape, unaided):
    for function, arguments in calls(*shape):
        both = kernel_answers(function, *arguments), answers(function, *arguments)
        for found, expected in zip(*both, strict=True):
            assert_close(found, expected, 1e-11)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 16])
def test_eigenpairs_agree_with_numpy_up_to_their_phases(size, unaided):
    a = covariance(TRIALS, size) - 4 * np.eye(size)
    (values, vectors), expected = on_path(True, linalg.eigenpairs, a), np.linalg.eigh(a)
    assert_close(values, expected.eigenvalues, 1e-12)
    overlaps = np.abs(linalg.adjoint(vectors) @ expected.eigenvectors)
    assert_close(overlaps, np.broadcast_to(np.eye(size), a.shape), 1e-9)


@pytest.mark.parametrize("part", [np.s_[:1], np.s_[3:19], np.s_[20:], np.s_[::-2]], ids=str)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(4, 4), (3, 5)], ids=str)
def test_a_trial_gets_the_same_bits_in_any_batch_and_layout(shape, order, part):
    for function, arguments in calls(*shape):
        some = changed(arguments, lambda array: np.asarray(array, order=order)[part])
        both = kernel_answers(function, *some), kernel_answers(function, *arguments)
        for found, whole in zip(*both, strict=True):
            np.testing.assert_array_equal(found, whole[part], function.__name__)


def test_kernels_leave_their_arguments_alone_and_accept_no_trials():
    for function, arguments in calls(3, 4):
        copies = changed(arguments, np.copy)
        changed(arguments, lambda array: array.setflags(write=False))
        kernel_answers(function, *arguments)
        np.testing.assert_equal(arguments, copies)
        assert not len(kernel_answers(function, *changed(arguments, lambda array: array[:0]))[0])


@pytest.mark.parametrize("length", [17, 32, 64, 75, 128, 300])
def test_sequences_may_serve_all_trials(length):
    sequences, block = normal(3, length), normal(TRIALS, 2, length)
    for function, arguments in [
        (linalg.product, (normal(TRIALS, 2, 3), sequences)),
        (linalg.correlation, (block, sequences)),
        (linalg.modulated, (sequences, block[:, 0])),
    ]:
        assert_close(*kernel_answers(function, *arguments), function(*arguments), 1e-13)


@pytest.mark.parametrize(("trials", "rows", "length"), [(3000, 1, 17), (5, 4, 64), (2, 7, 301)])
@pytest.mark.parametrize("first_trial", [0, 999_999_937])
def test_noise_is_numpys_stream_wherever_a_batch_starts(first_trial, trials, rows, length):
    paths = [(normal(trials, rows, k), normal(trials, k, length)) for k in (1, 16, 3, 2)]
    arguments = 2**127 + 5, first_trial, paths
    assert_close(compiled.noisy_signal(*arguments), linalg.noisy_signal(*arguments), 1e-13)


def test_normals_agree_at_the_ends_of_their_range():
    magnitudes = [0, 1, 2**20, 2**39, 2**40 - 2, 2**40 - 1]
    phases = [0, 1, 2**22, 2**23, 3 * 2**22, 2**24 - 1]
    words = np.array([m << 24 | p for m in magnitudes for p in phases], dtype=np.uint64)
    assert_close(compiled.complex_normals(words), linalg.complex_normals(words), 4e-15)


@pytest.mark.parametrize(
    "a", [normal(3, 17, 17), normal(2, 3, 4, 4), normal(4, 4), normal(3, 4, 4).real], ids=np.shape
)
def test_large_and_unusual_arrays_go_to_numpy(a):
    for function in (linalg.gram, linalg.power, lambda a: linalg.eigenmodes(a)[1]):
        np.testing.assert_array_equal(on_path(True, function, a), function(a))


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (linalg.product, (normal(5, 2, 3), normal(5, 4, 2))),
        (linalg.product, (normal(5, 2, 3), normal(4, 3, 2))),
        (linalg.product, (normal(5, 2, 3), normal(5, 2, 40))),
        (linalg.correlation, (normal(5, 2, 40), normal(5, 2, 30))),
        (linalg.modulated, (normal(2, 40), normal(5, 30))),
        (linalg.received_covariance, (covariance(5, 3), [(normal(5, 2, 2), normal(5, 2, 2))])),
        (linalg.received_signal, (normal(5, 2, 40), [(normal(5, 2, 2), normal(5, 2, 30))])),
        (linalg.mutual_information, (normal(5, 2, 2), covariance(5, 3))),
        (linalg.whitened_modes, (normal(5, 2, 2), covariance(5, 3))),
        (waterfilling.beams_at_level, (np.ones((5, 2)), normal(5, 2, 2), np.ones(4))),
    ],
)
def test_shapes_that_do_not_fit_raise_and_never_reach_a_kernel(function, arguments):
    with pytest.raises(ValueError):
        on_path(True, function, *arguments)
