"""Kernels for long blocks of symbols, with a symbol in each lane.

Blocks come as views shaped (symbol, trial, antenna), so that the lanes' axis leads.

Noise is drawn inside the kernels by NumPy's PCG64DXSM generator, which gives the same words.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from channels.linalg.arrays import LARGEST_SMALL, PHASE_BITS, Complex
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, filled, given, helper, kernel
from channels.linalg.compiled.elementary import log, phasor
from channels.linalg.compiled.lanes import (
    LANES,
    Lanes,
    bit_field,
    cartesian,
    complexes,
    intrinsic,
    plus_product,
    sqrt,
    total,
    where,
)
from channels.linalg.compiled.products import overlap
from channels.linalg.compiled.transfer import read, tile, write

MULTIPLIER = np.uint64(0xDA942042E4DD58B5)
WORDS = filled(types.uint64, 1)
STRETCHES = 8
"""How many lanes' worth of symbols `correlate` holds at once."""
PATHS_AT_ONCE = 3
SEVERAL = types.UniTuple(MATRICES, PATHS_AT_ONCE)
Several: TypeAlias = tuple[Complex, ...]
PLACES = np.arange(LANES, dtype=np.float64)


def starting_state(seed: int, skipped: int) -> NDArray[np.uint64]:
    """Return the high and low halves of the generator's state, then of its increment."""
    state = np.random.PCG64DXSM(seed).advance(skipped).state["state"]
    return np.array([*divmod(state["state"], 2**64), *divmod(state["inc"], 2**64)], np.uint64)


@intrinsic
def _high_half(context: Any, a: Any, b: Any) -> Any:
    """Return the upper 64 bits of a product of two words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@helper
def draw(state: NDArray[np.uint64], out: NDArray[np.uint64]) -> None:
    """Write the next words, and move the state on."""
    high, low, step_high, step_low = state[0], state[1], state[2], state[3]
    for index in range(len(out)):
        word = (high ^ (high >> np.uint64(32))) * MULTIPLIER
        out[index] = (word ^ (word >> np.uint64(48))) * (low | np.uint64(1))
        high = high * MULTIPLIER + _high_half(low, MULTIPLIER) + step_high
        low = low * MULTIPLIER + step_low
        high += np.uint64(low < step_low)
    state[0], state[1] = high, low


@helper
def _normal(word: Lanes) -> Lanes:
    uniform = (bit_field(word, PHASE_BITS, 64 - PHASE_BITS) + 0.5) * 2.0 ** (PHASE_BITS - 64)
    return sqrt(-1.0 * log(uniform)) * phasor(bit_field(word, 0, PHASE_BITS) * 2.0**-PHASE_BITS)


@kernel(given(types.uint64, 1), filled(types.complex128, 1))
def box_muller(words: NDArray[np.uint64], out: Complex) -> None:
    """Write one CN(0, 1) value for each word."""
    for first in range(0, len(words), LANES):
        write(out, (first,), _normal(read(words, (first,))))


@kernel(given(types.complex128, 2), given(types.complex128, 2), NEW_MATRICES)
def modulate(sequences: Complex, code: Complex, out: Complex) -> None:
    """Write sequences, (symbol, antenna), times each trial's code, (symbol, trial)."""
    length, trials, antennas = out.shape
    for trial in range(trials):
        for first in range(0, length, LANES):
            factor = read(code, (first, trial))
            for i in range(antennas):
                write(out, (first, trial, i), factor * read(sequences, (first, i)))


@helper
def _mix_trial(
    trial: int,
    start: Complex,
    adding: bool,
    count: int,
    paths: tuple[Several, Several],
    out: Complex,
) -> None:
    (weights, blocks), sent = paths, tile(PATHS_AT_ONCE, LARGEST_SMALL)
    for first in range(0, len(out), LANES):
        for path in range(count):
            block = blocks[path]
            for k in range(block.shape[2]):
                sent[path, k] = read(block, (first, trial, k))
        for i in range(out.shape[2]):
            found = read(start, (first, trial, i)) if adding else complexes(0.0)
            for path in range(count):
                channel = weights[path]
                for k in range(channel.shape[2]):
                    weight = channel[trial, i, k]
                    found = plus_product(found, cartesian(weight.real, weight.imag), sent[path, k])
            write(out, (first, trial, i), found)


@kernel(MATRICES, types.boolean, types.intp, SEVERAL, SEVERAL, NEW_MATRICES)
def mix(
    start: Complex, adding: bool, count: int, weights: Several, blocks: Several, out: Complex
) -> None:
    """Write Σ HX over the first `count` paths, plus `start` if `adding`. `out` may be `start`.

    Each H is (trial, antenna of `out`, antenna of X).
    """
    for trial in range(out.shape[1]):
        _mix_trial(trial, start, adding, count, (weights, blocks), out)


@kernel(WORDS, WORDS, types.intp, SEVERAL, SEVERAL, NEW_MATRICES)
def mix_with_noise(
    state: NDArray, words: NDArray, count: int, weights: Several, blocks: Several, out: Complex
) -> None:
    """Write fresh noise plus Σ HX, a trial at a time, so that the noise stays in the cache.

    `words` is room for one antenna's random words.
    """
    length, trials, rows = out.shape
    for trial in range(trials):
        for i in range(rows):
            draw(state, words)
            for first in range(0, length, LANES):
                write(out, (first, trial, i), _normal(read(words, (first,))))
        _mix_trial(trial, out, True, count, (weights, blocks), out)


@kernel(MATRICES, MATRICES, NEW_MATRICES)
def correlate(a: Complex, b: Complex, out: Complex) -> None:
    """Write AB†, shaped (trial, antenna of A, antenna of B)."""
    length, trials, rows = a.shape
    columns = b.shape[2]
    left, right = tile(rows, STRETCHES), tile(columns, STRETCHES)
    for trial in range(trials):
        for begin in range(0, length, STRETCHES * LANES):
            count = min(STRETCHES, (length - begin + LANES - 1) // LANES)
            for stretch in range(count):
                first = begin + stretch * LANES
                present = read(PLACES, (0,)) < length - first
                for i in range(rows):
                    left[i, stretch] = read(a, (first, trial, i))
                for j in range(columns):
                    right[j, stretch] = where(present, read(b, (first, trial, j)), 0.0)
            for i in range(rows):
                for j in range(columns):
                    part = total(overlap(left, i, right, j, count))
                    out[trial, i, j] = out[trial, i, j] + part if begin else part
