"""Averaging a point's stored trials in order, until they run out or the stopping rule holds."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channels.errors import InputError
from emulator.experiments.sweeps.folder.chunks import Chunks
from emulator.experiments.sweeps.folder.kept import PER_TRIAL
from emulator.experiments.sweeps.folder.manifest import Manifest
from emulator.metrics.declared import METRICS, measured
from emulator.metrics.metric import NotRecorded, Trials
from emulator.metrics.objectives import Objective

FIRST_LOOK = 100


class Tally:
    """Every metric of a point, and its curve if that follows from what a sweep keeps."""

    def __init__(self) -> None:
        self.trials = 0
        self.averages: dict[str, Any] = {}

    def add(self, trials: Trials) -> None:
        """Take in the next trials."""
        found = {metric.name: (metric, values) for metric, values in measured(trials)}
        for metric in METRICS.values():
            if metric.along:
                with suppress(NotRecorded):
                    found[metric.curve] = metric, metric.value(trials)
        for name, (metric, values) in found.items():
            self.averages.setdefault(name, metric.average()).add(values)
        self.trials += len(trials["power"])
        # Chunks from before a metric was declared may lack it. Part of the trials will not do.
        self.averages = {n: a for n, a in self.averages.items() if a.trials == self.trials}


def next_look(trials: int) -> int:
    """Return the next trial count at which the rule is tried: 100, 200, ... 1000, 2000, ...

    These are fixed, so where a point stops depends on nothing but its trials.

    >>> next_look(0), next_look(100), next_look(950), next_look(1000)
    (100, 200, 1000, 2000)
    """
    step = max(FIRST_LOOK, 10 ** (len(str(trials)) - 1))
    return trials - trials % step + step


@dataclass(frozen=True)
class StopRule:
    """The largest half-width of each metric's interval: a number, or a share such as "20%"."""

    half_widths: Mapping[str, float | str]

    @classmethod
    def checked(cls, half_widths: Mapping[str, Any] | None, objective: Objective) -> "StopRule":
        """Return the rule that a user gave, which may name only metrics that mean something."""
        if not isinstance(half_widths, Mapping | None):
            raise InputError('stop_at: give a dictionary such as {"outage": 0.01}.')
        for name, width in (half_widths or {}).items():
            objective.metric(name, "stop at")
            if not 0 < _number(width) < math.inf:
                raise InputError(
                    f"stop at {name}: give a positive half-width such as 0.01, or a share of the "
                    f"estimate such as 20%, not {width!r}."
                )
        return cls({n: w if _is_share(w) else _number(w) for n, w in (half_widths or {}).items()})

    def holds(self, averages: Mapping[str, Any]) -> bool:
        """Say whether there is a rule, and every interval that it names is narrow enough."""
        for name, width in self.half_widths.items():
            if name not in averages:
                return False
            value, low, high = map(float, averages[name].interval())
            allowed = _number(width) * (abs(value) / 100 if _is_share(width) else 1)
            # No spread at all says only that nothing rare has happened yet.
            if not 0 < (high - low) / 2 <= allowed:
                return False
        return bool(self.half_widths)


def _is_share(width: Any) -> bool:
    return isinstance(width, str) and width.endswith("%")


def _number(width: Any) -> float:
    try:
        return float(str(width).removesuffix("%"))
    except ValueError:
        return math.nan


STORED = (*PER_TRIAL, *METRICS)


class Account:
    """One point's chunks and their tally. Trials after a gap or a stop are never counted."""

    def __init__(self, folder: Path, manifest: Manifest, number: int) -> None:
        self.point = manifest.points[number]
        self.chunks = Chunks(folder, number, self.point.chunk_trials)
        self.tally = Tally()
        self.stopped_early = False
        self._rule, self._in_watts = StopRule(manifest.stop_at), manifest.in_watts

    @property
    def complete(self) -> bool:
        """Whether the tally has all the trials that it needs."""
        return self.stopped_early or self.tally.trials == self.point.trials

    def missing(self) -> int:
        """Return how many trials are still to be computed, unless the point stops early."""
        return 0 if self.complete else sum(map(len, self.chunks.gaps(self._uncounted())))

    def wanted(self) -> Iterator[range]:
        """Yield the trials that are not stored, a chunk at a time, until the point is complete."""
        for gap in self.chunks.gaps(self._uncounted()):
            for span in self.chunks.spans(gap):
                if self.complete:
                    return
                yield span

    def catch_up(self) -> None:
        """Count the trials that have been stored since the last call."""
        while not self.complete:
            done = self.tally.trials
            look = next_look(done) if self._rule.half_widths else self.point.trials
            span = next(self.chunks.spans(range(done, min(look, self.point.trials))))
            if gaps := self.chunks.gaps(span):
                span = range(done, gaps[0].start)
            if not span:
                return
            self.tally.add(self._read(span))
            if span.stop == look < self.point.trials:
                self.stopped_early = self._rule.holds(self.tally.averages)

    def _read(self, trials: range) -> Trials:
        arrays, point = self.chunks.read(trials, STORED), self.point
        if np.shape(arrays.get("power", ())) != (len(trials), point.rounds, len(point.links)):
            raise InputError(
                f"{self.chunks.folder}: its chunks do not fit study.json. Restore the sweep's "
                "folder, and do not mix its files with another's."
            )
        return point.trials_of(arrays, self._in_watts)

    def _uncounted(self) -> range:
        return range(self.tally.trials, self.point.trials)
