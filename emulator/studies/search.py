"""Running the sweeps of one study: its grid, and then whatever that shows to be missing."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from xarray import Dataset

from channels.errors import InputError
from emulator.engine.plan import prepare
from emulator.experiments.sweeps.grid import Grid
from emulator.experiments.sweeps.request import checked_request
from emulator.experiments.sweeps.runner import fill
from emulator.workers import Progress
from scenarios.scenario import Scenario

FURTHER = "further"
Values = dict[str, list[Any]]


class Search:
    """The first sweep fills `folder`, and later ones its subfolders, so all of them resume.

    `overrides` are in the scenario already. `warn` is told each new warning once.
    """

    def __init__(
        self,
        scenario: Scenario,
        overrides: Mapping[str, Any],
        folder: Path,
        workers: int = 1,
        progress: Progress | None = None,
        warn: Callable[[str], None] = lambda warning: None,
    ) -> None:
        self.scenario, self._overrides, self._folder = scenario, overrides, folder
        self._workers, self._progress, self._warn = workers, progress, warn
        self._said, self._sweeps, self._kernels = set(scenario.warnings), 0, False

    def own_grid(self) -> Values:
        """Return the scenario's [sweep] table, in lower case."""
        return {key.lower(): values for key, values in self.scenario.settings.sweep.items()}

    def pinned(self, grid: Values) -> Values:
        """Return a grid with one value for each key that the command line sets."""
        fixed = {key: value for key, value in self._overrides.items() if value is not None}
        return dict(Grid(grid).pinned(fixed).values)

    def sets(self, key: str) -> bool:
        """Say whether the user gave a key of one of the top tables, or left it to its default."""
        table, name = key.split(".")
        written = {k.lower(): v for k, v in self.scenario.recipe.tables.items()}.get(table, {})
        return name in map(str.lower, written)

    def refusal(self, point: Mapping[str, Any]) -> str | None:
        """Say why the network cannot be run at a point, if it cannot."""
        try:
            prepare(self.scenario.updated(point))
        except InputError as error:
            return str(error)
        return None

    def sweep(self, grid: Values, stop_at: Mapping[str, float | str] | None = None) -> Dataset:
        """Run a grid. The dataset lasts as long as the folder."""
        request = checked_request(self.scenario.updated({"sweep": grid}), stop_at, {})
        for warning in request.warnings:
            if warning not in self._said:
                self._said.add(warning)
                self._warn(warning)
        name = hashlib.sha256(json.dumps(grid, default=str).encode()).hexdigest()[:12]
        folder = self._folder / FURTHER / name if self._sweeps else self._folder
        # Once the compiled kernels are loaded, they pay off for the smallest sweep.
        self._sweeps, self._kernels = self._sweeps + 1, self._kernels or request.kernels
        request = replace(request, kernels=self._kernels)
        return fill(folder, request, self._workers, progress=self._progress)[0]

    def points(self, values: Values) -> list[tuple[dict[str, Any], Dataset]]:
        """Run a grid, and return each point's settings with its part of the sweep."""
        dataset, grid = self.sweep(values), Grid(values)
        return [
            (point, dataset.isel(dict(zip(grid.axes, index, strict=True))))
            for point, index in zip(grid.points(), np.ndindex(grid.shape), strict=True)
        ]


def first_point(grid: Values) -> dict[str, Any]:
    """Return the first value of each key."""
    return {key: values[0] for key, values in grid.items() if values}
