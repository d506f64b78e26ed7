"""Polite water-filling (Definition 2) and Algorithm W, for nodes and centralised solvers alike.

Rates are in nats here, as in the paper's formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real

LARGEST_LOG_SNR = 200.0
"""No mode is asked for more nats than this, so that a hopeless target cannot overflow."""


@dataclass(frozen=True)
class Modes:
    """The eigenmodes of a link's equivalent channel Ω^(-1/2) H Ω̂^(-1/2).

    `gains` is δ, the squared singular values, shaped (trial, mode), largest first.
    `directions` is Ω̂^(-1/2) G, shaped (trial, antenna, mode).
    """

    gains: Real
    directions: Complex

    def strongest(self, count: int | None) -> "Modes":
        """Return the first `count` modes, or all of them for None."""
        if count is None or count >= self.gains.shape[-1]:
            return self
        return Modes(self.gains[..., :count], self.directions[..., :count])

    def floors(self) -> Real:
        """Return 1/δ, shaped (trial, mode): the vessel's floor, infinite for a dead mode."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.gains

    def depths(self, level: Real) -> Real:
        """Return d = (ν - 1/δ)⁺ of equation (30), shaped (trial, mode), for ν shaped (trial,)."""
        return np.maximum(level[..., None] - self.floors(), 0.0)

    def beams(self, level: Real) -> Complex:
        """Return B, shaped (trial, antenna, mode), such that BB† is the covariance at level ν."""
        return beams_at_level(self.gains, self.directions, level)

    def power(self, level: Real) -> Real:
        """Return Tr(BB†) of those beams, shaped (trial,)."""
        return power_at_level(self.gains, self.directions, level)


@linalg.accelerated
def beams_at_level(gains: Real, directions: Complex, level: Real) -> Complex:
    """Compute `Modes.beams`."""
    return linalg.scale_columns(directions, np.sqrt(Modes(gains, directions).depths(level)))


@linalg.accelerated
def power_at_level(gains: Real, directions: Complex, level: Real) -> Real:
    """Compute `Modes.power`."""
    return (linalg.column_powers(directions) * Modes(gains, directions).depths(level)).sum(axis=-1)


def polite_modes(channel: Complex, whitener: Complex) -> Modes:
    """Return the modes of a link, as its sender sees them.

    `channel` is Ω^(-1/2) H, the channel whitened at the far end, shaped (trial, far antenna,
    own antenna). `whitener` is Ω̂^(-1/2), shaped (trial, own antenna, own antenna).
    """
    return Modes(*linalg.whitened_modes(channel, whitener))


def level_for_rate(gains: Real, nats: float | Real, subbands: int = 1) -> Real:
    """Algorithm W: return the level ν, shaped (trial,), at which Σ (log νδ)⁺ equals the target.

    Table I drops modes until none has negative power. That ends at the lowest of the levels
    (e^target / δ₁…δₖ)^(1/k), so all k are tried at once. `gains` is (trial, mode), largest
    first, and `nats` is a number or (trial,). A zero target or a zero channel gives level 0.
    With `subbands`, each trial has that many rows, one level, and the target as its mean rate.

    >>> level_for_rate(np.array([[4.0, 1.0]]), 4 * np.log(2)).round(12)
    array([2.])
    """
    if subbands == 1:
        return lowest_level(gains, nats, LARGEST_LOG_SNR)
    pooled = -np.sort(-gains.reshape(len(gains) // subbands, -1), axis=-1)
    total = subbands * (nats[::subbands] if isinstance(nats, np.ndarray) and nats.ndim else nats)
    return lowest_level(pooled, total, LARGEST_LOG_SNR).repeat(subbands)


@linalg.accelerated
def lowest_level(gains: Real, nats: float | Real, largest_log_snr: float) -> Real:
    """Compute `level_for_rate`."""
    target = np.asarray(nats)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(gains)
        counts = np.arange(1, gains.shape[-1] + 1)
        lowest = ((target[..., None] - np.cumsum(logs, axis=-1)) / counts).min(axis=-1)
        level = np.exp(np.minimum(lowest, largest_log_snr - logs[..., 0]))
    return np.where((target > 0) & np.isfinite(level), level, 0.0)


def cap_factor(
    modes: Sequence[Modes], levels: Sequence[Real], cap: float | Real, subbands: int = 1
) -> Real:
    """Return the factor s ≤ 1, shaped (trial,), on a node's levels that fits them to its cap.

    With cⱼ the squared norm of a mode's direction, the node spends Σ cⱼ (sν - 1/δⱼ)⁺ over the
    modes of all its links. That is piecewise linear in s, so s has a closed form over the
    modes in the order in which they get wet. With `subbands`, the cap bounds a trial's mean.
    """
    factor = np.ones_like(levels[0])
    if np.all(np.isinf(cap)):
        return factor
    if subbands > 1:
        pooled = [_pooled(link, subbands) for link in modes]
        caps = np.broadcast_to(cap, factor.shape)[::subbands]
        return cap_factor(pooled, [level[::subbands] for level in levels], caps).repeat(subbands)
    links = list(zip(modes, levels, strict=True))
    over = np.greater(sum(link.power(level) for link, level in links), cap)
    if not over.any():
        return factor
    links = [(Modes(m.gains[over], m.directions[over]), level[over]) for m, level in links]
    costs = np.concatenate([linalg.column_powers(link.directions) for link, _ in links], axis=-1)
    depths = np.concatenate([link.depths(level) for link, level in links], axis=-1)
    wet = depths > 0
    floors = np.where(wet, np.concatenate([link.floors() for link, _ in links], axis=-1), 0.0)
    heights = floors + depths
    thresholds = np.divide(floors, heights, out=np.full_like(floors, np.inf), where=wet)
    order = np.argsort(thresholds, axis=-1)
    below = np.cumsum(np.take_along_axis(costs * floors, order, axis=-1), axis=-1)
    slope = np.cumsum(np.take_along_axis(costs * heights, order, axis=-1), axis=-1)
    budget = np.broadcast_to(cap, over.shape)[over]
    # Where floors dwarf the cap, the last bit of s is worth more than the cap: round s down.
    rounding = (2 * costs.shape[-1] + 8) * np.finfo(float).eps
    factor[over] = ((budget[:, None] + below) / slope).min(axis=-1) * (1 - rounding)
    return factor


def _pooled(modes: Modes, subbands: int) -> Modes:
    """Return each trial's modes in one row, with directions that cost their share of the mean."""
    trials = len(modes.gains) // subbands
    lengths = np.sqrt(linalg.column_powers(modes.directions) / subbands).astype(np.complex128)
    return Modes(modes.gains.reshape(trials, -1), lengths.reshape(trials, 1, -1))
