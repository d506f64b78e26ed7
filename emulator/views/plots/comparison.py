"""The figure that `bmac compare --plot` saves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from channels.linalg import Real
from emulator.experiments.comparison import Comparison, summary
from emulator.metrics.declared import FEATURED
from emulator.metrics.declared.standard import OUTAGE, TYPICAL_POWER
from emulator.metrics.intervals import mean_change, mean_where_finite, wilson
from emulator.results.summary import power_unit
from emulator.views.plots import style

MOST_MARKERS = 30
LINEAR_DB = 1.0
"""Paired changes are drawn to scale up to this, and logarithmically beyond it."""
DASHES = ("-", "--", ":")


@style.styled()
def comparison_overview(comparison: Comparison) -> Figure:
    """Return power, its paired change, outage and air time for each protocol, with 95% bands."""
    dataset = comparison.dataset
    figure, (power, change, outage, air_time, *rest) = style.panels(4 + len(FEATURED))
    _power(power, dataset)
    _change(change, dataset)
    for metric, ax in zip((OUTAGE, *FEATURED), (outage, *rest), strict=True):
        in_watts = dataset.attrs["in_watts"]
        for index, values in enumerate(summary.by_protocol(dataset, metric.by_round)):
            ends = [metric.shown(end, in_watts) for end in metric.average.of(values)]
            _curve(ax, dataset["round"].values, ends, index)
        ax.set_ylabel(metric.heading(in_watts))
    outage.set_ylim(-4, 104)
    _air_time(air_time, dataset)
    for ax in (power, change, outage, *rest):
        style.label_rounds(ax, dataset["round"].values[-1])
    figure.legend(*power.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    attributes, trials = dataset.attrs, dataset.sizes["trial"]
    figure.suptitle(
        f"{style.short_name(attributes['scenario_name'], 40)}: {attributes['csi_model']} CSI, "
        f"{trials:,} trial{'s' * (trials > 1)} shared by all protocols"
    )
    return figure


def _power(ax: Axes, dataset: Dataset) -> None:
    """Draw each protocol's power. Beside PR1's line, it is over the trials that PR1 solved."""
    best = summary.reference_db(dataset)
    solved = np.isfinite(best)
    shown = solved if solved.any() else ~solved
    ran_away = dataset["runaway"].any(("round", "link")).sum("trial").values
    for index, power in enumerate(summary.by_protocol(dataset, TYPICAL_POWER.value)):
        label = style.short_name(dataset["protocol"].values[index])
        label += f" (ran away in {ran_away[index]:,})" if ran_away[index] else ""
        _curve(ax, dataset["round"].values, mean_where_finite(power[shown]), index, label)
    if solved.any():
        ax.axhline(best[solved].mean(), color=style.GREY, linestyle="--", label="centralised PR1")
    if not shown.all():
        ax.set_title(f"the {solved.sum():,} trials in which PR1 converged")
    ax.set_ylabel(f"total power, mean of {power_unit(dataset)}")


def _change(ax: Axes, dataset: Dataset) -> None:
    powers = summary.by_protocol(dataset, TYPICAL_POWER.value)
    ax.axhline(0, color=style.COLOURS[0])
    for index in range(1, len(powers)):
        _curve(ax, dataset["round"].values, mean_change(powers[index], powers[0]), index)
    if np.abs(ax.get_ylim()).max() > 3 * LINEAR_DB:
        ax.set_yscale("symlog", linthresh=LINEAR_DB)
        low, high = ax.get_ylim()
        sizes = (0.5, 1, 2, 5, 10, 20, 50, 100)
        ticks = [t for t in (0, *sizes, *(-size for size in sizes)) if low <= t <= high]
        ax.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        ax.minorticks_off()
    ax.set_ylabel(f"power against {style.short_name(dataset['protocol'].values[0])}, paired (dB)")


def _air_time(ax: Axes, dataset: Dataset) -> None:
    times = dataset["time_ms"].values[dataset["round_block"].values == 0]
    for index, waits in enumerate(summary.time_to_target_ms(dataset)):
        settled = wilson((waits[:, None] <= times).sum(axis=0), len(waits))
        _curve(ax, times, [100 * end for end in settled], index)
    block = " in the first block" if dataset.sizes["block"] > 1 else ""
    ax.set(xlabel=f"air time{block} (ms)", ylim=(-4, 104))
    ax.set_ylabel("trials on target for good (%)")


def _curve(ax: Axes, x: Real, interval: Any, index: int, label: str | None = None) -> None:
    value, low, high = interval
    lap, place = divmod(index, len(style.COLOURS))
    colour, marker = style.COLOURS[place], style.MARKERS[place] * (len(x) <= MOST_MARKERS)
    ax.plot(x, value, color=colour, marker=marker, ls=DASHES[lap % len(DASHES)], label=label)
    ax.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)
