"""One way to fill a block, with its rounds, its start and its data stage, and what it delivers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from xarray import Dataset

from channels.linalg import Real
from emulator.metrics.declared.standard import NET_RATE, TYPICAL_POWER
from emulator.metrics.percentile import FifthPercentile

ROUNDS, SPEED, DATA = "training.rounds", "radio.speed_kmh", "tdd.data_ms"
START, BLOCKS = "training.start", "training.blocks"
MOST_OUTAGE = 0.5
"""A setting whose links miss their targets for more of the time than this does not work."""


@dataclass
class Candidate:
    """A point of a sweep. Its first `settling` blocks are left out of every average."""

    values: dict[str, Any]
    point: Dataset
    objective: str
    settling: int = 0

    @property
    def rounds(self) -> float:
        """The rounds of each block."""
        return self.values[ROUNDS]

    @property
    def line(self) -> dict[str, Any]:
        """What it shares with the candidates that differ from it only in their rounds."""
        apart = (ROUNDS, BLOCKS) if self.settling else (ROUNDS,)
        return {key: value for key, value in self.values.items() if key not in apart}

    @cached_property
    def scores(self) -> Real:
        """What the objective makes of each trial's net rates."""
        rates = self._net_rates
        if self.objective == "power":
            return rates.sum(axis=-1)
        weights = np.broadcast_to(self.point.get("weight", 1.0), self._links.shape)[self._links]
        if self.objective == "sum-rate":
            return rates @ weights
        on = rates.any(axis=0)
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(rates[:, on], 0.0))
        return np.exp(logs @ weights[on] / weights[on].sum()) if on.any() else rates[:, 0]

    @cached_property
    def link_outage(self) -> float:
        """The share of the data stage in which a link with a target misses it."""
        if not self.settling:
            return float(self.point.get("link_outage", 0.0))
        served = (self.point["target_bits"].values > 0).any(axis=0).sum()
        return float(self._by_link("data_outage").sum(axis=-1).mean() / max(served, 1))

    @property
    def works(self) -> bool:
        """Whether it delivers anything, and on target for most of the time if that is the aim."""
        on_target = self.objective != "power" or self.link_outage <= MOST_OUTAGE
        return on_target and self.scores.mean() > 0

    @cached_property
    def user_rates(self) -> Real:
        """Each link's mean rate in the data stage, shaped (trial, link)."""
        rates = self._by_link("data_rate_bits")
        served = (self.point["target_bits"].values[:, self._links] > 0).any(axis=0)
        return rates[:, served] if self.objective == "power" and served.any() else rates

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its figures as plain values."""
        net_rate = NET_RATE.average.of(self._net_rates.sum(axis=-1))
        names = ("net_rate_bits", "net_rate_bits_low", "net_rate_bits_high")
        return {
            **dict(zip(names, map(float, net_rate), strict=True)),
            "score_bits": float(self.scores.mean()),
            "link_outage": self.link_outage,
            "p5_rate_bits": float(FifthPercentile.of(self.user_rates).value),
            "median_rate_bits": float(np.median(self.user_rates)),
            **{n: self.point[n].item() for n in ("latency_ms", "block_ms", TYPICAL_POWER.name)},
        }

    @cached_property
    def _net_rates(self) -> Real:
        return self._by_link("net_rate_bits")

    @cached_property
    def _links(self) -> Any:
        """Which of the sweep's links this point has."""
        return ~np.isnan(self.point["target_bits"].values).all(axis=0)

    def _by_link(self, name: str) -> Real:
        values = self.point[name].values[: int(self.point["trials_used"]), self.settling :]
        return np.nanmean(values[..., self._links], axis=1)
