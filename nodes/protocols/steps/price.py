"""Price: the multiplier μ on a node's power, by which it keeps to its cap."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.steps.stride import ratio
from nodes.waterfilling import Modes

HIGHEST_PRICE = 9.0
"""The bound on μ, which keeps a hopeless link from pushing its neighbours without end."""
NEWTON_STEPS = 2
LEAST_PRICE = 1e-4
"""The least μ·cap over the top weight: a cap that does not bind still leaves Ω̂ invertible."""


def steered_price(price: Real, wanted: Real, cap: float, share: float = 1.0) -> Real:
    """Return the next μ of a node with rate targets: 1 + μ times its wanted power over its cap.

    Whitening by Ω̂ + μI makes its peers louder in reverse training, so its neighbours yield.
    `share` shortens the step, for a node whose decisions go out in only that share of rounds.
    """
    excess = (wanted / cap) ** share
    return np.clip((1 + price) * excess - 1, 0.0, HIGHEST_PRICE)


def priced(interference: Complex, price: Real | float) -> Complex:
    """Return Ω + μI, with one μ for all rows or one for each."""
    total = interference.copy(order="K")
    np.einsum("rii->ir", total)[...] += price
    return total


def within_cap(
    beams: Sequence[Complex], cap: float, subbands: int = 1
) -> tuple[list[Complex], NDArray[np.bool_]]:
    """Return a node's beams, all scaled down alike where they pass its cap, and those rows."""
    total = band_mean(np.sum([linalg.power(each) for each in beams], axis=0), subbands)
    over = total > cap
    if not over.any():
        return list(beams), over
    factor = np.maximum(total / cap, 1.0) ** -0.5
    return [times(factor, each) for each in beams], over


class Market:
    """Shares a node's cap over the modes of its links, for a rate objective.

    Mode j has the gain 1/fⱼ, and a unit of its power costs the other links bⱼ. It gets the power
    (α/(bⱼ + μ) - fⱼ)⁺, where μ is the least price that fits the cap. For the sum rate α is the
    link's weight, and for proportional fairness it is the weight over the link's new rate.
    """

    def __init__(self, rows: int, cap: float, subbands: int = 1, fair: bool = False) -> None:
        self.cap, self.subbands, self.fair = cap, subbands, fair
        self.price: Real = np.full(rows, 1 / cap)
        """μ, shaped (row,). The search starts from the last one."""
        self.levels: list[Real] = []
        """Each link's α, shaped (row,)."""

    def clear(self, modes: Sequence[Modes], weights: Sequence[float]) -> list[Complex]:
        """Return each link's beams, given its modes under Ω̂ = `price`·I + its harm to others.

        The weights are at most 1. The directions are kept, so a second call, with modes under the
        new price, refines the answer.
        """
        lengths = [linalg.column_powers(m.directions) for m in modes]
        harms = [np.maximum(ratio(1.0, c) - self.price[:, None], 0.0) for c in lengths]
        gains = [ratio(m.gains, c) for m, c in zip(modes, lengths, strict=True)]
        if not (self.fair and self.levels):
            self.levels = [np.full(len(self.price), weight) for weight in weights]
        harm, gain = (np.concatenate(parts, axis=-1) for parts in (harms, gains))
        counts, floor = [c.shape[-1] for c in lengths], ratio(1.0, gain)
        for _ in range(NEWTON_STEPS):
            if self.fair:
                self._weigh(weights, harms, gains)
            level = np.repeat(np.array(self.levels), counts, axis=0).T * (gain > 0)
            self._bid(level, harm, floor)
        powers = np.maximum(level / (harm + self.price[:, None]) - floor, 0.0)
        spent = band_mean(powers.sum(axis=-1), self.subbands)
        powers *= (self.cap / np.maximum(spent, self.cap))[:, None]
        parts = np.split(powers, np.cumsum(counts)[:-1], axis=-1)
        return [
            linalg.scale_columns(m.directions, np.sqrt(ratio(part, c)))
            for m, part, c in zip(modes, parts, lengths, strict=True)
        ]

    @property
    def binds(self) -> NDArray[np.bool_]:
        """Whether the cap holds the node back, shaped (row,)."""
        return self.price > LEAST_PRICE / self.cap

    def _total(self, values: Real) -> Real:
        return band_mean(values.sum(axis=-1), self.subbands)

    def _bid(self, level: Real, harm: Real, floor: Real) -> None:
        """Take a Newton step on 1/Σ α/(b + μ), which is concave, so μ never passes its answer."""
        cost = harm + self.price[:, None]
        height = level / cost
        wet = height > floor
        height *= wet
        total, goal = self._total(height), self.cap + self._total(floor * wet)
        step = ratio(total * (total / goal - 1), self._total(height / cost))
        # No one mode may take more than the whole cap.
        alone = (level / (floor + self.subbands * self.cap) - harm).max(axis=-1)
        least = alone.reshape(-1, self.subbands).max(axis=-1).repeat(self.subbands)
        least = np.maximum(least, LEAST_PRICE / self.cap)
        self.price = np.maximum((self.price + step) * (total > 0), least)

    def _weigh(self, weights: Sequence[float], harms: list[Real], gains: list[Real]) -> None:
        """Take a Newton step on α·rate(α) = weight, from no lower than where a mode gets wet."""
        for index, (weight, harm, gain) in enumerate(zip(weights, harms, gains, strict=True)):
            worth = gain / (harm + self.price[:, None])
            best = worth.reshape(len(worth) // self.subbands, -1).max(axis=-1)
            level = np.maximum(self.levels[index], ratio(1 + 1e-9, best).repeat(self.subbands))
            logs = np.log(np.maximum(level[:, None] * worth, 1.0))
            wet = self._total(np.sign(logs))
            self.levels[index] = ratio(weight + level * wet, self._total(logs) + wet) * (weight > 0)
