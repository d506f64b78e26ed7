"""Climbing a rate objective until each trial is stationary."""

from collections.abc import Iterator

import numpy as np

from channels.linalg import Complex, Real
from emulator.solvers.algorithms import ascent, prices
from emulator.solvers.algorithms.ascent import Memory
from emulator.solvers.problem.whitened_trials import Batch, Index
from emulator.solvers.search.feasibility import aligned
from emulator.solvers.search.iteration import (
    CHECK_EVERY,
    SAFETY,
    Effort,
    Outcome,
    joined,
    overwritten,
    rows,
)

SADDLE = 1e-3
"""A gradient this far below the distance from water-filling marks a saddle."""
NUDGE = 0.1
"""The share of the way to the polite beams by which a trial is moved off a saddle."""


def climb(batch: Batch, beams: Complex | None, effort: Effort) -> Outcome:
    """Run from the given beams or the usual ones. `levels` holds the worth of each link's rate."""
    point = prices.evaluated(batch, usual_beams(batch) if beams is None else beams)
    slope, memory = ascent.slope_at(batch, point), Memory.empty(point.beams)
    trials, done = np.arange(len(batch)), 0
    ended: list[tuple[Index, Outcome]] = []
    while True:
        for _ in range(min(CHECK_EVERY, effort.max_iterations - done)):
            point, slope, memory = ascent.step(batch, point, slope, memory, done)
            done += 1
        found = prices.conditions(batch, point)
        worst = np.max(found[:3], axis=0)
        over = (worst <= SAFETY * effort.tolerance) | (done == effort.max_iterations)
        if (stuck := ~over & (found.structure < SADDLE * found.rate)).any():
            some, now = batch.take(stuck), point.beams[stuck]
            polite = ascent.within_caps(some, found.polite[stuck][..., : now.shape[-1]])
            now = (now + NUDGE * (aligned(polite, now) - now)) * allowed_streams(some)
            moved = prices.evaluated(some, ascent.within_caps(some, now, slope.held[stuck]))
            point = overwritten(point, stuck, moved)
            slope = overwritten(slope, stuck, ascent.slope_at(some, moved))
            memory.inverse[stuck], memory.length[stuck] = 0.0, 1.0
        if not over.any():
            continue
        count = len(batch)
        outcome = Outcome(
            point.beams,
            worst <= effort.tolerance,
            -point.value,
            np.full(count, np.nan),
            np.zeros(count, dtype=bool),
            np.full(count, done),
            found.structure,
            found.rate,
            found.power,
            np.ones(count),
            point.worth,
            point.rates,
        )
        ended.append((trials[over], rows(outcome, over)))
        if effort.report is not None:
            effort.report(sum(len(some) for some, _ in ended))
        if over.all():
            return joined(ended)
        trials, batch = trials[~over], batch.take(~over)
        point, slope, memory = rows(point, ~over), rows(slope, ~over), rows(memory, ~over)


def trajectory(batch: Batch, count: int) -> Iterator[Complex]:
    """Yield the usual beams, and those after each of the first steps."""
    point = prices.evaluated(batch, usual_beams(batch))
    slope, memory = ascent.slope_at(batch, point), Memory.empty(point.beams)
    for done in range(count):
        yield point.beams
        point, slope, memory = ascent.step(batch, point, slope, memory, done)


def usual_beams(batch: Batch) -> Complex:
    """Return each link's strongest modes, with a cap shared equally over its node's streams."""
    allowed = allowed_streams(batch)
    beams = batch.lone_modes.directions * (batch.lone_modes.gains > 0)[..., None, :]
    return ascent.within_caps(batch, beams[..., : allowed.shape[-1]] * allowed, True)


def allowed_streams(batch: Batch) -> Real:
    """Return 1 for the columns that a link may use, shaped (trial, link × subband, 1, stream)."""
    limits = np.full(batch.edges.links, min(batch.direct.shape[2:]))
    limits = limits if batch.streams is None else np.minimum(limits, batch.streams)
    used = batch.spread(limits * (prices.weights(batch) > 0))
    return 1.0 * (np.arange(limits.max()) < used[..., None, None])
