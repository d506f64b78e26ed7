"""A run's metrics against the training round, and the overview that holds them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from channels.linalg import Real
from emulator.metrics.declared.rates import EDGE_RATE
from emulator.metrics.declared.standard import OUTAGE, POWER, RUNAWAY
from emulator.metrics.intervals import has_heavy_tail
from emulator.metrics.metric import BITS, Trials
from emulator.metrics.objectives import objective_of
from emulator.results.reference import reference_values
from emulator.results.result import Result
from emulator.results.summary import in_power_unit, power_unit
from emulator.views.plots.band import water_filling
from emulator.views.plots.distributions import rate_cdf
from emulator.views.plots.network import topology
from emulator.views.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    MOST_MARKERS,
    axes_or_new,
    draw_curve,
    drawing,
    label_rounds,
    label_y,
    legend_above,
    next_look,
    panels,
    short_name,
)

MOST_RULES = 20
LEAST_SPAN_DB = 0.5
"""A power axis spans at least this, so that rounding error is not blown up into a trend."""


@drawing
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
        least = reference_values(dataset, solution, POWER)
        if (solved := np.isfinite(least)).any():
            total, ran_away, best = total[solved], ran_away[solved], least[solved]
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


@drawing
def outage(result: Result, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the share of trials that miss any target, with its 95% Wilson interval."""
    ax = by_round(result, OUTAGE.name, ax, label=label)
    ax.set_ylim(-4, 104)
    return ax


@drawing
def by_round(
    result: Result,
    name: str | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    solution: Any = None,
) -> Axes:
    """Plot a metric with its 95% interval: by default, what the objective optimises.

    A centralised `solution` is drawn beside that one. A metric with a single value is drawn level.
    """
    trials, objective = Trials.of(result.dataset), objective_of(result.dataset)
    metric = objective.metric(name) if name else objective.lead
    solution = solution if metric is objective.lead else None
    if metric is POWER:
        return power(result, ax, label=label, solution=solution)
    ax, best = axes_or_new(ax), reference_values(result.dataset, solution, metric)
    found = metric.estimates(trials) if metric.along == "round" else metric.estimate(trials)
    ends = [metric.shown(np.full(len(result.rounds), end), trials.in_watts) for end in found]
    _curve(ax, result, ends, label or short_name(result.dataset.attrs["protocol"]))
    if np.isfinite(best).any():
        ax.axhline(float(np.nanmean(best)), color=GREY, linestyle="--", label="centralised")
    label_y(ax, metric.heading(trials.in_watts))
    legend_above(ax)
    return ax


@drawing
def rates(result: Result, ax: Axes | None = None) -> Axes:
    """Plot each link's mean rate beside any target. Over seven links are shown as a band."""
    ax = axes_or_new(ax)
    means, targets = result.rate_bits.mean(axis=0), result.dataset["target_bits"].values
    served = Trials.of(result.dataset).served if objective_of(result.dataset).by_rate else None
    draw_rates(ax, result.rounds, means, targets, result.links, served)
    if len(result.power) > 1:
        ax.set_ylabel(f"mean {ax.get_ylabel()}")
    _mark_changes(ax, result)
    legend_above(ax)
    return ax


def draw_rates(
    ax: Axes, rounds: Real, bits: Real, targets: Real, links: list[str], served: Any = None
) -> None:
    """Draw rates and targets, shaped (round, link). `served` is for a rate objective's links."""
    marked = len(rounds) <= MOST_MARKERS
    if len(links) <= len(COLOURS):
        for column, name in enumerate(links):
            look: dict[str, Any] = {"color": COLOURS[column], "label": short_name(name)}
            ax.plot(rounds, bits[:, column], marker=MARKERS[column] if marked else None, **look)
        ax.set_ylabel("rate (bits per channel use)")
    else:
        if served is None:
            owed = zip(bits, targets, strict=True)
            shares = [100 * row[aim > 0] / aim[aim > 0] for row, aim in owed]
        else:
            shares = [row[on] for row, on in zip(bits, served, strict=True)]
        worst, low, middle, high = np.transpose(
            [np.percentile(row, [0, 5, 50, 95]) if len(row) else [np.nan] * 4 for row in shares]
        )
        ax.plot(rounds, middle, color=COLOURS[0], marker="o" * marked, label="median link")
        ax.fill_between(rounds, low, high, color=COLOURS[0], alpha=0.2, lw=0, label="5% to 95%")
        ax.plot(rounds, worst, color=COLOURS[1], marker="v" * marked, label="worst link")
        ax.set_ylabel("rate (% of the link's target)" if served is None else f"rate ({BITS})")
        targets = np.full((len(rounds), 1), 100.0 if served is None else 0.0)
    if served is not None:
        targets = targets[:, targets.any(axis=0)]
    edges = np.append(rounds - 0.5, rounds[-1] + 0.5)
    for index, steps in enumerate(np.unique(targets, axis=1).T):
        name = "" if index else "target"
        ax.stairs(steps, edges, baseline=None, color=GREY, ls=":", lw=1.2, zorder=1, label=name)
    ax.update_datalim([(rounds[0], 0)])
    ax.autoscale_view()
    label_rounds(ax, rounds[-1])


def _curve(ax: Axes, result: Result, interval: list[Any], label: str) -> None:
    earlier, rounds = any(line.get_gid() == "curve" for line in ax.lines), result.rounds
    draw_curve(ax, rounds, interval, next_look(ax, result.dataset.attrs["protocol"]), label)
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


@drawing
def run_overview(result: Result, solution: Any = None) -> Figure:
    """Return the topology, what the objective optimises, the links' rates and its other metrics.

    A mean rate can sit on its target while half the trials miss it, so outage stands beside it.
    One trial has no outage to plot, and a result that was read from a file has no topology.
    """
    attributes, trials = result.dataset.attrs, len(result.power)
    objective = objective_of(result.dataset)
    draws: list[Callable[..., Axes]] = [partial(by_round, result, solution=solution)]
    draws.append(partial(rates, result))
    if result.scenario is not None:
        draws.insert(0, partial(topology, result.scenario))
    for metric in objective.leading[1:]:
        if metric is EDGE_RATE:
            draws.append(partial(rate_cdf, result))
        elif metric is OUTAGE:
            draws += [partial(outage, result)] * (trials > 1)
        elif metric.along == "round" or metric.featured:
            draws.append(partial(by_round, result, metric.name))
    if result.scenario is not None and result.scenario.band.subbands > 1:
        draws.append(partial(water_filling, result.scenario))
    figure, axes = panels(len(draws))
    for draw, ax in zip(draws, axes, strict=True):
        draw(ax=ax)
    csi = "exact CSI" if attributes["csi_model"] == "exact" else "CSI from pilots"
    count = f"{trials:,} trials, 95% intervals" if trials > 1 else "1 trial"
    if trials > 1 and objective.has_targets:
        count += f", tolerance {100 * attributes['tolerance']:g}%"
    figure.suptitle(f"{short_name(attributes['scenario_name'], 40)}: {csi}, {count}")
    return figure
