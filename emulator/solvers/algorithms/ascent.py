"""Climbing a rate objective by limited-memory BFGS on the beams, within the caps.

The first guess at the inverse curvature is (A + μI)⁻¹, the metric of polite water-filling, so the
pace depends little on the SNR. A transmitter that presses on its cap moves along it. A step that
does not raise the objective is taken back and shortened, so the objective never falls.
"""

from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.algorithms import prices
from emulator.solvers.algorithms.prices import Point, at_node
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch, Flags

MEMORY = 12
ROUNDING = 1e-13
"""The relative change of the objective, or distance from a cap, that rounding explains."""
NOTHING = 1e-60
"""The share of a cap, or of the objective, that counts as zero, so that none underflows."""
LONGEST = 0.5
"""The longest step of a transmitter, as a share of its cap's root."""


class Slope(NamedTuple):
    """The metric's whitener, the nodes held at their caps, and the gradient along the caps.

    `normal` is the direction across the caps in the metric, scaled to raise Tr(B†dB) by one.
    """

    metric: Complex
    held: Flags
    normal: Complex
    gradient: Complex


class Memory(NamedTuple):
    """The last steps and the falls of the gradient, as real vectors, (trial, slot, entry).

    `inverse` is one over their inner product, or 0 for an empty slot. `gain` scales the metric,
    and `length` the next step.
    """

    steps: Real
    falls: Real
    inverse: Real
    gain: Real
    length: Real

    @classmethod
    def empty(cls, beams: Complex) -> "Memory":
        """Return the memory before any step."""
        steps, falls = np.zeros((2, len(beams), MEMORY, 2 * beams[0].size))
        return cls(steps, falls, np.zeros(steps.shape[:2]), *np.ones((2, len(beams))))


def within_caps(batch: Batch, beams: Complex, held: Flags | bool = False) -> Complex:
    """Scale each transmitter's beams down to its cap or, where it is `held`, onto it."""
    beams = batch.scaled(beams, (batch.power(beams) > NOTHING * prices.caps(batch)).astype(float))
    room = stacks.ratio(prices.caps(batch), at_node(batch, beams, beams))
    return batch.scaled(beams, np.sqrt(np.where(held, room, np.minimum(room, 1.0))))


def slope_at(batch: Batch, point: Point) -> Slope:
    """Return the slope at a point."""
    beams, cap = point.beams, prices.caps(batch)
    echo = prices.goal_of(batch).at_node(point.reverse_power)
    guess = stacks.ratio(np.maximum(at_node(batch, beams, point.gradient), echo / 4), cap)
    metric = prices.priced_whitener(batch, point, guess)
    normal = _through(metric, beams)
    normal = batch.scaled(normal, stacks.ratio(1.0, at_node(batch, beams, normal)))
    cap_price = at_node(batch, normal, point.gradient)
    held = (cap_price > 0) & (at_node(batch, beams, beams) >= cap * (1 - ROUNDING))
    return Slope(metric, held, normal, point.gradient - batch.scaled(beams, cap_price * held))


def step(
    batch: Batch, point: Point, slope: Slope, memory: Memory, count: int
) -> tuple[Point, Slope, Memory]:
    """Try one step, which is number `count`. The memory's slots are changed in place."""
    move = _direction(batch, point, slope, memory, count)
    reach = stacks.ratio(at_node(batch, move, move), prices.caps(batch)).max(axis=-1)
    length = memory.length * LONGEST / np.maximum(np.sqrt(reach), LONGEST)
    beams = within_caps(batch, point.beams + length[:, None, None, None] * move, slope.held)
    tried = prices.evaluated(batch, beams)
    onward = slope_at(batch, tried)

    stride, fall = _flat(beams - point.beams), slope.gradient - onward.gradient
    bend = _dot(stride, _flat(fall))
    # Where rounding hides the change of the objective, the two gradients still show it.
    rise, blur = tried.value - point.value, ROUNDING * point.value
    likely = 2 * _dot(stride, _flat(slope.gradient)) - bend
    taken = (rise > blur) | ((rise >= -100 * blur) & (likely >= 0))
    size = stacks.power(stacks.product(linalg.adjoint(onward.metric), fall)).sum(axis=-1)
    learnt = taken & (np.minimum(bend, size) > NOTHING * point.value)
    learnt &= (slope.held == onward.held).all(axis=-1)
    slot = count % MEMORY
    memory.steps[:, slot], memory.falls[:, slot] = stride, _flat(fall)
    memory.inverse[:, slot] = stacks.ratio(learnt, bend)
    memory.inverse[~taken & (memory.length < 0.1)] = 0.0
    gain = np.where(learnt, np.clip(stacks.ratio(bend, size), 0.05, 20.0), memory.gain)
    longer = np.where(bend > 0, 1.0, np.clip(2 * memory.length, 1.0, 1e3))
    length = np.where(taken, longer, np.maximum(np.minimum(memory.length, 1.0) / 4, 1e-12))
    for new, old in zip((*tried, *onward), (*point, *slope), strict=True):
        new[~taken] = old[~taken]
    return tried, onward, memory._replace(gain=gain, length=length)


def _direction(batch: Batch, point: Point, slope: Slope, memory: Memory, count: int) -> Complex:
    """Apply the two-loop recursion to the gradient, and keep the result along the caps."""
    slots = [(count - back) % MEMORY for back in range(1, MEMORY + 1)]
    slots = [slot for slot in slots if memory.inverse[:, slot].any()]
    vector, shares, shape = _flat(slope.gradient).copy(), {}, point.beams.shape
    for slot in slots:
        shares[slot] = memory.inverse[:, slot] * _dot(memory.steps[:, slot], vector)
        vector -= shares[slot][:, None] * memory.falls[:, slot]
    vector = memory.gain[:, None] * _flat(
        _through(slope.metric, vector.view(complex).reshape(shape))
    )
    for slot in reversed(slots):
        share = shares[slot] - memory.inverse[:, slot] * _dot(memory.falls[:, slot], vector)
        vector += share[:, None] * memory.steps[:, slot]
    move = vector.view(complex).reshape(shape)
    return move - batch.scaled(slope.normal, at_node(batch, point.beams, move) * slope.held)


def _through(whitener: Complex, beams: Complex) -> Complex:
    return stacks.product(whitener, stacks.product(linalg.adjoint(whitener), beams))


def _flat(beams: Complex) -> Real:
    return np.ascontiguousarray(beams).reshape(len(beams), -1).view(float)


def _dot(a: Real, b: Real) -> Real:
    return np.einsum("ti,ti->t", a, b)
