"""Power, rates and outage against the training round, and the overview that holds them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channels.errors import InputError
from channels.linalg import Real
from emulator.metrics.declared import FEATURED
from emulator.metrics.declared.standard import OUTAGE, POWER, RUNAWAY
from emulator.metrics.intervals import has_heavy_tail
from emulator.metrics.metric import Metric, Trials
from emulator.results.result import Result
from emulator.results.summary import in_power_unit, power_unit
from emulator.views.plots.network import topology
from emulator.views.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    axes_or_new,
    label_rounds,
    legend_above,
    panels,
    short_name,
    styled,
)

MOST_MARKERS = 30
MOST_RULES = 20
LEAST_SPAN_DB = 0.5
"""A power axis spans at least this, so that rounding error is not blown up into a trend."""


@styled()
def power(
    result: Result, ax: Axes | None = None, *, label: str | None = None, solution: Any = None
) -> Axes:
    """Plot the mean total power with its 95% interval.

    With a centralised `solution`, its power is drawn too, and both are over the trials in which
    it converged. If power ran away in a trial the mean says nothing, so the median and quartiles
    are drawn instead, and the legend says so.
    """
    ax, dataset = axes_or_new(ax), result.dataset
    total = POWER.value(Trials.of(dataset))
    ran_away = RUNAWAY.of(Trials.of(dataset))
    label = label or short_name(dataset.attrs["protocol"])
    best = None
    if solution is not None:
        if solution.power.shape != result.power[:, 0].shape:
            raise InputError(
                f"solution: it has (trials, links) = {solution.power.shape}, but the result has "
                f"{result.power[:, 0].shape}. Solve the scenario that was run."
            )
        solved = solution.status == "converged"
        if solved.any():
            total, ran_away, best = total[solved], ran_away[solved], solution.power[solved].sum(-1)
        else:
            ax.plot([], [], " ", label="centralised: converged in no trial")
    ends: Any = POWER.average.of(total)
    if dead := np.isnan(total[:, -1]).sum():
        label += f" ({dead} of {len(total)} trials dead, and left out)"
    if ran_away.any() and dead < len(total):
        ends = np.nanpercentile(total, [50, 25, 75], axis=0)
        label += f": median and quartiles, as {ran_away.sum()} of {len(total)} ran away"
    elif has_heavy_tail(total[:, -1]):
        label += ": the tail is too heavy to trust the band"
    _curve(ax, result, [in_power_unit(dataset, end) for end in ends], label)
    if best is not None:
        level = in_power_unit(dataset, np.median(best) if ran_away.any() else best.mean())
        some = "" if solved.all() else f" (both on {solved.sum()} of {len(solved)} trials)"
        ax.axhline(float(level), color=GREY, linestyle="--", label=f"centralised{some}")
    plain = len(result.power) == 1 or ran_away.any() or ax.get_ylabel().startswith("total")
    ax.set_ylabel(f"{'' if plain else 'mean '}total power ({power_unit(dataset)})")
    _span_at_least(ax, LEAST_SPAN_DB)
    legend_above(ax)
    return ax


@styled()
def outage(result: Result, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the share of trials that miss any target, with its 95% Wilson interval."""
    ax = metric_by_round(result, OUTAGE, ax, label=label)
    ax.set_ylim(-4, 104)
    return ax


