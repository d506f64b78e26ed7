"""Tables whose cells are worked out from the rows of a summary."""

import math
from collections.abc import Callable
from textwrap import fill
from typing import Any, TypeAlias

from channels.errors import counted
from emulator.cli.terminal import show, show_table
from emulator.metrics.metric import Metric

Row: TypeAlias = dict[str, Any]
Columns: TypeAlias = dict[str, Callable[[Row], str]]
"""How to write each cell, by the column's heading."""
MOST_ROWS = 40
LOPSIDED = 1.25
"""An interval whose sides differ by less than this factor is shown by its wider side."""


def percent(share: float) -> str:
    """Format a share, never rounding a few cases to none or to all."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def heading(metric: Metric, in_watts: bool, width: int = 12) -> str:
    """Return a metric's label over its unit, narrow enough for a column."""
    unit = metric.shown_unit(in_watts).removesuffix(" per channel use")
    words = fill(metric.short or metric.label, width, break_long_words=False)
    if not unit or unit in words.split():
        return words
    beside = "\n" in words and len(f"{words.splitlines()[-1]}, {unit}") <= width
    return f"{words}, {unit}" if beside else f"{words}\n{unit}"


def reach(value: float, low: float, high: float, digits: int) -> str:
    """Format how far an interval reaches from its estimate, if there is one.

    >>> reach(2, 1, 3, 1), reach(2, 1, 2, 1)
    ('±1.0', '-1.0/+0.0')
    """
    if not math.isfinite(high - low):
        return ""
    down, up = value - low, high - value
    if max(down, up) > LOPSIDED * min(down, up) + 10**-digits:
        return f"-{down:z.{digits}f}/+{up:z.{digits}f}"
    return f"±{max(down, up):z.{digits}f}"


def interval_words(ends: list[float], digits: int) -> str:
    """Format a 95% interval to follow its estimate, if there is one."""
    if not all(map(math.isfinite, ends)):
        return ""
    return f" (95% interval {ends[0]:.{digits}f} to {ends[1]:.{digits}f})"


def show_dead(dead: int) -> None:
    """Say how dead trials are counted, if there are any."""
    if dead:
        show(
            f"Dead: {counted(dead, 'trial')}, where a link with a target has a zero channel. They "
            "count as misses, and are left out of the total power."
        )


def show_heavy_tail(median: str) -> None:
    """Say that the interval of the mean power may not hold."""
    show(
        "The tail is too heavy to trust that interval: a few trials carry the mean, and a rarer "
        f"one could outweigh them all. The median is {median}."
    )


def show_rows(rows: list[Row], columns: Columns, text_columns: tuple[int, ...] = ()) -> None:
    """Print a table."""
    cells = [[cell(row) for cell in columns.values()] for row in rows]
    show_table(list(columns), cells, text_columns=text_columns)


def show_links(rows: list[Row], power_unit: str, further: Columns) -> None:
    """Print each link's ends, target, rate and power, and then some further columns."""
    columns: Columns = {
        "link": lambda row: row["link"],
        "from": lambda row: row["tx"],
        "to": lambda row: row["rx"],
        "target\nbits": lambda row: f"{row['target_bits']:.4g}",
        "mean rate\nbits": lambda row: f"{row['mean_rate_bits']:.3f}",
        "mean\npower": lambda row: f"{row['mean_power']:.6g}",
        power_unit: lambda row: f"{row['mean_power_db']:.2f}",
    }
    if not any(row["target_bits"] for row in rows):
        del columns["target\nbits"]
    show_rows(rows, columns | further, text_columns=(0, 1, 2))
