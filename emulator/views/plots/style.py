"""The one style of every figure, and how figures are made and saved."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from os import PathLike
from textwrap import fill
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from channels.errors import InputError
from emulator.atomic import check_destination, replacing
from emulator.metrics.metric import Metric, NotRecorded
from emulator.views.colours import DASHES, Look, looks
from emulator.views.plots.fonts import fit_fonts

FORMATS = (".png", ".pdf", ".svg")
UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
LONGEST_NAME = 24
LONGEST_LABEL = 40
LINEAR_GAP = 1.0
MOST_MARKERS = 30

STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    "svg.hashsalt": "bmac",
    "text.usetex": False,
}


Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn", Axes, Figure)
_inside = ContextVar("inside", default=False)


@contextmanager
def styled() -> Iterator[None]:
    """Apply the house style, as a context manager or a decorator."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        # Matplotlib would warn of each character, where `fit_fonts` warns once.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        yield


def drawing(function: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Decorate a function that returns axes or a figure: style it, and find fonts for its text."""

    @wraps(function)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> Drawn:
        outermost, token = not _inside.get(), _inside.set(True)
        try:
            with styled():
                drawn = function(*arguments, **options)
        except NotRecorded as error:
            raise InputError(
                f"That metric needs {error}, which this run did not record. Choose another."
            ) from None
        finally:
            _inside.reset(token)
        if outermost:
            fit_fonts(drawn.figure.figure)
        return drawn

    return draw


def nth_look(index: int) -> Look:
    """Return the look of a curve that is not a protocol's."""
    lap, place = divmod(index, len(COLOURS))
    return Look(COLOURS[place], MARKERS[place], DASHES[lap % len(DASHES)])


def next_look(ax: Axes, protocol: str) -> Look:
    """Return a protocol's own look, or another if a curve of these axes has its colour already."""
    taken = {line.get_color() for line in ax.lines if line.get_gid() == "curve"}
    choices = (looks([protocol])[protocol], *map(nth_look, range(len(COLOURS))))
    count = sum(line.get_gid() == "curve" for line in ax.lines)
    return next((look for look in choices if look.colour not in taken), nth_look(count))


def draw_curve(ax: Axes, x: Any, ends: Any, look: Look, label: str | None = None) -> None:
    """Draw an estimate with its interval, which is left out where it lacks an end."""
    value, low, high = ends
    marker = look.marker if len(x) <= MOST_MARKERS else ""
    ax.plot(x, value, color=look.colour, marker=marker, ls=look.dashes, label=label, gid="curve")
    bounded = np.isfinite(low) & np.isfinite(high)
    if len(x) > 1:
        ax.fill_between(x, low, high, where=bounded, color=look.colour, alpha=0.2, lw=0)
    elif bounded.all():
        ax.vlines(x, low, high, color=look.colour, alpha=0.4)


def label_y(ax: Axes, words: str) -> None:
    """Label the y axis, with the unit on a line of its own if the whole would not fit."""
    parts = words.replace(" (", "\n(").splitlines() if len(words) > LONGEST_LABEL else [words]
    ax.set_ylabel("\n".join(fill(part, LONGEST_LABEL) for part in parts))


def label_gap(ax: Axes, metric: Metric, baseline: str) -> None:
    """Label an axis of differences, and compress large ones that would hide a small one."""
    scale = ""
    reaches = [np.abs(np.nan_to_num(line.get_ydata())).max() for line in ax.lines]
    if any(0 < reach < LINEAR_GAP for reach in reaches) and max(reaches) > 3 * LINEAR_GAP:
        ax.set_yscale("symlog", linthresh=LINEAR_GAP)
        ax.autoscale_view()
        low, high = ax.get_ylim()
        sizes = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
        ticks = [t for t in (0, *sizes, *(-size for size in sizes)) if low <= t <= high]
        ax.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
        ax.minorticks_off()
        scale = f"\nlog scale beyond ±{LINEAR_GAP:g}"
    label_y(ax, gap_words(metric, baseline))
    ax.set_ylabel(ax.get_ylabel() + scale)


def gap_words(metric: Metric, baseline: str) -> str:
    """Return the label of a metric's difference from a baseline's."""
    if metric.unit in ("power", "dB"):
        return f"power against {baseline} (dB)"
    return f"{metric.label} against {baseline} ({metric.unit})"


def legend_below(figure: Figure, ax: Axes) -> None:
    """Put the legend of these axes under the whole figure, which grows to hold it."""
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        fitting = int(figure.get_figwidth() / (0.55 + 0.065 * max(map(len, labels))))
        rows = -(-len(labels) // max(1, min(5, fitting)))
        figure.legend(handles, labels, loc="outside lower center", ncols=-(-len(labels) // rows))
        figure.set_figheight(figure.get_figheight() + 0.2 * rows)


def literal(text: object) -> str:
    r"""Return a user's text so that matplotlib shows it as written, in legends too.

    >>> literal("$x$")
    '\\$x\\$'
    """
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def short_name(name: object, most: int = LONGEST_NAME) -> str:
    """Return a user's name as `literal` does, cut in the middle if it would crowd a figure.

    >>> short_name("base station 12", 9)
    'base…n 12'
    """
    text, half = str(name), (most - 1) // 2
    return literal(text if len(text) <= most else f"{text[:half]}…{text[-half:]}")


def legend_above(ax: Axes, columns: int = 4) -> None:
    """Put the legend over the axes, where it hides no curve. Long labels get fewer columns."""
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        fitting = int(inches / (0.45 + 0.06 * max(map(len, labels))))
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=max(1, min(columns, fitting)),
            fontsize="small",
            columnspacing=1.2,
            handlelength=1.8,
            borderaxespad=0.2,
        )


def label_rounds(ax: Axes, last: float) -> None:
    """Label the x axis with rounds, ticked at forward half-rounds if they are few."""
    ax.set_xlabel("training rounds")
    if last < 20:
        ax.set_xticks([n + 0.5 for n in range(0, int(last) + 1, 1 if last < 10 else 3)])
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def new_figure(rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure that needs no screen, and its axes in reading order."""
    with styled():
        figure = Figure(figsize=(4.2 * columns, 3.2 * rows), layout="constrained")
        return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many axes: one row of up to three, or else two columns."""
    figure, axes = new_figure(1, count) if count < 4 else new_figure(-(-count // 2), 2)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure, which a notebook will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with styled():
        return pyplot.subplots(figsize=(4.8, 3.4), layout="constrained")[1]


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    """Write a figure as PNG, PDF or SVG, by the path's extension.

    The file holds no date, so the same figure always gives the same bytes.
    """
    fit_fonts(figure)
    with styled(), replacing(check_destination(path, FORMATS)) as scratch:
        figure.savefig(scratch, metadata=UNDATED.get(scratch.suffix))
