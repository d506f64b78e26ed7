"""How rate, SINR and power spread over the links of all trials, in the last round or a solution."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from channels.errors import InputError
from channels.linalg import Real
from channels.units import to_db
from emulator.metrics.metric import BITS, Trials
from emulator.metrics.percentile import SHARE, FifthPercentile
from emulator.results.result import ByLink
from emulator.results.summary import in_power_unit, power_unit
from emulator.views.colours import Look
from emulator.views.plots.style import (
    GREY,
    axes_or_new,
    drawing,
    legend_above,
    next_look,
    short_name,
)

MOST_STEPS = 2_000
DEEPEST_DB = 60.0
"""An axis in decibels ends this far under the median: a link that fades out would stretch it."""


@drawing
def rate_cdf(result: ByLink, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the CDF of the links' rates, in Mbit/s if the bandwidth is known.

    The legend gives the 5th percentile, the usual measure of the cell edge.
    """
    return _cdf(result, ax, label, draw_rate_cdf)


@drawing
def sinr_cdf(result: ByLink, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the CDF of the links' effective SINR, 2^rate − 1.

    That is the SINR itself for one stream on one subband. Otherwise it is the SINR at which one
    stream would carry the link's rate.
    """

    def draw(ax: Axes, result: ByLink, look: Look, label: str) -> None:
        sinr = np.expm1(np.log(2) * np.maximum(_last(result, "rate_bits"), 0.0))
        draw_cdf(ax, to_db(sinr), look, label, "effective SINR, $2^{\\mathrm{rate}} - 1$", "dB")

    return _cdf(result, ax, label, draw)


@drawing
def power_cdf(result: ByLink, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the CDF of the power that is sent on each link."""

    def draw(ax: Axes, result: ByLink, look: Look, label: str) -> None:
        power = in_power_unit(result.dataset, _last(result, "power"))
        draw_cdf(ax, power, look, label, "transmit power of a link", power_unit(result.dataset))

    return _cdf(result, ax, label, draw)


def draw_rate_cdf(ax: Axes, result: ByLink, look: Look, label: str) -> None:
    """Draw one result's CDF of rates in a given look."""
    megahertz = Trials.of(result.dataset).bandwidth_mhz
    # Curves that share axes share a unit, and every result has bits.
    if megahertz and BITS not in ax.get_xlabel():
        megabits = megahertz * _last(result, "rate_bits")
        draw_cdf(ax, megabits, look, label, "rate of a link while on air", "Mbit/s")
    else:
        draw_cdf(ax, _last(result, "rate_bits"), look, label, "rate of a link", BITS)


def _cdf(
    result: ByLink,
    ax: Axes | None,
    label: str | None,
    draw: Callable[[Axes, ByLink, Look, str], None],
) -> Axes:
    ax, protocol = axes_or_new(ax), result.dataset.attrs.get("protocol", "centralised")
    draw(ax, result, next_look(ax, protocol), label or short_name(protocol))
    legend_above(ax)
    return ax


def _last(result: ByLink, name: str) -> Real:
    trials = Trials.of(result.dataset)
    if "status" not in result.dataset:
        return trials[name][:, -1, trials.served[-1]]
    # As in a solution's summary: under a rate objective every answer can be achieved.
    counted = (trials["status"] == "converged") | (trials.objective != "power")
    return trials[name][counted][:, trials.served]


def draw_cdf(ax: Axes, samples: Real, look: Look, label: str, words: str, unit: str) -> None:
    """Draw samples shaped (trial, link). Those at −∞ dB lift the curve's left end."""
    heading = f"{words} ({unit})"
    if ax.get_xlabel() not in ("", heading) and any(k.get_gid() == "curve" for k in ax.lines):
        raise InputError(f"ax: it shows {ax.get_xlabel()}, not {heading}. Give other axes.")
    if not ax.lines:
        ax.axhline(100 * SHARE, color=GREY, ls=":", lw=0.8, zorder=1)
    ax.set(xlabel=heading, ylabel="links at or below (%)", ylim=(0, 101))
    values = np.sort(samples, axis=None)
    finite = values[np.isfinite(values)]
    if not finite.size:
        ax.plot([], [], color=look.colour, label=f"{label}: nothing is sent")
        return
    least = np.median(finite) - DEEPEST_DB if unit.startswith("dB") else -np.inf
    hidden = int(np.searchsorted(values, max(least, finite[0])))
    steps = np.unique(np.linspace(hidden, len(values) - 1, MOST_STEPS).round().astype(int))
    x, y = values[[hidden, *steps]], 100 * np.append(hidden, steps + 1) / len(values)
    edge = float(FifthPercentile.of(samples).value)
    shown = f"{edge:.3g}" if abs(edge) >= 1e-3 and abs(edge) < 1e3 else f"{edge:z,.0f}"
    label += f", 5% at {shown.replace('-', '−').replace('inf', '∞')}"
    ax.step(x, y, where="post", color=look.colour, ls=look.dashes, label=label, gid="curve")
    if edge >= x[0]:
        ax.plot(edge, 100 * SHARE, marker=look.marker, color=look.colour, clip_on=False)
