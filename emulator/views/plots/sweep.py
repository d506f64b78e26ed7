"""A sweep's metrics against one of its keys, with a curve for each setting of the others."""

from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter
from xarray import Dataset

from channels.errors import InputError, suggest
from emulator.experiments.sweeps.grid import label
from emulator.experiments.sweeps.statistics.summary import dominated
from emulator.metrics.declared import BY_NAME
from emulator.metrics.declared.standard import OUTAGE, POWER, TYPICAL_POWER
from emulator.metrics.metric import Metric
from emulator.metrics.objectives import objective_of
from emulator.views.colours import DASHES, Look, looks
from emulator.views.plots import style
from emulator.views.plots.style import MOST_MARKERS, drawing, literal
from emulator.views.plots.words import is_protocol, key_label, setting_label

MOST_CURVES = len(style.COLOURS) * len(DASHES)
MOST_TICKS = 9
LONGEST_LABEL = 40
ENDS = ("", "_low", "_high")
COINCIDENT = 0.04
"""Two curves that never part by this share of their panel's height get a panel for their gap."""


class _Line(NamedTuple):
    words: str
    look: Look
    points: Dataset


@drawing
def sweep_overview(dataset: Dataset) -> Figure:
    """Return the metrics that lead the sweep's objective; for one point, their curves by round.

    Where curves of the first metric coincide, a further panel shows the gaps between them.
    """
    leading = objective_of(dataset).leading
    if dataset["outage"].size == 1:
        names = [m.curve for m in leading if m.along == "round" and m.curve in dataset]
    else:
        swap = {POWER.name: TYPICAL_POWER.name} if dominated(dataset).any() else {}
        names = [swap.get(m.name, m.name) for m in leading if m.name in dataset]
    x = _x_axis(dataset, names[0])
    close = _coincide(dataset, names[0], x)
    figure, axes = style.panels(len(names) + close)
    if close:
        _gaps(axes.pop(1), dataset, names[0], x)
    for name, ax in zip(names, axes, strict=True):
        sweep_curves(dataset, name, ax, legend=False)
    title = f"{literal(dataset.attrs['scenario_name'])}, with 95% intervals"
    count = dataset["outage"].size // dataset["outage"].sizes.get(x, 1)
    figure.suptitle(title + f" (the first {MOST_CURVES} of {count} curves)" * (count > MOST_CURVES))
    if count > 1:
        style.legend_below(figure, axes[0])
    return figure


@drawing
def sweep_panel(dataset: Dataset, name: str) -> Figure:
    """Return one metric alone, without a title, as a paper wants it."""
    figure, (ax,) = style.new_figure()
    if not dataset["outage"].dims and _metric(name).curve in dataset:
        name = _metric(name).curve
    style.legend_below(figure, sweep_curves(dataset, name, ax, legend=False))
    return figure


@drawing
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
    ax, metric, lines = style.axes_or_new(ax), _metric(name), _lines(dataset, name, x)
    shares = 100 * dataset[name].values
    logarithmic = metric is OUTAGE and bool(((shares > 0) & (shares < 1)).any())
    for index, line in enumerate(lines):
        places, ends = _places(lines, index, x), [_shown(line, name + e) for e in ENDS]
        marked, note = _doubtful(line.points, name, logarithmic)
        heights = ends[2] if logarithmic else ends[0]
        hollow: dict[str, Any] = {"marker": line.look.marker, "mfc": "white"}
        if logarithmic:
            # Joined to the curve, these bounds would look like an error floor.
            ends = [np.where(marked, np.nan, end) for end in ends]
            # With equal trials the curves' bounds coincide, so their marks nest.
            hollow = {"marker": "v", "mfc": "none", "markersize": 4 + 4 * (index % 4)}
        _draw(ax, places, ends, line, joined=_is_numeric(dataset, x))
        ax.plot(places[marked], heights[marked], ls="none", color=line.look.colour, **hollow)
        if marked.any():
            ax.set_title(f"hollow: {note}", fontsize=8, loc="right")
    _label_x(ax, lines[0].points, x)
    if logarithmic:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    style.label_y(ax, metric.heading(dataset.attrs["in_watts"]) + ", log scale" * logarithmic)
    if legend and len(lines) > 1:
        ax.legend()
    return ax


def _metric(name: str) -> Metric:
    return BY_NAME.get(name) or Metric(name, name.replace("_", " "), "1", lambda t: t[name])


def _shown(line: _Line, name: str) -> Any:
    metric = _metric(name.removesuffix("_low").removesuffix("_high"))
    values = metric.shown(line.points[name].values, line.points.attrs["in_watts"])
    return np.where(np.isfinite(values), values, np.nan)


