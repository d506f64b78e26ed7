"""What the studies share that hold the outage to a limit."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from xarray import DataArray, Dataset

from emulator.experiments.sweeps.grid import label
from emulator.metrics.intervals import NORMAL_QUANTILE, wilson
from emulator.studies.question import Question
from emulator.studies.search import Search, Values, first_point
from emulator.views.plots.sweep import sweep_curves
from emulator.views.plots.words import key_label

WIDEST_INTERVAL = 0.3
MOST_WIDENINGS = 4


class OutageQuestion(Question[Dataset]):
    """A setting passes only if the whole 95% interval of its outage is under the limit.

    The findings have an axis for each key in `varies`, and NaN where a point was not run.
    """

    def explore(self, search: Search, grid: Values) -> Dataset:
        trials = search.scenario.trials
        # A relative half-width w takes about z²/w² failures. Asking for twice as many as the limit
        # allows in all the trials ends only points that could never pass.
        width = min(WIDEST_INTERVAL, NORMAL_QUANTILE / math.sqrt(2 * self.outage * trials))
        rule = {"outage": f"{100 * width:.3g}%"}
        found = self._averages(search.sweep(grid, rule))
        free = [key for key in self.varies if len(grid[key]) > 1]
        for _ in range(MOST_WIDENINGS if wilson(0, trials).high <= self.outage else 0):
            more = [grid | part for part in self.further(found, free)]
            more = [part for part in more if not search.refusal(first_point(part))]
            if not more:
                break
            for part in more:
                found = found.combine_first(self._averages(search.sweep(part, rule)))
            found = found.sortby(list(self.varies))
        for key in free:
            if added := [value for value in found[key].values.tolist() if value not in grid[key]]:
                self.notes.append(
                    f"The answer lay at or past the grid's edge, so {key} was also tried at "
                    f"{', '.join(map(label, added))}."
                )
        return found

    def further(self, found: Dataset, free: list[str]) -> Iterator[Values]:
        """Yield the grids that would take the answer off an edge. Only `free` keys may change."""
        raise NotImplementedError

    def passes(self, dataset: Dataset) -> DataArray:
        """Say which points are shown to be under the limit."""
        return dataset["outage_high"] <= self.outage

    def limit(self) -> str:
        """Return the limit in words."""
        return f"{100 * self.outage:g}%"

    def failure(self, dataset: Dataset, remedy: str) -> str:
        """Say that no setting passes: because none works, or because the trials are too few."""
        least = float(dataset["outage"].min())
        if (dataset["outage_low"] <= self.outage).any():
            return (
                f"No setting is shown to keep the outage under {self.limit()}, though the lowest "
                f"is {least:.2%}. More trials would tell."
            )
        return (
            f"Nothing here works: the lowest outage is {least:.1%}, against a limit of "
            f"{self.limit()}. {remedy}"
        )

    def criterion(self, dataset: Dataset) -> str:
        """Say what passing means, or that the trials are too few for anything to pass."""
        trials = int(dataset["trials_used"].max())
        if wilson(0, trials).high > self.outage and (dataset["stopped_early"] == 0).any():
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

    def draw_against(self, dataset: Dataset, x: str, left: Axes, right: Axes) -> None:
        """Draw the outage with its limit, and the power, against a key."""
        for name, ax in (("outage", left), ("typical_power_db", right)):
            sweep_curves(dataset, name, ax, x=x, legend=False)
            ax.set(xscale="linear", xlabel=key_label(x))
            ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        left.axhline(100 * self.outage, color="black", linewidth=0.8, linestyle="--")

    def _averages(self, dataset: Dataset) -> Dataset:
        single = [key for key in dataset["outage"].dims if key not in self.varies]
        kept = dataset.drop_dims("trial").squeeze(single, drop=True).astype(float)
        return kept.sortby(list(self.varies))


def row_of(point: Dataset, names: tuple[str, ...]) -> dict[str, float]:
    """Return some figures of one point."""
    return {name: (int if name == "trials_used" else float)(point[name]) for name in names}
