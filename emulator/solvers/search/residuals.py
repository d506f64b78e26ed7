"""How far some covariances are from the optimality conditions of Theorem 8."""

from typing import NamedTuple

import numpy as np

from channels.linalg import Complex, Real
from emulator.solvers.algorithms.streams import receive
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch

TOLERANCE = 1e-6
EPSILON = float(np.finfo(float).eps)


class Residuals(NamedTuple):
    """Three relative residuals and α, shaped (trial,), with ν and rates, shaped (trial, link).

    `structure` is the largest ‖Σ - Σ'‖/‖Σ‖, where Σ' is the polite water-filling that gives
    the link's present rate (Definition 2). `rate` is the largest |I/(αI⁰) - 1|. `power` is
    Σ ν|I - αI⁰| over the total power: to first order, the share of the power that mending the
    rates would move. It exposes a point whose rates look right only because they barely respond
    to power. For FOP it also covers the gap to the budget.
    """

    structure: Real
    rate: Real
    power: Real
    alpha: Real
    levels: Real
    rates: Real

    def worst(self) -> Real:
        """Return the largest of the three residuals, shaped (trial,)."""
        return np.maximum(np.maximum(self.structure, self.rate), self.power)


def residuals(batch: Batch, beams: Complex) -> Residuals:
    """Measure beams against Theorem 8, leaving dead links out. Only BB† matters."""
    beams = stacks.product(beams, stacks.eigenmodes(beams)[1])
    reception = receive(batch, beams)
    reverse, rates = reception.dual_beams(), batch.rates(beams)
    modes = batch.modes(batch.whitener(beams), batch.reverse.whitener(reverse))
    levels = batch.levels(modes, rates)

    powers = batch.power(beams)
    unit = batch.spread(stacks.ratio(1.0, np.sqrt(powers)))[..., None, None]
    covariance = stacks.gram(beams * unit)
    error = covariance - stacks.gram(batch.beams_at(modes, levels) * unit)
    structure = np.sqrt(stacks.ratio(batch.power(error), batch.power(covariance)))

    targets, total = batch.targets, powers.sum(axis=-1)
    alpha, unspent = np.ones(len(batch)), np.zeros(len(batch))
    if batch.budget is not None:
        wanting = (targets > 0).any(axis=-1)
        shares = np.where(targets > 0, stacks.ratio(rates, targets), np.inf)
        alpha = np.where(wanting, shares.min(axis=-1), 0.0)
        unspent = np.where(wanting, np.abs(total / batch.budget - 1), 0.0)
    aims = alpha[:, None] * targets
    gaps = np.abs(rates - aims)
    rate = np.where(aims > 0, stacks.ratio(gaps, aims), (powers > 0) | (targets > 0))
    moved = stacks.ratio((levels * (gaps + EPSILON * aims)).sum(axis=-1), total)
    # Duality keeps the total power. Where rounding has broken that, ν cannot be trusted.
    lost = np.abs(stacks.ratio(stacks.power(reverse).sum(axis=-1) - total, total))
    power = np.maximum(np.maximum(moved, unspent), lost)
    return Residuals(structure.max(axis=-1), rate.max(axis=-1), power, alpha, levels, rates)
