"""A sweep's metrics against one of its keys, with a curve for each setting of the others."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter
from xarray import Dataset

from channels.errors import InputError, suggest
from emulator.experiments.sweeps.grid import label
from emulator.experiments.sweeps.statistics.summary import dominated
from emulator.metrics.declared import FEATURED, METRICS
from emulator.metrics.declared.standard import OUTAGE, SWEPT, TYPICAL_POWER
from emulator.metrics.metric import Metric
from emulator.views.plots.style import COLOURS, MARKERS, axes_or_new, literal, panels, styled

LINES = ("-", "--", ":")
MOST_CURVES = len(COLOURS) * len(LINES)
MOST_MARKERS = 30
MOST_TICKS = 9
LONGEST_LABEL = 40
BY_NAME = METRICS | {metric.curve: metric for metric in METRICS.values() if metric.along}


@styled()
def sweep_overview(dataset: Dataset) -> Figure:
    """Return power, outage, rounds to target and net rate; for one point, two curves by round."""
    names = [metric.name for metric in (*SWEPT, *FEATURED)]
    if dominated(dataset).any():
        names[0] = TYPICAL_POWER.name
    if dataset["outage"].size == 1:
        names = ["mean_power_by_round", "outage_by_round"]
        names += [metric.curve for metric in FEATURED if metric.curve in dataset]
    figure, axes = panels(len(names))
    for name, ax in zip(names, axes, strict=True):
        sweep_curves(dataset, name, ax, legend=False)
    title = f"{literal(dataset.attrs['scenario_name'])}, with 95% intervals"
    count = dataset["outage"].size // dataset["outage"].sizes.get(_x_axis(dataset, names[0]), 1)
    figure.suptitle(title + f" (the first {MOST_CURVES} of {count} curves)" * (count > MOST_CURVES))
    if count > 1:
        handles, labels = axes[0].get_legend_handles_labels()
        columns = max(1, min(4, 100 // (max(map(len, labels)) + 8)))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
    return figure


@styled()
def sweep_curves(
    dataset: Dataset,
    name: str,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    legend: bool = True,
) -> Axes:
    """Plot a metric such as "outage" against the key `x`, by default the longest numeric one."""
    metrics = [str(other) for other in dataset.data_vars if f"{other}_low" in dataset]
    if name not in metrics:
        raise InputError(f"There is no metric {name!r}. {suggest(name, metrics)}")
    x = x or _x_axis(dataset, name)
    if x not in dataset[name].dims:
        raise InputError(f"{name} has no axis {x!r}. {suggest(x, map(str, dataset[name].dims))}")
    ax, in_watts = axes_or_new(ax), dataset.attrs["in_watts"]
    metric = BY_NAME.get(name) or Metric(name, name.replace("_", " "), "1", lambda t: t[name])
    numeric = dataset[x].dtype.kind in "iuf" and bool(np.isfinite(dataset[x]).all())
    dataset = dataset.drop_dims("trial", errors="ignore")
    dataset = dataset.sortby(x) if numeric else dataset
    places = dataset[x].values if numeric else np.arange(dataset.sizes[x])
    shares = 100 * dataset[name].values
    logarithmic = metric is OUTAGE and bool(((shares > 0) & (shares < 1)).any())
    lines = list(islice(_lines(dataset, name, x), MOST_CURVES))
    for index, (words, line) in enumerate(lines):
        ends = [metric.shown(line[name + end].values, in_watts) for end in ("", "_low", "_high")]
        shift = 0 if numeric else 0.3 * (index - (len(lines) - 1) / 2) / len(lines)
        marked, note = _doubtful(line, name, logarithmic)
        heights = ends[2] if logarithmic else ends[0]
        if logarithmic:
            # Joined to the curve, these bounds would look like an error floor.
            ends = [np.where(marked, np.nan, end) for end in ends]
        colour, marker = _draw(ax, places + shift, ends, index, words, joined=numeric)
        hollow: dict[str, Any] = {"marker": marker, "mfc": "white"}
        if logarithmic:
            # With equal trials the curves' bounds coincide, so their marks nest.
            hollow = {"marker": "v", "mfc": "none", "markersize": 4 + 4 * (index % 4)}
        ax.plot(places[marked] + shift, heights[marked], ls="none", color=colour, **hollow)
        if marked.any():
            ax.set_title(f"hollow: {note}", fontsize=8, loc="right")
    _label_x(ax, x, dataset[x].values, numeric)
    if logarithmic:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.set_ylabel(metric.heading(in_watts))
    if legend and len(lines) > 1:
        ax.legend()
    return ax


def _x_axis(dataset: Dataset, name: str) -> str:
    axes = dataset[name].dims
    if len(axes) > dataset["outage"].ndim:
        return str(axes[-1])
    if not axes:
        raise InputError(f"This sweep varies no key. Plot {'outage_by_round'!r} or the like.")
    sizes = dataset.sizes
    return str(max(axes, key=lambda a: (sizes[a] > 1, dataset[a].dtype.kind in "iuf", sizes[a])))


def _lines(dataset: Dataset, name: str, x: str) -> Iterator[tuple[str, Dataset]]:
    others = [axis for axis in dataset[name].dims if axis != x]
    for index in np.ndindex(*(dataset.sizes[axis] for axis in others)):
        line = dataset.isel(dict(zip(others, index, strict=True)))
        varied = (axis for axis in others if dataset.sizes[axis] > 1)
        yield ", ".join(f"{literal(a)} = {_short(line[a].item())}" for a in varied), line


def _doubtful(line: Dataset, name: str, logarithmic: bool) -> tuple[Any, str]:
    """Return where a curve's value is a bound or unsure, and why."""
    if logarithmic:
        return line[name].values == 0, "no failure seen, so an upper bound"
    if name == "mean_rounds_to_target":
        return line["never_met"].values > 0, "some trials never settled, so a lower bound"
    if name == "typical_power_db":
        return line["runaway_trials"].values > 0, "power ran away to its ceiling in some trials"
    unsure = dominated(line).values & name.startswith("mean_power")
    return np.broadcast_to(unsure, line[name].shape), "a few trials dominate the mean"


