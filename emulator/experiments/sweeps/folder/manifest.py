"""A manifest: everything about a sweep but its trials. It is stored as study.json."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, model_validator

from channels.linalg import Real
from emulator.experiments.sweeps.grid import Grid
from emulator.metrics.metric import Trials
from emulator.metrics.objectives import OBJECTIVES

TEXTS = ("scenario_name", "versions", "warnings")


class _Record(BaseModel):
    """Any field that a later release adds needs a default, so that older folders still open."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Point(_Record):
    """One grid point."""

    trials: PositiveInt
    chunk_trials: PositiveInt
    """Fixed when the folder is made, whatever batch size a later run would choose."""
    digests: dict[str, str]
    """Of the inputs that the settings do not spell out: network, channels and plugin code."""
    links: list[str]
    blocks: PositiveInt
    block_rounds: PositiveInt
    """The forward half-rounds in one block."""
    targets: dict[NonNegativeInt, list[float]]
    """Each link's bits, from each forward half-round at which any of them changes."""
    events: NonNegativeInt
    latency_ms: float
    block_ms: float
    tolerance: float
    in_watts: bool
    facts: dict[str, float]
    """The noise power, and the facts of the layout."""
    objective: str = "power"
    bandwidth_mhz: float | None = None
    weights: list[float] = []
    """Each link's, under a rate objective."""
    on: dict[NonNegativeInt, list[bool]] = {}
    """Whether each link is on, from each forward half-round at which that changes."""

    @property
    def rounds(self) -> int:
        """The forward half-rounds in all blocks."""
        return self.blocks * self.block_rounds

    @property
    def target_bits(self) -> Real:
        """The targets, shaped (round, link)."""
        return self._by_round(self.targets, 0.0)

    def trials_of(self, arrays: Mapping[str, Any], in_watts: bool) -> Trials:
        """Return stored arrays with what judges them."""
        fixed = {"target_bits": self.target_bits}
        if self.weights:
            fixed |= {"weight": np.array(self.weights), "link_on": self._by_round(self.on, True)}
        judged = (self.tolerance, in_watts, self.objective, self.bandwidth_mhz)
        return Trials({**arrays, **fixed}, *judged)

    def _by_round(self, changes: Mapping[int, Any], first: float) -> Real:
        values = np.full((self.rounds, len(self.links)), first)
        for row, each in sorted(changes.items()):
            values[row:] = each
        return values


class Manifest(_Record):
    """A sweep as it was last asked for."""

    provenance: dict[str, Any]
    earlier_versions: list[str] = []
    """Other package versions under which trials may have been added."""
    code: str
    """A digest of the code that last wrote here. Other code must first reproduce stored trials."""
    settings: dict[str, Any]
    """Every setting of the first point, defaults included, by dotted key."""
    values: dict[str, list[Any]]
    stop_at: dict[str, float | str]
    points: list[Point]

    @property
    def grid(self) -> Grid:
        """The grid, whose points are in the order of `points`."""
        return Grid(self.values)

    @property
    def least_bytes(self) -> int:
        """The size of `power` and `rate_bits`, the bulk of a sweep, if no point stops early."""
        return 2 * 8 * sum(point.trials * point.rounds * len(point.links) for point in self.points)

    @cached_property
    def in_watts(self) -> bool:
        """Whether powers are physical at every point."""
        return all(point.in_watts for point in self.points)

    @model_validator(mode="after")
    def _is_consistent(self) -> "Manifest":
        if len(self.points) != math.prod(self.grid.shape):
            raise ValueError("the points do not match the grid")
        for point in self.points:
            rows = (*point.targets.values(), *point.on.values(), point.weights or point.links)
            if any(len(row) != len(point.links) for row in rows):
                raise ValueError("the targets or weights do not match the links")
            if point.objective not in OBJECTIVES:
                raise ValueError("the objective is not known")
        if not all(isinstance(self.provenance.get(name), str) for name in TEXTS):
            raise ValueError("the provenance is incomplete")
        return self
