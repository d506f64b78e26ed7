"""What each figure's module takes and returns, and how a claim is judged."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from channels.linalg import Real
from channels.units import to_db
from emulator.metrics.intervals import Interval, mean_interval
from scenarios.loader import load_scenario
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from emulator.solvers import Solution

TOLERANCE = 1e-3
"""Residuals of this size move a power by less than 0.005 dB."""
SAME_DB = 0.1
"""How "the same" and "nearly the same" power are read."""
SETTLED_DB = 0.5
"""How close to its limit a power has to be, to count as having got there."""


@dataclass(frozen=True)
class Setup:
    """The channel realisations, and whom to tell what share of a figure is done."""

    trials: int
    seed: int
    report: Callable[[float], None] = lambda share: None

    def part(self, index: int, parts: int) -> "Setup":
        """Return the setup of one of a figure's equal parts."""
        return replace(self, report=lambda share: self.report((index + share) / parts))

    def scenario(self, topology: dict[str, Any], **tables: Any) -> Scenario:
        """Return a textbook network with Rayleigh fading and unit noise."""
        common = {"seed": self.seed, "trials": self.trials}
        return load_scenario({**common, "topology": topology, **tables})


class Claim(NamedTuple):
    """A statement of the paper, what we measured for it, and the range that would bear it out."""

    statement: str
    measure: str
    unit: str
    accepted: tuple[float, float]
    found: Interval | None
    trials: int

    @classmethod
    def of_mean(
        cls, statement: str, measure: str, unit: str, accepted: tuple[float, float], samples: Real
    ) -> "Claim":
        """Return a claim about the mean of samples shaped (trial,)."""
        found = mean_interval(samples) if len(samples) else None
        return cls(statement, measure, unit, accepted, found, len(samples))

    @classmethod
    def of_power_gap(
        cls, statement: str, measure: str, accepted: tuple[float, float], upper: Real, lower: Real
    ) -> "Claim":
        """Return a claim about the distance in dB between two curves of mean power.

        That is what the figures show, and the mean of each trial's gap in dB can be less. Powers
        are shaped (point, trial), and the gap is a mean over the points. The interval is paired,
        by the delta method.
        """
        usable = np.isfinite(upper + lower).all(axis=0)
        upper, lower = upper[:, usable], lower[:, usable]
        if not usable.any():
            return cls(statement, measure, "dB", accepted, None, 0)
        high, low = upper.mean(axis=1, keepdims=True), lower.mean(axis=1, keepdims=True)
        parts = to_db(high / low) + 10 / math.log(10) * (upper / high - lower / low)
        return cls.of_mean(statement, measure, "dB", accepted, parts.mean(axis=0))

    @property
    def verdict(self) -> str:
        """Say whether the 95% interval lies inside the range, outside it, or across its edge."""
        if self.found is None:
            return "not measured"
        if self.trials < 2:
            return "too few trials"
        low, high = self.accepted
        if low <= self.found.low and self.found.high <= high:
            return "agrees"
        return "differs" if self.found.high < low or self.found.low > high else "cannot tell"

    @property
    def reading(self) -> str:
        """The accepted range in words."""
        low, high = self.accepted
        if math.isinf(low) and math.isinf(high):
            return ""
        if math.isinf(low) or math.isinf(high):
            return f"under {high:.3g}" if math.isinf(low) else f"over {low:.3g}"
        return f"{low:.3g} to {high:.3g}"


@dataclass
class Reproduction:
    """One figure, the rows of numbers that it shows, its claims and remarks on them."""

    figure: "Figure"
    rows: list[dict[str, Any]] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def total_power(solution: "Solution") -> Real:
    """Return each trial's total power, and NaN where it did not converge."""
    return np.where(solution.status == "converged", solution.power.sum(axis=-1), np.nan)
