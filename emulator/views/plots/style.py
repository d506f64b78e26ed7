"""The one style of every figure, and how figures are made and saved."""

from os import PathLike
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emulator.atomic import check_destination, replacing

FORMATS = (".png", ".pdf", ".svg")
UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#666666"
LONGEST_NAME = 24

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


def styled() -> Any:
    """Return the house style, as a context manager or a decorator."""
    return mpl.rc_context(STYLE)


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
    with styled(), replacing(check_destination(path, FORMATS)) as scratch:
        figure.savefig(scratch, metadata=UNDATED.get(scratch.suffix))
