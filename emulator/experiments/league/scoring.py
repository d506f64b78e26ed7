"""A run's last round as a league sees it, and who leads a case."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from channels.linalg import Real
from emulator.metrics.intervals import Interval, Proportion, mean_change, mean_where_finite
from emulator.metrics.metric import Trials
from emulator.metrics.objectives import objective_of
from emulator.results.result import Result

LEVEL = 0.05
"""A smaller gap than this, in dB or bits, separates no two protocols."""


class Score(NamedTuple):
    """Each array is shaped (trial,)."""

    value: Real
    """The total power in dB, or the rate that the objective raises."""
    met: Real | None
    """The share of the trial that is met, or None under a rate objective."""
    worst: Real
    """The lowest ratio of a link's rate to the least that would meet its target."""
    rounds: float

    @classmethod
    def of(cls, result: Result, by_link: bool) -> "Score":
        """Score a run. A trial counts link by link, or only if all of its links are met."""
        objective, rounds = objective_of(result.dataset), float(result.rounds[-1])
        value = np.asarray(objective.paired.of(Trials.of(result.dataset)), dtype=float)
        if objective.by_rate:
            return cls(value, None, np.ones_like(value), rounds)
        met = result.met()[:, -1]
        enough = result.dataset["target_bits"].values[-1] * (1 - result.dataset.attrs["tolerance"])
        worst = (result.rate_bits[:, -1] / enough).min(axis=-1)
        share = np.asarray(met.mean(axis=-1) if by_link else met.all(axis=-1), dtype=float)
        return cls(value, share, worst, rounds)

    def figures(self) -> dict[str, Any]:
        """Return the means over the trials, each with its 95% interval."""
        found = {"bits" if self.met is None else "power_db": mean_where_finite(self.value)}
        if self.met is not None:
            found["met"] = Proportion.of(self.met)
        return {"rounds": self.rounds} | _plain(found)


def _plain(found: Mapping[str, Interval]) -> dict[str, Any]:
    values = {name: float(each.value) for name, each in found.items()}
    return values | {f"{n}_interval": [float(i.low), float(i.high)] for n, i in found.items()}


def leaders(scores: Mapping[str, Score]) -> list[str]:
    """Return those that nothing beats: first on targets met, and then on power or rate.

    A protocol is beaten by the best if the paired 95% interval of their gap leaves out zero.
    """
    if not scores:
        return []
    if met := {name: score.met for name, score in scores.items() if score.met is not None}:
        costs = {name: -scores[name].value for name in _level_with_best(met, 0.0)}
        return _level_with_best(costs, LEVEL)
    return _level_with_best({name: score.value for name, score in scores.items()}, LEVEL)


def _level_with_best(merits: Mapping[str, Real], level: float) -> list[str]:
    best = max(
        merits.values(),
        key=lambda merit: np.nan_to_num(mean_where_finite(merit).value, nan=-np.inf),
    )
    gaps = {name: mean_change(best, merit) for name, merit in merits.items()}
    return [name for name, gap in gaps.items() if not (gap.low > 0 and gap.value > level)]
