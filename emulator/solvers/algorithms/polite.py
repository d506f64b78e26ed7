"""Algorithm PR1 (Table III), for SPMP and, by Remark 2, for FOP."""

from typing import NamedTuple

import numpy as np

from channels.linalg import Complex, Real
from emulator.solvers.algorithms.streams import receive
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch
from nodes.waterfilling import Modes

NOISELESS, CEILING = 1e20, 1e40
"""Multiples of a link's lone power. Past the first, noise is lost in rounding. Runaway links
are scaled back together to the second, so that they cannot overflow."""
NEWTON_STEPS, LAST_MOVE = 60, 1e-7
"""A Newton step as small as this leaves an error of about its square."""


class State(NamedTuple):
    """The forward beams, FOP's α, shaped (trial,), and the Ω̂^(-1/2) that PR1 last used."""

    beams: Complex
    alpha: Real
    reverse_whitener: Complex


def plain_state(batch: Batch, beams: Complex) -> State:
    """Return the state of beams whose reverse network is silent."""
    alpha = np.ones(len(batch))
    if batch.budget is not None:
        reached = stacks.ratio(batch.rates(beams).sum(axis=-1), batch.targets.sum(axis=-1))
        alpha = np.where(reached > 0, reached, alpha)
    return State(beams, alpha, stacks.identity(*beams.shape[:3]))


def start(batch: Batch, beams: Complex | None = None) -> State:
    """Begin at the given beams or, as PRD does, by water-filling against noise alone."""
    if beams is None:
        return plain_state(batch, fill(batch, batch.lone_modes, np.ones(len(batch)))[0])
    reverse = receive(batch, beams).dual_beams()
    return plain_state(batch, beams)._replace(reverse_whitener=batch.reverse.whitener(reverse))


def step(batch: Batch, state: State) -> State:
    """Update the reverse links (step 2) and then the forward links (step 1)."""
    whitener, dual = batch.whitener(state.beams), batch.reverse
    modes = dual.modes(state.reverse_whitener, whitener)
    reverse, alpha = fill(batch, modes, state.alpha)
    reverse_whitener = dual.whitener(reverse)
    modes = batch.modes(whitener, reverse_whitener)
    return State(*fill(batch, modes, alpha), reverse_whitener)


def excess(batch: Batch, beams: Complex) -> Real:
    """Return each link's power as a multiple of its lone power, shaped (trial, link)."""
    return stacks.ratio(batch.power(beams), batch.lone_power)


def held_down(batch: Batch, beams: Complex, low: float, high: float) -> Complex:
    """Scale links down by one factor until none has an excess over `high`, but none below `low`."""
    multiples = excess(batch, beams)
    common = multiples.max(axis=-1, keepdims=True) / high
    if (common <= 1).all():
        return beams
    factors = np.maximum(np.minimum(common, multiples / low), 1.0)
    return beams / np.sqrt(batch.spread(factors))[..., None, None]


def fill(batch: Batch, modes: Modes, alpha: Real) -> tuple[Complex, Real]:
    """Return the water-filling for α times the targets, and α, which a budget decides."""
    if batch.budget is not None:
        alpha = _affordable(batch, modes, batch.budget, alpha)
    beams = batch.beams_at(modes, batch.levels(modes, alpha[:, None] * batch.targets))
    return held_down(batch, beams, NOISELESS, CEILING) if batch.budget is None else beams, alpha


def _affordable(batch: Batch, modes: Modes, budget: float, alpha: Real) -> Real:
    """Return the α whose water-filling spends the budget, by bracketed Newton steps on log α."""
    costs, targets = batch.pooled(stacks.column_powers(modes.directions)), batch.targets
    low, high = np.zeros_like(alpha), np.full_like(alpha, np.inf)
    searching = (targets > 0).any(axis=-1)
    for _ in range(NEWTON_STEPS):
        aims = alpha[:, None] * targets
        levels = batch.levels(modes, aims)
        depths = batch.pooled(modes.depths(batch.spread(levels)))
        total = (costs * depths).sum(axis=(1, 2))
        wet = depths > 0
        rise = stacks.ratio(levels * aims * (costs * wet).sum(axis=-1), wet.sum(axis=-1))
        with np.errstate(divide="ignore", invalid="ignore"):
            move = np.where(total > 0, np.log(budget / total) * total / rise.sum(axis=-1), 1.0)
        low, high = np.where(move > 0, alpha, low), np.where(move < 0, alpha, high)
        guess = alpha * np.exp(np.clip(move, -8.0, 1.0))
        guess = np.where((low <= guess) & (guess <= high), guess, (low + high) / 2)
        moving = np.abs(guess - alpha) > LAST_MOVE * alpha
        alpha, searching = np.where(searching, guess, alpha), searching & moving
        if not searching.any():
            break
    return alpha
