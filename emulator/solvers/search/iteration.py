"""Running an algorithm until each trial has an answer. A trial that has one leaves the batch.

The paper only conjectures that PR1 converges. With strong interference and unequal targets it
can go round for ever. Algorithms A and B improve at every step, so they take such a trial over.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from channels.linalg import Complex, Real
from emulator.solvers.algorithms.catalogue import PR1, Algorithm
from emulator.solvers.algorithms.polite import State
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch, Flags, Index
from emulator.solvers.search.feasibility import Momentum, Watch, pushed, without_noise
from emulator.solvers.search.residuals import TOLERANCE, residuals

SMALLEST = 1e-5
"""A relative swing of power that rounding and momentum do not explain."""
LASTING = 6
"""Checks in which a swing has not shrunk to half its least size."""
CHECK_EVERY = 10
PLAIN_ITERATIONS = 50
"""This many iterations are exactly as the paper prints them. Acceleration begins after that."""
MAX_ITERATIONS = 5000
SAFETY = 0.1
"""Iteration aims at this share of the tolerance."""

Rows = TypeVar("Rows", bound=tuple[Any, ...])


class Swing(NamedTuple):
    """The least swing that each trial has had lately, and for how many checks it has stood."""

    least: Real
    checks: Real

    @classmethod
    def unseen(cls, trials: int) -> "Swing":
        """Return the swing before any step."""
        return cls(np.full(trials, np.inf), np.zeros(trials))

    def seeing(self, powers: Real) -> "Swing":
        """Return the swing after steps whose powers are shaped (step, trial, link).

        Its size is the movement that is undone again. The first steps after a push are left out.
        """
        later = powers[len(powers) // 3 :]
        moves = stacks.ratio(np.diff(later, axis=0), later.max(axis=0))
        path = np.abs(moves).sum(axis=0)
        undone = path - np.abs(moves.sum(axis=0))
        size = np.where(undone > path / 2, undone, 0.0).max(axis=-1)
        stands = size > np.maximum(self.least / 2, SMALLEST)
        checks = np.where(stands, self.checks + 1, np.maximum(self.checks - 1, 0))
        return Swing(np.where(stands, self.least, size), checks)

    @property
    def lasting(self) -> Flags:
        """Where the swing is not dying away."""
        return self.checks >= LASTING


class Outcome(NamedTuple):
    """Where each trial ended. Every array has the trial as its leading axis.

    `cost` is the total power, or -α for FOP. `loop_gain` is NaN unless the trial was given up.
    `swung` is where PR1 was stopped for swinging.
    """

    beams: Complex
    converged: Flags
    cost: Real
    loop_gain: Real
    swung: Flags
    iterations: Index
    structure: Real
    rate: Real
    power: Real
    alpha: Real
    levels: Real
    rates: Real

    @property
    def given_up(self) -> Flags:
        """Where the targets were found to be out of reach."""
        return ~np.isnan(self.loop_gain)


class Effort(NamedTuple):
    """When to stop, and whom to tell how many trials of the batch have."""

    max_iterations: int = MAX_ITERATIONS
    tolerance: float = TOLERANCE
    report: Callable[[int], None] | None = None


def rows(arrays: Rows, trials: Any) -> Rows:
    """Return some trials of a named tuple of arrays."""
    return type(arrays)(*(array[trials] for array in arrays))


def overwritten(arrays: Rows, trials: Any, others: Rows) -> Rows:
    """Return a named tuple of arrays with some of its trials replaced."""
    copies = [array.copy() for array in arrays]
    for copy, other in zip(copies, others, strict=True):
        copy[trials] = other
    return type(arrays)(*copies)


def judged(batch: Batch, beams: Complex, iterations: int, tolerance: float) -> Outcome:
    """Return the outcome of stopping at these beams."""
    found = residuals(batch, beams)
    cost = stacks.power(beams).sum(axis=-1) if batch.budget is None else -found.alpha
    unknown, count = np.full(len(batch), np.nan), np.full(len(batch), iterations)
    calm = np.zeros(len(batch), dtype=bool)
    return Outcome(beams, found.worst() <= tolerance, cost, unknown, calm, count, *found)


def iterate(
    batch: Batch,
    algorithm: Algorithm,
    beams: Complex | None,
    effort: Effort,
    stop_swings: bool = False,
) -> Outcome:
    """Run from the given beams, or from the algorithm's own start."""
    state = algorithm.start(batch, beams)
    momentum, watch = Momentum.at_rest(state.beams), Watch.fresh(len(batch))
    trials, done, swing = np.arange(len(batch)), 0, Swing.unseen(len(batch))
    ended: list[tuple[Index, Outcome]] = []
    while True:
        steps = min(CHECK_EVERY, effort.max_iterations - done)
        powers = []
        for _ in range(steps):
            state = _unless_lost(batch, state, algorithm.step(batch, state))
            powers.append(batch.power(state.beams))
        done += steps
        now = judged(batch, state.beams, done, effort.tolerance)
        worst = np.maximum(np.maximum(now.structure, now.rate), now.power)
        over = (worst <= SAFETY * effort.tolerance) | (done == effort.max_iterations)
        if done >= PLAIN_ITERATIONS:
            if stop_swings:
                swing = swing.seeing(np.array(powers))
                now = now._replace(swung=swing.lasting & ~over)
                over |= now.swung
            momentum, possible = pushed(batch, state.beams, _merit(batch, now), momentum)
            if possible.any():
                resumed = algorithm.resume(batch, momentum.departed)
                state = overwritten(state, possible, rows(resumed, possible))
            if batch.budget is None:
                watch = watch.seeing(batch, now.beams, possible)
                hopeless = watch.stalled & (watch.noiseless | (algorithm.title != PR1.title))
                now = now._replace(loop_gain=np.where(hopeless, watch.lowest, np.nan))
                over |= hopeless
                state, watch = without_noise(batch, state, watch)
        if over.any():
            ended.append((trials[over], rows(now, over)))
            if effort.report is not None:
                effort.report(sum(len(some) for some, _ in ended))
            if over.all():
                return joined(ended)
            trials, batch, swing = trials[~over], batch.take(~over), rows(swing, ~over)
            state, momentum, watch = rows(state, ~over), rows(momentum, ~over), rows(watch, ~over)


def trajectory(batch: Batch, algorithm: Algorithm, count: int) -> Iterator[Complex]:
    """Yield the beams of the first forward updates, with no acceleration and no stopping."""
    state = algorithm.start(batch, None)
    yield state.beams
    for _ in range(count - 1):
        state = _unless_lost(batch, state, algorithm.step(batch, state))
        yield state.beams


def joined(parts: list[tuple[Index, Rows]]) -> Rows:
    """Put the rows of several groups of trials back in the trials' order."""
    trials, groups = zip(*parts, strict=True)
    whole = type(groups[0])(*map(np.concatenate, zip(*groups, strict=True)))
    return rows(whole, np.argsort(np.concatenate(trials)))


def _unless_lost(batch: Batch, before: State, after: State) -> State:
    """Undo the step of a trial in which rounding has silenced a link, as it can in (15)."""
    lost = (~(batch.power(after.beams) > 0) & (batch.targets > 0)).any(axis=-1)
    return overwritten(after, lost, rows(before, lost)) if lost.any() else after


def _merit(batch: Batch, now: Outcome) -> Real:
    """Return the cost that the beams would have once their rates were mended, to first order."""
    if batch.budget is None:
        return now.cost + (now.levels * (batch.targets - now.rates)).sum(axis=-1)
    return -stacks.ratio((now.levels * now.rates).sum(-1), (now.levels * batch.targets).sum(-1))