def _draw(
    ax: Axes, places: Any, ends: list[Any], index: int, words: str, *, joined: bool
) -> tuple[str, str]:
    """Draw a curve with its intervals, and return its colour and marker."""
    value, low, high = (np.where(np.isfinite(end), end, np.nan) for end in ends)
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    few = len(places) <= MOST_MARKERS
    style = LINES[index // len(COLOURS)] if joined else "none"
    shown = marker if few or not joined else ""
    ax.plot(places, value, color=colour, marker=shown, linestyle=style, label=words)
    if few or not joined:
        ax.vlines(places, low, high, color=colour, linewidth=1)
    else:
        ax.fill_between(places, low, high, color=colour, alpha=0.2, linewidth=0)
    return colour, marker


def _label_x(ax: Axes, key: str, values: Any, numeric: bool) -> None:
    ax.set_xlabel("training rounds" if key == "round" else literal(key))
    names = [_short(value) for value in values.tolist()]
    if not numeric:
        crowded = sum(map(len, names)) > LONGEST_LABEL
        ax.set_xticks(range(len(names)), names, rotation=30 * crowded)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif len(values) > 2 and values[0] > 0 and np.diff(values)[-1] >= 4 * np.diff(values)[0]:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if len(values) <= MOST_TICKS:
            ax.set_xticks(values, names)
            ax.set_xticks([], minor=True)
    elif len(values) <= MOST_TICKS and np.allclose(np.diff(values), np.diff(values)[:1]):
        ax.set_xticks(values, names)


def _short(value: Any) -> str:
    text = label(value)
    return literal(text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…")
