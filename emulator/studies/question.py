"""What the bundled studies share."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from xarray import DataArray, Dataset

from channels.errors import InputError
from emulator.experiments.sweeps.grid import Grid
from emulator.experiments.sweeps.request import Request, checked_request
from emulator.metrics.intervals import NORMAL_QUANTILE, wilson
from emulator.views.plots.style import new_figure, styled
from emulator.views.plots.sweep import sweep_curves
from scenarios.loader import load_scenario
from scenarios.scenario import Scenario
from scenarios.schema.settings import Settings


@dataclass(frozen=True)
class Answer:
    """A table of plain values, with None for what was not found, and what it means in words."""

    rows: list[dict[str, Any]]
    sentences: list[str]
    headings: Mapping[str, tuple[str, str]] = field(repr=False)
    """The heading and number format of each column that is shown."""


class Question:
    """A study. `outage` is the highest share of failed trials that its answer may accept."""

    name: ClassVar[str]
    varies: ClassVar[tuple[str, ...]] = ()
    """The keys that it must sweep. A scenario that does not sweep them gets the bundled values."""
    takes_other_keys: ClassVar[bool] = False

    def __init__(self, outage: float) -> None:
        if not 0 < outage < 1:
            raise InputError(
                f"--outage: give a share between 0 and 1 such as 0.01, not {outage:g}."
            )
        self.outage = outage

    @classmethod
    def bundled(cls) -> str:
        """Return the name of its own scenario."""
        return f"{cls.name}-study"

    def request(self, scenario: Scenario, overrides: Mapping[str, Any]) -> Request:
        """Return the sweep that answers the question. `overrides` are in the scenario already."""
        grid = {key.lower(): values for key, values in scenario.settings.sweep.items()}
        if missing := [key for key in self.varies if key not in grid]:
            usual = load_scenario(self.bundled()).settings.sweep
            grid |= {key: usual[key] for key in missing}
        for key, values in Grid(grid).pinned(overrides).values.items():
            if len(values) > 1 and key not in self.varies and not self.takes_other_keys:
                raise InputError(
                    f"sweep: the {self.name} study varies only {' and '.join(self.varies)}. "
                    f"Give {key} one value, or use `bmac sweep`."
                )
        swept = scenario.updated({"sweep": grid})
        request = checked_request(swept, self.stop_at(scenario.trials), overrides)
        self.check(request.first)
        return request

    def stop_at(self, trials: int) -> dict[str, float | str]:
        """Return the rule that ends a point early."""
        return {}

    def check(self, settings: Settings) -> None:
        """Refuse a scenario that cannot answer the question."""

    def answer(self, dataset: Dataset) -> Answer:
        """Read the answer from the finished sweep."""
        raise NotImplementedError

    def draw(self, dataset: Dataset, left: Axes, right: Axes) -> None:
        """Draw what the answer rests on, and on the right its power, with labelled curves."""
        raise NotImplementedError

    @styled()
    def figure(self, dataset: Dataset) -> Figure:
        """Return both panels, with one legend."""
        figure, (left, right) = new_figure(1, 2)
        self.draw(dataset, left, right)
        handles, labels = right.get_legend_handles_labels()
        if labels:
            columns = max(1, 110 // (max(map(len, labels)) + 8))
            figure.legend(handles, labels, loc="outside lower center", ncols=columns)
            figure.set_figheight(figure.get_figheight() + 0.2 * (len(labels) // columns))
        return figure


def points(dataset: Dataset, keys: list[str]) -> Iterator[tuple[dict[str, Any], Dataset]]:
    """Yield each combination of these keys' values, and its part of the sweep."""
    for index in np.ndindex(*(dataset.sizes[key] for key in keys)):
        part = dataset.isel(dict(zip(keys, index, strict=True)))
        yield {key: part[key].item() for key in keys}, part


def swept_keys(dataset: Dataset) -> list[str]:
    """Return the keys that take more than one value."""
    return [str(key) for key in dataset["outage"].dims if dataset.sizes[key] > 1]


def only(dataset: Dataset, keys: tuple[str, ...]) -> Dataset:
    """Return the sweep sorted by these keys, without the axes of keys that have one value."""
    single = [key for key in dataset["outage"].dims if key not in keys and dataset.sizes[key] == 1]
    return dataset.squeeze(single, drop=True).sortby([key for key in keys if key in dataset.dims])


WIDEST_INTERVAL = 0.3


class OutageQuestion(Question):
    """A setting passes only if the whole 95% interval of its outage is under the limit."""

    def stop_at(self, trials: int) -> dict[str, float | str]:
        # A relative half-width w takes about z²/w² failures. Asking for twice as many as the limit
        # allows in all the trials ends only points that could never pass.
        width = min(WIDEST_INTERVAL, NORMAL_QUANTILE / math.sqrt(2 * self.outage * trials))
        return {"outage": f"{100 * width:.3g}%"}

    def passes(self, dataset: Dataset) -> DataArray:
        """Say which points are shown to be under the limit."""
        return dataset["outage_high"] <= self.outage

    def limit(self) -> str:
        """Return the limit in words."""
        return f"{100 * self.outage:g}%"

    def criterion(self, dataset: Dataset) -> str:
        """Say what passing means, or that the trials are too few for anything to pass."""
        trials = int(dataset["trials_used"].max())
        if wilson(0, trials).high > self.outage and not dataset["stopped_early"].all():
            # With no failure in n trials, Wilson's interval ends at z²/(n + z²).
            needed = math.ceil(NORMAL_QUANTILE**2 * (1 / self.outage - 1))
            return (
                f"{trials:,} trials cannot show an outage under {self.limit()}. Use at least "
                f"--set trials={needed}, and several times that for a sharp answer."
            )
        return (
            "Outage is the share of trials in which any link misses its target in the last round. "
            f"A setting passes if its whole 95% interval is under {self.limit()}."
        )

    def draw_against(self, dataset: Dataset, x: str, words: str, left: Axes, right: Axes) -> None:
        """Draw the outage with its limit, and the power, against a key."""
        for name, ax in (("outage", left), ("typical_power_db", right)):
            sweep_curves(dataset, name, ax, x=x, legend=False).set_xlabel(words)
            if ax.get_xscale() == "linear":
                ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        left.axhline(100 * self.outage, color="black", linewidth=0.8, linestyle="--")
