"""Compiled stand-ins for the functions marked `accelerated`, under the same names.

Each checks shapes, since kernels do not, and returns None for what it leaves to NumPy. That
never depends on the number of trials. NumPy also finishes an answer that is `Unfinished`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels.linalg.arrays import (
    COMPLEX,
    Complex,
    Real,
    Unfinished,
    by_symbol,
    for_each,
    is_large_square,
    is_long,
    is_real,
    is_slim,
    is_small,
    is_square,
    is_vessel,
    new_block,
    new_matrices,
    new_modes,
)
from channels.linalg.compiled import cholesky, jacobi, products, symbols, water

Paths = Sequence[tuple[Complex, Complex]]
NO_BLOCK, NO_WORDS = np.empty((0, 0, 0), COMPLEX), np.empty(0, np.uint64)
BLAS_WINS = 128
"""With this many multiplications for each symbol of a block, BLAS is the faster."""


def product(a: Complex, b: Complex) -> Complex | None:
    if is_small(a) and is_small(b) and (len(a), a.shape[2]) == b.shape[:2]:
        out = new_matrices(len(a), a.shape[1], b.shape[2])
        products.multiply.run(a, b, out)
        return out
    block, groups = _path_groups([(a, b)])
    if block is not None:
        symbols.mix.run(NO_BLOCK, NO_WORDS, NO_WORDS, *groups[0], by_symbol(block))
    return block


def correlation(a: Complex, b: Complex) -> Complex | None:
    same = a is b
    if not is_long(a) or not is_long(b := for_each(b, len(a))) or a.shape[::2] != b.shape[::2]:
        return None
    if a.shape[1] * b.shape[1] >= BLAS_WINS:
        return None
    out = new_matrices(len(a), a.shape[1], b.shape[1])
    symbols.correlate.run(by_symbol(a), by_symbol(b), same, out)
    return out


def gram(a: Complex) -> Complex | None:
    if not is_small(a):
        return correlation(a, a)
    out = new_matrices(len(a), a.shape[1], a.shape[1])
    products.multiply_by_adjoint.run(a, out)
    return out


def column_powers(a: Complex) -> Real | None:
    if not is_small(a):
        return None
    out = np.empty(a.shape[::2], order="F")
    products.sum_columns.run(a, out)
    return out


def power(a: Complex) -> Real | None:
    if not is_small(a):
        return None
    out = np.empty(len(a))
    products.sum_entries.run(a, out)
    return out


def received_covariance(noise: Complex, paths: Paths) -> Complex | None:
    if paths and is_large_square(noise):
        return _large_covariance(noise, paths)
    if not paths or not is_square(noise):
        return None
    trials, size, _ = noise.shape
    for channel, beams in paths:
        if not (is_small(channel) and is_small(beams) and len(beams) == trials):
            return None
        if channel.shape != (trials, size, beams.shape[1]):
            return None
    out = new_matrices(trials, size, size)
    for first in range(0, len(paths), 2):
        two = paths[first : first + 2]
        products.add_covariances.run(noise, len(two), *two[0], *two[-1], out)
        noise = out
    return out


def received_signal(noise: Complex, paths: Paths) -> Complex | None:
    out, groups = _path_groups(paths)
    if out is None or not is_long(noise) or noise.shape != out.shape:
        return None
    return _add_groups(noise, groups, out)


def noisy_signal(seed: int, first_trial: int, paths: Paths) -> Complex | None:
    out, groups = _path_groups(paths)
    if out is None:
        return None
    _, rows, length = out.shape
    state = symbols.starting_state(seed, first_trial * rows * length)
    symbols.mix.run(NO_BLOCK, state, np.empty(rows * length, np.uint64), *groups[0], by_symbol(out))
    return _add_groups(out, groups[1:], out)


def modulated(sequences: Complex, code: Complex) -> Complex | None:
    if not (is_long(sequences[None]) and code.dtype == COMPLEX):
        return None
    if code.shape[1:] != sequences.shape[1:]:
        return None
    out = new_block(len(code), *sequences.shape)
    symbols.modulate.run(sequences.T, code.T, by_symbol(out))
    return out


def whitener(covariance: Complex) -> Complex | Unfinished | None:
    if is_large_square(covariance):
        out = np.empty(covariance.shape, COMPLEX)
        sound = cholesky.whiten_large.run(covariance.transpose(1, 0, 2), by_symbol(out))
        return out if sound else Unfinished((out,))
    if not is_square(covariance):
        return None
    out = new_matrices(*covariance.shape)
    return out if cholesky.whiten.run(covariance, out) else Unfinished((out,))


def mutual_information(signal: Complex, interference: Complex) -> Real | Unfinished | None:
    if (
        not (is_small(signal) and is_square(interference))
        or signal.shape[:2] != interference.shape[:2]
    ):
        return None
    out = np.empty(len(signal))
    return out if cholesky.information.run(signal, interference, out) else Unfinished((out,))


def eigenmodes(a: Complex) -> tuple[Real, Complex] | Unfinished | None:
    if not is_slim(a):
        return None
    out = new_modes(*a.shape)
    return out if jacobi.decompose.run(a, False, a, *out) else Unfinished(out)


def whitened_modes(a: Complex, whitener: Complex) -> tuple[Real, Complex] | Unfinished | None:
    if not (is_slim(a) and is_square(whitener)) or a.shape[::2] != whitener.shape[:2]:
        return None
    out = new_modes(*a.shape)
    return out if jacobi.decompose.run(a, True, whitener, *out) else Unfinished(out)


def eigenpairs(a: Complex) -> tuple[Real, Complex] | Unfinished | None:
    if not is_square(a):
        return None
    out = new_modes(*a.shape)
    return out if jacobi.diagonalise.run(a, *out) else Unfinished(out)


def complex_normals(words: NDArray[np.uint64]) -> Complex | None:
    if words.dtype != np.uint64:
        return None
    out = np.empty(words.shape, COMPLEX)
    symbols.box_muller.run(words.reshape(-1), out.reshape(-1))
    return out


def laid_out(a: Complex) -> Complex | None:
    if not is_small(a):
        return None
    out = new_matrices(*a.shape)
    out[...] = a
    return out


def lowest_level(gains: Real, nats: float | Real, largest_log_snr: float) -> Real | None:
    if not is_real(gains, 2) or np.shape(nats) not in ((), gains.shape[:1]):
        return None
    out = np.empty(len(gains))
    out[:] = nats
    water.find_level.run(gains, out, largest_log_snr, out)
    return out


def beams_at_level(gains: Real, directions: Complex, level: Real) -> Complex | None:
    if not is_vessel(gains, directions, level):
        return None
    out = new_matrices(*directions.shape)
    water.fill.run(gains, directions, level, out)
    return out


def power_at_level(gains: Real, directions: Complex, level: Real) -> Real | None:
    if not is_vessel(gains, directions, level):
        return None
    out = np.empty(len(gains))
    water.spend.run(gains, directions, level, out)
    return out


def _large_covariance(noise: Complex, paths: Paths) -> Complex | None:
    """Take the covariance as a block, whose rows are mixed from those of (HB)†, in one pass."""
    trials, size, _ = noise.shape
    streams = sum(beams.shape[-1] for _, beams in paths)
    if not 0 < streams <= symbols.MOST_MIXED or any(
        h.shape[:2] != (trials, size) for h, _ in paths
    ):
        return None
    heard, first = np.empty((trials, streams, size), COMPLEX), 0
    for channel, beams in paths:
        rows = heard[:, first : (first := first + beams.shape[-1])]
        np.matmul(np.ascontiguousarray(beams).mT, channel.mT, out=rows)
    groups = _grouped([(heard.mT, heard.conj())], np.empty((size, streams), COMPLEX))
    return _add_groups(noise, groups, np.empty(noise.shape, COMPLEX))


def _path_groups(paths: Paths) -> tuple[Complex | None, list[tuple]]:
    """Return an unfilled block for Σ HX, and the paths as arguments for successive kernels."""
    if not paths or not all(is_small(channel) for channel, _ in paths):
        return None, []
    trials, rows, _ = paths[0][0].shape
    if any(rows * channel.shape[2] >= BLAS_WINS for channel, _ in paths):
        return None, []
    paths = [(channel, for_each(block, trials)) for channel, block in paths]
    if not all(is_long(block) for _, block in paths):
        return None, []
    length = paths[0][1].shape[2]
    for channel, block in paths:
        if channel.shape != (trials, rows, block.shape[1]) or block.shape[::2] != (trials, length):
            return None, []
    room = np.empty((rows, symbols.MOST_MIXED), COMPLEX)
    return new_block(trials, rows, length), _grouped(paths, room)


def _grouped(paths: Paths, room: Complex) -> list[tuple]:
    """Return the arguments of `mix` for each few paths, repeated to fill its fixed places."""
    groups, most = [], symbols.PATHS_AT_ONCE
    for first in range(0, len(paths), most):
        some = [(channel, by_symbol(block)) for channel, block in paths[first : first + most]]
        groups.append((len(some), *zip(*(some * most)[:most], strict=True), room))
    return groups


def _add_groups(start: Complex, groups: list[tuple], out: Complex) -> Complex:
    for group in groups:
        symbols.mix.run(by_symbol(start), NO_WORDS, NO_WORDS, *group, by_symbol(out))
        start = out
    return out
