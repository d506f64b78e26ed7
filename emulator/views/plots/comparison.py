"""The figures of a comparison. The objective decides the panels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channels.errors import InputError, counted, suggest
from channels.linalg import Real
from emulator.experiments.comparison import Comparison, summary
from emulator.experiments.comparison.allowance import UNITS, spent
from emulator.metrics.declared.rates import EDGE_RATE
from emulator.metrics.declared.standard import OUTAGE, ROUNDS_TO_TARGET, RUNAWAY, TYPICAL_POWER
from emulator.metrics.intervals import Interval, wilson
from emulator.metrics.metric import Metric, Trials
from emulator.metrics.objectives import objective_of
from emulator.results.reference import reference_values
from emulator.results.summary import power_unit
from emulator.views.colours import Look, looks
from emulator.views.plots import style
from emulator.views.plots.distributions import draw_rate_cdf

X_LABELS = {
    "round": "training rounds",
    "air_time_ms": "air time (ms)",
    "overhead_symbols": "pilots and feedback (symbols)",
}


@style.drawing
def comparison_overview(comparison: Comparison) -> Figure:
    """Return the objective's metrics for each protocol, with 95% intervals.

    The first is also shown as a paired difference from the baseline, and against its cost.
    """
    dataset, objective = comparison.dataset, objective_of(comparison.dataset)
    x = dataset.attrs.get("equal_cost", "round")
    rest = [(metric, x) for metric in objective.leading[1:]]
    costs = [other for other in reversed(X_LABELS) if other != x]
    rest += [(objective.paired, cost) for cost in costs[: 2 - len(rest) % 2]]
    figure, (first, change, *axes) = style.panels(2 + len(rest))
    comparison_curves(comparison, ax=first, legend=False)
    _change(change, comparison)
    for (metric, against), ax in zip(rest, axes, strict=True):
        comparison_curves(comparison, metric.name, ax, x=against, legend=False)
    style.legend_below(figure, first)
    csi = "exact CSI" if dataset.attrs["csi_model"] == "exact" else "CSI from pilots"
    equal = f", {dataset.attrs['allowance']:,g} {UNITS[x]} each" if x in UNITS else ""
    figure.suptitle(
        f"{style.short_name(dataset.attrs['scenario_name'], 40)}: {csi}, "
        f"{counted(dataset.sizes['trial'], 'shared trial')}, 95% intervals{equal}"
    )
    return figure


@style.drawing
def comparison_panel(comparison: Comparison, name: str) -> Figure:
    """Return one metric alone, without a title, as a paper wants it."""
    figure, (ax,) = style.new_figure()
    if comparison_curves(comparison, name, ax, legend=False).get_legend() is None:
        style.legend_below(figure, ax)
    return figure


@style.drawing
def comparison_curves(
    comparison: Comparison,
    name: str | None = None,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    legend: bool = True,
) -> Axes:
    """Plot one metric for each protocol: by default, what the objective optimises.

    `x` is "round", "air_time_ms" or "overhead_symbols"; by default, what was held equal. A metric
    that does not go by round gets a mark for each protocol, and "p5_rate_bits" the whole CDF.
    """
    objective = objective_of(comparison.dataset)
    metric = objective.metric(name) if name else objective.paired
    x = x or comparison.dataset.attrs.get("equal_cost", "round")
    if x not in X_LABELS:
        raise InputError(f"x: there is no axis {x!r}. {suggest(str(x), X_LABELS)}")
    ax = style.axes_or_new(ax)
    if metric is EDGE_RATE:
        for protocol, look in looks(comparison.protocols).items():
            draw_rate_cdf(ax, comparison.results[protocol], look, style.short_name(protocol))
        ax.legend(fontsize="x-small", loc="best")
        return ax
    if metric is ROUNDS_TO_TARGET:
        _settled(ax, comparison)
    elif metric.along == "round":
        _curves(ax, comparison, metric, x)
    else:
        _marks(ax, comparison, metric, [metric.estimate(run) for _, run, _ in _runs(comparison)])
        ax.set_xlabel(metric.heading(comparison.dataset.attrs["in_watts"]))
    if legend:
        style.legend_above(ax)
    return ax


def _runs(comparison: Comparison) -> list[tuple[str, Trials, Look]]:
    own = looks(comparison.protocols)
    return [
        (style.short_name(name), Trials.of(result.dataset), own[name])
        for name, result in comparison.results.items()
    ]


def _curves(ax: Axes, comparison: Comparison, metric: Metric, x: str) -> None:
    """Draw a metric by round. Beside the centralised line, it is over the trials that have one."""
    dataset, objective = comparison.dataset, objective_of(comparison.dataset)
    solution = comparison.solution if metric is objective.paired else None
    best = reference_values(dataset, solution, metric)
    solved = np.isfinite(best)
    shown = solved if solved.any() else ~solved
    for label, run, look in _runs(comparison):
        if ran_away := RUNAWAY.of(run).sum():
            label += f" (ran away in {ran_away:,})"
        rounds = np.ones(len(run["round"]), bool) if x == "round" else run["round_block"] == 0
        places = run["round"] if x == "round" else spent(run.arrays, x)
        found = summary.average(metric, metric.value(run)[shown][:, rounds])
        ends = [metric.shown(end, run.in_watts) for end in found]
        style.draw_curve(ax, places[rounds], ends, look, label)
    if solved.any():
        words = objective.reference.removeprefix("the ")
        ax.axhline(best[solved].mean(), color=style.GREY, linestyle="--", label=words)
    if not shown.all():
        ax.set_title(f"the {solved.sum():,} trials with a centralised answer")
    if metric is OUTAGE:
        ax.set_ylim(-4, 104)
    words = metric.heading(dataset.attrs["in_watts"])
    power = f"total power, mean in decibels ({power_unit(dataset)})"
    style.label_y(ax, power if metric is TYPICAL_POWER else words)
    _label_x(ax, comparison, x)


def _label_x(ax: Axes, comparison: Comparison, x: str) -> None:
    if x == "round":
        style.label_rounds(ax, comparison.dataset["round"].values[-1])
    else:
        ax.set_xlabel(X_LABELS[x] + ", first block" * (comparison.dataset.sizes["block"] > 1))


def _change(ax: Axes, comparison: Comparison) -> None:
    metric, runs = objective_of(comparison.dataset).paired, _runs(comparison)
    baseline, first, first_look = runs[0]
    if "equal_cost" in comparison.dataset.attrs:
        changes = [summary.change(metric, metric.of(run), metric.of(first)) for _, run, _ in runs]
        _marks(ax, comparison, metric, changes)
        ax.set_xlabel(style.gap_words(metric, f"{baseline} at the end").replace(" (", "\n("))
        return
    ax.axhline(0, color=first_look.colour)
    for _, run, look in runs[1:]:
        change = summary.change(metric, metric.value(run), metric.value(first))
        style.draw_curve(ax, run["round"], change, look)
    style.label_gap(ax, metric, f"{baseline}, paired")
    _label_x(ax, comparison, "round")


def _marks(ax: Axes, comparison: Comparison, metric: Metric, estimates: list[Interval]) -> None:
    runs = _runs(comparison)
    for place, ((_, run, look), estimate) in enumerate(zip(runs, estimates, strict=True)):
        value, low, high = (metric.shown(end, run.in_watts) for end in estimate)
        ax.plot(value, place, color=look.colour, marker=look.marker, markersize=6)
        ax.plot([low, high], [place, place], color=look.colour)
    ax.set_yticks(range(len(runs)), [name for name, _, _ in runs])
    ax.set_ylim(len(runs) - 0.5, -0.5)


def _settled(ax: Axes, comparison: Comparison) -> None:
    for label, run, look in _runs(comparison):
        times: Real = run["time_ms"][run["round_block"] == 0]
        waits: Any = summary.time_to_target_ms(run.arrays)
        settled = wilson((waits[:, None] <= times).sum(axis=0), len(waits))
        style.draw_curve(ax, times, [100 * end for end in settled], look, label)
    _label_x(ax, comparison, "air_time_ms")
    ax.set(ylabel="trials on target for good (%)", ylim=(-4, 104))
