"""What the bundled studies share."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from channels.errors import InputError
from emulator.experiments.sweeps.grid import label
from emulator.studies.search import Search, Values, first_point
from emulator.views.plots.style import legend_below, new_figure, styled
from scenarios.loader import load_scenario
from scenarios.schema.settings import Settings

Findings = TypeVar("Findings")
Headings = Mapping[str, tuple[str, str]]
"""The heading and number format of each column that is shown."""


@dataclass(frozen=True)
class Answer:
    """A table of plain values, with None for what was not found, and what it means in words."""

    rows: list[dict[str, Any]]
    sentences: list[str]
    headings: Headings = field(repr=False)
    tried: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """Rows like the others, for every setting that was weighed."""
    shown: list[dict[str, Any]] | None = field(default=None, repr=False)
    """What the printed table holds, if that is not `rows`."""


class Question(Generic[Findings]):
    """A study. `outage` is the highest share of failed trials that its answer may accept."""

    name: ClassVar[str]
    varies: ClassVar[tuple[str, ...]] = ()
    """The keys that it must sweep. A scenario that does not sweep them gets the bundled values."""
    takes_other_keys: ClassVar[bool] = False
    needs_targets: ClassVar[bool] = True
    panels: ClassVar[int] = 2
    settings: Settings
    """Those of the grid's first point."""

    def __init__(self, outage: float) -> None:
        if not 0 < outage < 1:
            raise InputError(
                f"--outage: give a share between 0 and 1 such as 0.01, not {outage:g}."
            )
        self.outage = outage
        self.notes: list[str] = []
        """How the grid was changed, and what the answer assumes."""

    @classmethod
    def bundled(cls) -> str:
        """Return the name of its own scenario."""
        return f"{cls.name}-study"

    def ask(self, search: Search) -> tuple[Answer, Figure]:
        """Run the sweeps that the question needs, and return the answer with its figure."""
        grid = self._grid(search)
        findings = self.explore(search, grid)
        answer = self.answer(findings)
        answer.sentences[-1:-1] = [*self.notes, *self._receiver(grid), *self._sic(search)]
        with styled():
            figure, axes = new_figure(1, self.panels)
            self.draw(findings, *axes)
            legend_below(figure, axes[1])
        return answer, figure

    def check(self, settings: Settings) -> None:
        """Refuse a scenario that cannot answer the question."""

    def replacements(self, key: str, refused: list[Any]) -> Iterator[Any]:
        """Yield values to try in place of those that the network refuses."""
        return iter(())

    def explore(self, search: Search, grid: Values) -> Findings:
        """Run the grid, and go beyond it where the answer lies on its edge."""
        raise NotImplementedError

    def answer(self, findings: Findings) -> Answer:
        """Read the answer. Its last sentence says how it was judged."""
        raise NotImplementedError

    def draw(self, findings: Findings, *axes: Axes) -> None:
        """Draw what the answer rests on, and second its power, with labelled curves."""
        raise NotImplementedError

    def _grid(self, search: Search) -> Values:
        grid = search.own_grid()
        if missing := [key for key in self.varies if key not in grid]:
            usual = load_scenario(self.bundled()).settings.sweep
            grid |= {key: usual[key] for key in missing}
        if search.sets("tdd.block_ms"):
            grid.pop("tdd.data_ms", None)
        grid = search.pinned(grid)
        others = {key: values for key, values in grid.items() if key not in self.varies}
        self.settings = search.scenario.updated(first_point(others)).settings
        if self.needs_targets and (kind := self.settings.objective.kind) != "power":
            raise InputError(
                f"objective.kind: the {self.name} study asks when targets are met, and {kind} "
                "does not aim at targets. Use `bmac study rounds` or `bmac sweep`, or add "
                "--set objective.kind=power."
            )
        for key, values in others.items():
            if len(values) > 1 and (not self.takes_other_keys or key == "objective.kind"):
                varied = f"varies only {' and '.join(self.varies)}"
                raise InputError(
                    f"sweep: the {self.name} study "
                    f"{'has one objective' if self.takes_other_keys else varied}. "
                    f"Give {key} one value, or use `bmac sweep`."
                )
        self.check(self.settings)
        for key in self.varies:
            grid[key] = self._fitted(search, grid, key)
        return grid

    def _fitted(self, search: Search, grid: Values, key: str) -> list[Any]:
        """Return a key's values, less those that suit another network and not this one."""

        def refusal(value: Any) -> str | None:
            return search.refusal(first_point(grid) | {key: value})

        values = grid[key]
        refused = [value for value in values if refusal(value)] if len(values) > 1 else []
        kept = [value for value in values if value not in refused]
        for value in self.replacements(key, refused) if refused else ():
            if len(kept) < len(values) and value not in values and not refusal(value):
                kept.append(value)
        if refused and kept:
            self.notes.append(
                f"This network cannot take {key} = {', '.join(map(label, refused))}, so the grid "
                f"is {', '.join(map(label, kept))}. ({refusal(refused[0])})"
            )
        return kept or values

    def _sic(self, search: Search) -> Iterator[str]:
        """A failure that SIC passes on changes no trial's outage, which the others judge by."""
        network = search.scenario.network
        cancels = any(len(network.nodes[name].order or ()) > 1 for name in network.receivers)
        if cancels and not self.needs_targets and self.settings.objective.kind == "power":
            yield (
                "SIC is scored as if it could cancel a link that is in outage, which flatters the "
                "net rate and link outage. `bmac run` at this setting says by how much."
            )

    def _receiver(self, grid: Values) -> Iterator[str]:
        settings = self.settings
        moves = any(grid.get("radio.speed_kmh", [settings.radio.speed_kmh]))
        if len(grid.get("scoring.receiver", ())) > 1:
            return
        if settings.scoring.receiver == "estimated":
            yield "Rates are those of a real receiver, built from each node's own measurements."
        elif moves or settings.estimation.model == "pilot" or self.name == "calibration":
            yield (
                "Rates are those of an ideal receiver that knows its channel, which flatters. "
                "Add --set scoring.receiver=estimated for a real one."
            )


def points(dataset: Dataset, keys: list[str]) -> Iterator[tuple[dict[str, Any], Dataset]]:
    """Yield each combination of these keys' values, and its part of the sweep."""
    for index in np.ndindex(*(dataset.sizes[key] for key in keys)):
        part = dataset.isel(dict(zip(keys, index, strict=True)))
        yield {key: part[key].item() for key in keys}, part
