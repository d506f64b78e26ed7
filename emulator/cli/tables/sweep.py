"""The table that `bmac sweep` prints."""

import math
from itertools import groupby
from textwrap import fill
from typing import Any

from emulator.cli.tables.columns import show_dead
from emulator.cli.terminal import console, show, show_table
from emulator.experiments.sweeps.grid import describe, label
from emulator.metrics.declared import FEATURED, standard
from emulator.metrics.metric import Metric

MOST_ROWS = 200
COLUMN_GAP = 3
LOPSIDED = 1.25
"""An interval whose sides differ by less than this factor is shown by its wider side."""


def show_sweep(summary: dict[str, Any]) -> None:
    """Print a row for each grid point, and what its marks mean."""
    keys, points, unit = summary["keys"], summary["points"], summary["power_unit"]
    shown = points[:MOST_ROWS]
    with_typical = any(point["power_is_dominated"] for point in shown)
    headers = [*(key.replace(".", ".\n") for key in keys), "failed\ntrials", "outage\n%"]
    headers += [f"mean\npower\n{unit}", *[f"typical\npower\n{unit}"] * with_typical]
    headers += ["rounds\nto\ntarget", "net\nrate\nbits"]
    headers += [fill(metric.heading(unit == "dBm"), 10) for metric in FEATURED]
    # Rather than break numbers, put intervals on a second line, then move keys into headings.
    for joint, moved in ((" ", 0), *(("\n", count) for count in range(max(len(keys), 1)))):
        rows = [
            [*(label(p[key]) for key in keys[moved:]), *_cells(p, unit, with_typical, joint)]
            for p in shown
        ]
        if _width([headers[moved:], *rows]) <= console().width:
            break
    headings = [describe({key: point[key] for key in keys[:moved]}) for point in shown]
    for heading, group in groupby(zip(headings, rows, strict=True), key=lambda pair: pair[0]):
        if heading:
            show(heading)
        show_table(headers[moved:], [row for _, row in group])
        show()
    if len(points) > len(shown):
        show(f"These are the first {len(shown)} of {len(points):,} points.")
    _show_notes(summary, shown)


def _show_notes(summary: dict[str, Any], shown: list[dict[str, Any]]) -> None:
    show("Intervals are 95%. A trial fails if it misses any target in the last round.")
    if any(point["never_met"] for point in shown):
        show(
            "≥ Some trials did not end with their targets met. Each counts as one round more than "
            "was run, so the mean is a lower bound."
        )
    if any(point["power_is_dominated"] for point in shown):
        show(
            "! Power ran away, or its tail is too heavy: a few trials carry the mean, so its "
            "interval is not to be trusted. The typical power is the mean in dB of all trials."
        )
    show_dead(sum(point["dead_trials"] for point in shown))
    if any(point["stopped_early"] for point in shown):
        show("* Stopped early: its intervals were narrow enough.")
    for key in summary["idle_keys"]:
        show(f"{key} made no difference to power or rates. Does it need another setting to act?")


def _width(rows: list[list[str]]) -> int:
    columns = ("\n".join(column).split("\n") for column in zip(*rows, strict=True))
    return sum(max(map(len, lines)) + COLUMN_GAP for lines in columns) - COLUMN_GAP


def _cells(point: dict[str, Any], unit: str, with_typical: bool, joint: str) -> list[str]:
    def ends(metric: Metric) -> list[float]:
        values = [point[metric.name + suffix] for suffix in ("", "_low", "_high")]
        return metric.shown(values, unit == "dBm").tolist()

    outage, low, high = map(_percent, ends(standard.OUTAGE))
    cells = [
        (
            f"{point['failed_trials']:,}",
            f"of {point['trials_used']:,}{'*' * point['stopped_early']}",
        ),
        (outage, f"[{low}, {high}]"),
        _with_margin(ends(standard.POWER), "!" * point["power_is_dominated"]),
        *[_with_margin(ends(standard.TYPICAL_POWER))] * with_typical,
        _with_margin(ends(standard.ROUNDS_TO_TARGET), "≥" * bool(point["never_met"])),
        *(_with_margin(ends(metric)) for metric in (standard.NET_RATE, *FEATURED)),
    ]
    return [joint.join(filter(None, cell)).replace(" +", f"{joint}+") for cell in cells]


def _percent(value: float) -> str:
    """Keep three digits, and more where they would round a few successes away."""
    return f"{value:.7g}" if 99.9 < value < 100 else f"{value:.3g}"


def _with_margin(ends: list[float], mark: str = "") -> tuple[str, str]:
    """Return a value and how far its interval reaches, which one trial does not say."""
    value, low, high = ends
    if math.isnan(value):
        return "-", ""
    margin = max(high - value, value - low)
    digits = 3 if 0 < margin < 0.01 else 2
    reach = "" if math.isnan(margin) else f"±{margin:.{digits}f}"
    if margin > LOPSIDED * min(high - value, value - low) + 10**-digits:
        reach = f"-{value - low:.{digits}f} +{high - value:.{digits}f}"
    return f"{mark}{value:.{digits}f}", reach
