"""The two searches of WMMSE: for a transmitter's μ, and for a robust receiver's ν.

Each seeks the least shift x at which a power f(x) = Σ c/(λ + x)², or an integral of that form,
fits a bound. 1/√f is concave and nearly straight, so Newton's method on it climbs to the root from
below in a few steps (Moré and Sorensen, "Computing a trust region step", 1983).
"""

from collections.abc import Callable

import numpy as np

from channels.linalg import Real

MOST_STEPS = 60
TOLERANCE = 1e-11


def multiplier(values: Real, strengths: Real, cap: Real, subbands: int) -> tuple[Real, Real]:
    """Return the least μ ≥ 0 with Σ c/(λ + μ)² ≤ cap in the mean over the band, and that power.

    λ > 0 and c are shaped (mode, row), and the rest (row,).

    >>> multiplier(np.ones((1, 1)), np.full((1, 1), 36.0), np.full(1, 4.0), 1)
    (array([2.]), array([4.]))
    """
    values, strengths = (_by_trial(part, subbands) for part in (values, strengths / subbands))
    cap = cap[::subbands]

    def power_and_fall(shift: Real) -> tuple[Real, Real]:
        inverse = 1 / (values + shift)
        terms = strengths * inverse * inverse
        return terms.sum(axis=0), 2 * (terms * inverse).sum(axis=0)

    # No one mode may take more than the cap.
    start = np.maximum((np.sqrt(strengths / cap) - values).max(axis=0), 0.0)
    shift, power = _least_shift(power_and_fall, start, cap)
    return shift.repeat(subbands), power.repeat(subbands)


def loading(interference: Real, total: Real, bound: float) -> Real:
    """Return the least ν ≥ 0, shaped (row,), with Tr((Ω + νI)⁻¹ - (Q + νI)⁻¹) ≤ bound.

    The arguments are the eigenvalues of Ω and Q, shaped (mode, row).
    """

    def power_and_fall(shift: Real) -> tuple[Real, Real]:
        quiet, loud = 1 / (interference + shift), 1 / (total + shift)
        return (quiet - loud).sum(axis=0), (quiet * quiet - loud * loud).sum(axis=0)

    return _least_shift(power_and_fall, np.zeros(total.shape[1]), bound)[0]


def _by_trial(by_row: Real, subbands: int) -> Real:
    """Gather the modes of all of a trial's subbands: (mode, row) becomes (mode, trial)."""
    if subbands == 1:
        return by_row
    modes, rows = by_row.shape
    return by_row.reshape(modes, -1, subbands).transpose(0, 2, 1).reshape(-1, rows // subbands)


def _least_shift(
    power_and_fall: Callable[[Real], tuple[Real, Real]], shift: Real, bound: float | Real
) -> tuple[Real, Real]:
    """Return the shift and its power. A trial that is done moves no more, whatever its batch."""
    power, fall = power_and_fall(shift)
    for _ in range(MOST_STEPS):
        over = power > bound * (1 + TOLERANCE)
        if not over.any():
            break
        step = 2 * power * (np.sqrt(np.abs(power) / bound) - 1)
        shift = shift + np.divide(step, fall, out=np.zeros_like(step), where=over)
        power, fall = power_and_fall(shift)
    return shift, power
