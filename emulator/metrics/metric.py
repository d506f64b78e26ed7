"""The one declaration of a metric, and the trials that it reads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.linalg import Real
from channels.units import to_db
from emulator.metrics.intervals import Interval, Mean, Proportion, meets
from emulator.metrics.percentile import FifthPercentile

BITS, ENERGY = "bits per channel use", "power × ms"


class NotRecorded(KeyError):
    """These trials lack an array: a sweep does not keep it, or the run had no use for it."""


@dataclass(frozen=True)
class Trials:
    """Recorded arrays by name, and the settings that judge them."""

    arrays: Mapping[Any, Any]
    tolerance: float
    in_watts: bool
    objective: str = "power"
    bandwidth_mhz: float | None = None

    @classmethod
    def of(cls, dataset: Any) -> "Trials":
        """Return the trials of one run's dataset."""
        said = dataset.attrs
        judged = said["tolerance"], bool(said["in_watts"]), said.get("objective", "power")
        return cls(dataset, *judged, said.get("bandwidth_mhz"))

    def __getitem__(self, name: str) -> Any:
        if name not in self.arrays:
            raise NotRecorded(name)
        return np.asarray(self.arrays[name])

    @cached_property
    def met(self) -> Any:
        """Where a link meets its target, shaped (trial, round, link)."""
        return meets(self["rate_bits"], self["target_bits"], self.tolerance)

    @cached_property
    def dead(self) -> Any:
        """Where a link that has a target has a zero channel, shaped (trial,)."""
        if "dead" in self.arrays:
            return self["dead"].astype(bool)
        # The sweeps of format 1 did not keep it.
        known = "zero_channel" in self.arrays
        zero = self["zero_channel"] if known else (self["rate_bits"] == 0).all(axis=1)
        return (zero & (self["target_bits"] > 0).any(axis=0)).any(axis=-1)

    @cached_property
    def weights(self) -> Any:
        """Each link's weight in a rate objective, and 0 while it is off: (round, link)."""
        if self.objective == "power":
            raise NotRecorded("weight")
        on = self["link_on"] if "link_on" in self.arrays else np.ones(self["target_bits"].shape)
        return self["weight"] * on

    @property
    def served(self) -> Any:
        """Where a link counts, by its weight or else its target, shaped (round, link)."""
        return (self["target_bits"] if self.objective == "power" else self.weights) > 0

    @property
    def block_ends(self) -> slice:
        """The last round of each block."""
        each = len(self["target_bits"]) // self["data_outage"].shape[1]
        return slice(each - 1, None, each)


@dataclass(frozen=True)
class Metric:
    """A number for each trial. Summaries, JSON, comparisons, sweeps and plots all read this."""

    name: str
    """Its key in JSON and in a sweep."""
    label: str
    unit: str
    """A share has "1". "power" is the scenario's linear unit, and "dB" is dBm if that is watts."""
    value: Callable[[Trials], NDArray[Any]]
    """Shaped (trial,), or (trial, `along`). A mean leaves out the trials that have NaN."""
    along: str | None = None
    """"round", "block" or "event"."""
    average: type[Mean | Proportion | FifthPercentile] = Mean
    """How trials are averaged, which also gives the interval."""
    featured: bool = True
    """Whether it joins the metrics that lead every objective. If not, an objective may name it."""
    overall: Callable[[Trials], NDArray[Any]] | None = None
    """A trial's one value, if that is not its last round's or the mean of its blocks'."""
    curve_name: str | None = None
    """What a sweep calls its curve, in place of NAME_by_round or the like."""
    kept_as: str | None = None
    """The name under which a sweep stores and shows each trial's one value."""
    short: str | None = None
    """Its heading in a table, if the label is too long for one."""

    @property
    def curve(self) -> str:
        """The name of its curve in a sweep."""
        return self.curve_name or f"{self.name}_by_{self.along}"

    @property
    def is_mean(self) -> bool:
        """Whether it is a mean over trials, so that a difference can be taken trial by trial."""
        return self.average is not FifthPercentile

    def of(self, trials: Trials) -> NDArray[Any]:
        """Return each trial's one value, shaped (trial,); for a percentile, (trial, link)."""
        if (stored := self.kept_as or self.name) in trials.arrays:
            return trials[stored]
        if self.overall is not None:
            return self.overall(trials)
        values = self.value(trials)
        if self.along is None:
            return values
        return values[:, -1] if self.along == "round" else values.mean(axis=1)

    def by_round(self, trials: Trials) -> NDArray[Any]:
        """Return values shaped (trial, round), which repeat if there is none for each round."""
        if self.along == "round":
            return self.value(trials)
        return np.repeat(self.of(trials)[:, None], len(trials["target_bits"]), axis=1)

    def estimate(self, trials: Trials) -> Interval:
        """Return the average of the trials' one values."""
        return self.average.of(self.of(trials))

    def estimates(self, trials: Trials) -> Interval:
        """Return the average in each round, block or event."""
        return self.average.of(self.value(trials))

    def shown(self, values: ArrayLike, in_watts: bool) -> Real:
        """Return values as a reader sees them: shares in percent, and powers in decibels."""
        if self.unit == "power":
            return decibels(values, in_watts)
        return np.asarray(values, dtype=float) * (100 if self.average is Proportion else 1)

    def shown_unit(self, in_watts: bool) -> str:
        """Return the unit of the values that are shown, if they have one."""
        if self.unit in ("power", "dB"):
            return "dBm" if in_watts else "dB"
        return "%" if self.average is Proportion else "" if self.unit == "1" else self.unit

    def heading(self, in_watts: bool) -> str:
        """Return the label, with that unit."""
        return f"{self.label} ({unit})" if (unit := self.shown_unit(in_watts)) else self.label

    def in_words(self, row: Mapping[str, Any], in_watts: bool) -> str:
        """Return a sentence for the estimate in a summary's row, with its 95% interval."""
        value, low, high = self.shown([row[self.name], *row[f"{self.name}_interval"]], in_watts)
        if np.isnan(value):
            return f"The {self.label} has no value, as there is nothing to take it over."
        amount = f"{value:.4g} {self.shown_unit(in_watts)}".strip()
        # Trials that all gave the same, such as no throughput at all, bound nothing.
        known = f" (95% interval {low:.4g} to {high:.4g})" * bool(-np.inf < low < high < np.inf)
        return f"The {self.label} is {amount}{known}."


def decibels(power: ArrayLike, in_watts: bool) -> Real:
    """Return linear powers in dB, or watts in dBm."""
    return to_db(np.maximum(power, 0.0)) + 30 * in_watts


def interval_in_decibels(power: Interval, in_watts: bool) -> Interval:
    """Return the same for an estimate. No power at all has no interval."""
    ends = (np.where(end > 0, end, np.nan) for end in (power.low, power.high))
    return Interval(*(decibels(end, in_watts) for end in (power.value, *ends)))