@styled()
def metric_by_round(
    result: Result, metric: Metric, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """Plot a metric with its 95% interval. One that has a single value is drawn level."""
    ax, trials = axes_or_new(ax), Trials.of(result.dataset)
    ends = [
        metric.shown(end, trials.in_watts) for end in metric.average.of(metric.by_round(trials))
    ]
    _curve(ax, result, ends, label or short_name(result.dataset.attrs["protocol"]))
    ax.set_ylabel(metric.heading(trials.in_watts))
    legend_above(ax)
    return ax


@styled()
def rates(result: Result, ax: Axes | None = None) -> Axes:
    """Plot each link's mean rate beside its target. Over seven links are shown as a band."""
    ax = axes_or_new(ax)
    means, targets = result.rate_bits.mean(axis=0), result.dataset["target_bits"].values
    draw_rates(ax, result.rounds, means, targets, result.links)
    if len(result.power) > 1:
        ax.set_ylabel(f"mean {ax.get_ylabel()}")
    _mark_changes(ax, result)
    legend_above(ax)
    return ax


def draw_rates(ax: Axes, rounds: Real, bits: Real, targets: Real, links: list[str]) -> None:
    """Draw rates and targets, both shaped (round, link)."""
    marked = len(rounds) <= MOST_MARKERS
    if len(links) <= len(COLOURS):
        for column, name in enumerate(links):
            look: dict[str, Any] = {"color": COLOURS[column], "label": short_name(name)}
            ax.plot(rounds, bits[:, column], marker=MARKERS[column] if marked else None, **look)
        ax.set_ylabel("rate (bits per channel use)")
    else:
        shares = [
            100 * row[owed > 0] / owed[owed > 0] for row, owed in zip(bits, targets, strict=True)
        ]
        worst, low, middle, high = np.transpose(
            [np.percentile(row, [0, 5, 50, 95]) if len(row) else [np.nan] * 4 for row in shares]
        )
        ax.plot(rounds, middle, color=COLOURS[0], marker="o" * marked, label="median link")
        ax.fill_between(rounds, low, high, color=COLOURS[0], alpha=0.2, lw=0, label="5% to 95%")
        ax.plot(rounds, worst, color=COLOURS[1], marker="v" * marked, label="worst link")
        ax.set_ylabel("rate (% of the link's target)")
        targets = np.full((len(rounds), 1), 100.0)
    edges = np.append(rounds - 0.5, rounds[-1] + 0.5)
    for index, steps in enumerate(np.unique(targets, axis=1).T):
        name = "" if index else "target"
        ax.stairs(steps, edges, baseline=None, color=GREY, ls=":", lw=1.2, zorder=1, label=name)
    ax.update_datalim([(rounds[0], 0)])
    ax.autoscale_view()
    label_rounds(ax, rounds[-1])


def _curve(ax: Axes, result: Result, interval: list[Any], label: str) -> None:
    value, low, high = interval
    earlier = sum(line.get_gid() == "curve" for line in ax.lines)
    colour, rounds = COLOURS[earlier % len(COLOURS)], result.rounds
    marker = MARKERS[earlier % len(MARKERS)] if len(value) <= MOST_MARKERS else None
    ax.plot(rounds, value, color=colour, marker=marker, label=label, gid="curve")
    if len(result.power) > 1:
        # A round with no power at all has no interval in dB.
        bounded = np.isfinite(low) & np.isfinite(high)
        ax.fill_between(rounds, low, high, where=bounded, color=colour, alpha=0.2, lw=0)
        if len(rounds) == 1 and bounded.all():
            ax.vlines(rounds, low, high, color=colour, alpha=0.4)
    ax.update_datalim([(0, 0), (rounds[-1] + 0.5, 0)], updatey=False)
    label_rounds(ax, ax.dataLim.x1 - 0.5)
    if not earlier:
        _mark_changes(ax, result)


def _mark_changes(ax: Axes, result: Result) -> None:
    """Rule the axes where a block begins and where an event falls, if those are few."""
    dataset = result.dataset
    starts = result.rounds[1:][np.diff(dataset["round_block"].values) > 0] - 0.5
    events: Any = np.unique(dataset["event_round"].values) if "event" in dataset.sizes else []
    for places, line, label in ((starts, "-", "new block"), (events, "-.", "event")):
        for index, place in enumerate(places if len(places) <= MOST_RULES else ()):
            name = None if index else label
            ax.axvline(place, color=GREY, ls=line, lw=0.7, zorder=1, label=name)


def _span_at_least(ax: Axes, span: float) -> None:
    low, high = ax.dataLim.intervaly
    if np.isfinite([low, high]).all() and high - low < span:
        ax.update_datalim([(0, (low + high + side * span) / 2) for side in (-1, 1)], updatex=False)
    ax.autoscale_view()


@styled()
def run_overview(result: Result, solution: Any = None) -> Figure:
    """Return the topology, power, rates and outage in one figure.

    A mean rate can sit on its target while half the trials miss it, so outage stands beside it.
    One trial has no outage to plot, and a result that was read from a file has no topology.
    """
    attributes, trials = result.dataset.attrs, len(result.power)
    figure, axes = panels(2 + (result.scenario is not None) + (trials > 1) + len(FEATURED))
    free = iter(axes)
    if result.scenario is not None:
        topology(result.scenario, next(free))
    power(result, next(free), solution=solution)
    rates(result, next(free))
    csi = "exact CSI" if attributes["csi_model"] == "exact" else "CSI from pilots"
    count = "1 trial"
    if trials > 1:
        outage(result, next(free))
        count = f"{trials:,} trials, 95% intervals, tolerance {100 * attributes['tolerance']:g}%"
    for metric in FEATURED:
        metric_by_round(result, metric, next(free))
    figure.suptitle(f"{short_name(attributes['scenario_name'], 40)}: {csi}, {count}")
    return figure
