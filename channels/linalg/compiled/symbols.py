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
from channels.linalg.compiled.building import MATRICES, NEW_MATRICES, filled, given, kernel
from channels.linalg.compiled.elementary import phasor, scaled_log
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
from channels.linalg.compiled.lean import helper
from channels.linalg.compiled.products import overlap
from channels.linalg.compiled.transfer import PLACES, read, tile, write

MULTIPLIER = np.uint64(0xDA942042E4DD58B5)
WORDS = types.Array(types.uint64, 1, "C")
PHASE_STEP = 2.0**-PHASE_BITS
STRETCHES = 8
"""How many lanes' worth of symbols a kernel holds at once."""
PATHS_AT_ONCE = 3
MOST_MIXED = PATHS_AT_ONCE * LARGEST_SMALL
"""The most rows that the blocks of one call of `mix` may have together."""
SEVERAL = types.UniTuple(MATRICES, PATHS_AT_ONCE)
Several: TypeAlias = tuple[Complex, ...]
ROOM = types.Array(types.complex128, 2, "C")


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
def _stretches(left: int) -> int:
    return STRETCHES if left > STRETCHES * LANES else (left + LANES - 1) // LANES


@helper
def _normal(word: Lanes) -> Lanes:
    logarithm = scaled_log(bit_field(word, PHASE_BITS, 64 - PHASE_BITS) + 0.5, 64 - PHASE_BITS)
    return sqrt(-1.0 * logarithm) * phasor(bit_field(word, 0, PHASE_BITS) * PHASE_STEP)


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


@kernel(MATRICES, WORDS, WORDS, types.intp, SEVERAL, SEVERAL, ROOM, NEW_MATRICES)
def mix(
    start: Complex,
    state: NDArray,
    words: NDArray,
    count: int,
    channels: Several,
    blocks: Several,
    weights: Complex,
    out: Complex,
) -> None:
    """Write Σ HX over the first `count` paths, plus `start` or fresh noise. `out` may be `start`.

    Each H is (trial, antenna of `out`, antenna of X). An empty `start` adds nothing, and an empty
    `state` no noise. `words` and `weights` are room for one trial's random words and channels.
    """
    length, trials, rows = out.shape
    sent = tile(STRETCHES, MOST_MIXED + 1)
    for trial in range(trials):
        inner = 0
        for path in range(count):
            channel = channels[path]
            _, _, antennas = channel.shape
            for k in range(antennas):
                for i in range(rows):
                    weights[i, inner] = channel[trial, i, k]
                inner += 1
        if len(state):
            draw(state, words)
        for begin in range(0, length, STRETCHES * LANES):
            stretches, inner = _stretches(length - begin), 0
            for path in range(count):
                block = blocks[path]
                _, _, antennas = block.shape
                for k in range(antennas):
                    for stretch in range(stretches):
                        sent[stretch, inner] = read(block, (begin + stretch * LANES, trial, k))
                    inner += 1
            for i in range(rows):
                for stretch in range(stretches):
                    first, found = begin + stretch * LANES, complexes(0.0)
                    if len(state):
                        found = _normal(read(words, (i * length + first,)))
                    elif len(start):
                        found = read(start, (first, trial, i))
                    for k in range(inner):
                        weight = cartesian(weights[i, k].real, weights[i, k].imag)
                        found = plus_product(found, weight, sent[stretch, k])
                    write(out, (first, trial, i), found)


@kernel(MATRICES, MATRICES, types.boolean, NEW_MATRICES)
def correlate(a: Complex, b: Complex, same: bool, out: Complex) -> None:
    """Write AB†, shaped (trial, antenna of A, antenna of B). It is half the work if B is A."""
    length, trials, rows = a.shape
    _, _, columns = b.shape
    right = tile(columns, STRETCHES)
    left = right if same else tile(rows, STRETCHES)
    for trial in range(trials):
        for begin in range(0, length, STRETCHES * LANES):
            count = _stretches(length - begin)
            for stretch in range(count):
                first = begin + stretch * LANES
                for i in range(0 if same else rows):
                    left[i, stretch] = read(a, (first, trial, i))
                for j in range(columns):
                    right[j, stretch] = read(b, (first, trial, j))
                if length - first < LANES:
                    present = read(PLACES, (0,)) < length - first
                    for j in range(columns):
                        right[j, stretch] = where(present, right[j, stretch], 0.0)
            for i in range(rows):
                for j in range(i + 1 if same else columns):
                    part = total(overlap(left, i, right, j, count))
                    out[trial, i, j] = part = out[trial, i, j] + part if begin else part
                    if same and j < i:
                        out[trial, j, i] = part.conjugate()