def _coincide(dataset: Dataset, name: str, x: str) -> bool:
    curves = np.array([_shown(line, name) for line in _lines(dataset, name, x)])
    curves = curves[:, np.isfinite(curves).all(axis=0)]
    if not curves.size or not _is_numeric(dataset, x):
        return False
    apart = (np.abs(one - other).max() for one, other in combinations(curves, 2))
    return any(0 < gap < COINCIDENT * np.ptp(curves) for gap in apart)


def _gaps(ax: Axes, dataset: Dataset, name: str, x: str) -> None:
    lines = _lines(dataset, name, x)
    for index, line in enumerate(lines):
        gap = _shown(line, name) - _shown(lines[0], name)
        _draw(ax, _places(lines, index, x), [gap, *np.full((2, len(gap)), np.nan)], line)
    _label_x(ax, lines[0].points, x)
    style.label_gap(ax, _metric(name), lines[0].words)
    ax.set_title("differences of the means, without intervals", fontsize=8, loc="right")


def _x_axis(dataset: Dataset, name: str) -> str:
    axes = dataset[name].dims
    if len(axes) > dataset["outage"].ndim:
        return str(axes[-1])
    if not axes:
        curve = objective_of(dataset).lead.curve
        raise InputError(f"This sweep varies no key. Plot {curve!r} or the like.")
    sizes = dataset.sizes
    return str(max(axes, key=lambda a: (sizes[a] > 1, dataset[a].dtype.kind in "iuf", sizes[a])))


def _is_numeric(dataset: Dataset, x: str) -> bool:
    return dataset[x].dtype.kind in "iuf" and bool(np.isfinite(dataset[x]).all())


def _lines(dataset: Dataset, name: str, x: str) -> list[_Line]:
    """Return the curves. A protocol keeps its colour, and other keys then go by the dashes."""
    dataset = dataset.drop_dims("trial", errors="ignore")
    dataset = dataset.sortby(x) if _is_numeric(dataset, x) else dataset
    others = [str(axis) for axis in dataset[name].dims if axis != x]
    varied = [axis for axis in others if dataset.sizes[axis] > 1]
    protocol = next(filter(is_protocol, varied), None)
    rest = [dataset.sizes[axis] for axis in varied if axis != protocol]
    own = looks(map(str, dataset[protocol].values)) if protocol else {}
    lines = []
    every = np.ndindex(*(dataset.sizes[axis] for axis in others))
    for number, index in enumerate(islice(every, MOST_CURVES)):
        place = dict(zip(others, index, strict=True))
        points, look = dataset.isel(place), style.nth_look(number)
        if protocol:
            look = own[str(points[protocol].item())]
        if protocol and rest:
            variant = np.ravel_multi_index([place[a] for a in varied if a != protocol], rest)
            marker = style.nth_look(int(variant)).marker
            look = Look(look.colour, marker, DASHES[variant % len(DASHES)])
        words = (_short(setting_label(a, points[a].item(), dataset.attrs)) for a in varied)
        lines.append(_Line(", ".join(words), look, points))
    return lines


def _places(lines: list[_Line], index: int, x: str) -> Any:
    """Return a curve's x values. Over names, the curves stand side by side."""
    points = lines[index].points
    if _is_numeric(points, x):
        return points[x].values
    return np.arange(points.sizes[x]) + 0.3 * (index - (len(lines) - 1) / 2) / len(lines)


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


def _draw(ax: Axes, places: Any, ends: list[Any], line: _Line, *, joined: bool = True) -> None:
    value, low, high = ends
    colour, marker, dashes = line.look
    bars = len(places) <= MOST_MARKERS or not joined
    look: Any = {"color": colour, "marker": marker * bars, "ls": dashes if joined else "none"}
    ax.plot(places, value, label=line.words, **look)
    if bars:
        ax.vlines(places, low, high, color=colour, linewidth=1)
    else:
        ax.fill_between(places, low, high, color=colour, alpha=0.2, linewidth=0)


def _label_x(ax: Axes, points: Dataset, key: str) -> None:
    values, words = points[key].values, literal(key_label(key, points.attrs))
    names = [_short(label(value)) for value in values.tolist()]
    if not _is_numeric(points, key):
        crowded = sum(map(len, names)) > LONGEST_LABEL
        ax.set_xticks(range(len(names)), names, rotation=30 * crowded)
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif len(values) > 2 and values[0] > 0 and np.diff(values)[-1] >= 4 * np.diff(values)[0]:
        ax.set_xscale("log")
        words += ", log scale"
        ax.xaxis.set_minor_formatter(NullFormatter())
        if len(values) <= MOST_TICKS:
            ax.set_xticks(values, names)
            ax.set_xticks([], minor=True)
    elif len(values) <= MOST_TICKS and np.allclose(np.diff(values), np.diff(values)[:1]):
        ax.set_xticks(values, names)
    ax.set_xlabel(words)


def _short(text: str) -> str:
    return literal(text if len(text) <= LONGEST_LABEL else f"{text[:19]}…{text[-20:]}")
