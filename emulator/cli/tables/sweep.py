"""The table that `bmac sweep` prints."""

import math
from itertools import groupby
from typing import Any

from emulator.cli.tables.columns import heading, reach, show_dead
from emulator.cli.terminal import console, show, show_table
from emulator.experiments.sweeps.grid import describe, label
from emulator.metrics.declared import standard
from emulator.metrics.metric import Metric
from emulator.metrics.objectives import objective_in
from emulator.results.receivers import receiver_words

MOST_ROWS = 200
COLUMN_GAP = 3


def show_sweep(summary: dict[str, Any]) -> None:
    """Print a row for each grid point, and what its marks mean."""
    keys, points, unit = summary["keys"], summary["points"], summary["power_unit"]
    shown = points[:MOST_ROWS]
    objective = objective_in(summary)
    metrics = [m for m in objective.tabled if m in objective.leading or m.unit == "Mbit/s"]
    if standard.POWER in metrics and any(point["power_is_dominated"] for point in shown):
        metrics.insert(metrics.index(standard.POWER) + 1, standard.TYPICAL_POWER)
    metrics = [metric for metric in metrics if metric.name in shown[0]]
    headers = [*(key.replace(".", ".\n") for key in keys)]
    headers += ["failed\ntrials" if objective.has_targets else "trials"]
    headers += [heading(metric, unit == "dBm", 7) for metric in metrics]
    # Rather than break numbers, put intervals on a second line, then move keys into headings.
    for joint, moved in ((" ", 0), *(("\n", count) for count in range(max(len(keys), 1)))):
        rows = [
            [*(label(p[key]) for key in keys[moved:]), *_cells(summary, p, metrics, joint)]
            for p in shown
        ]
        if _width([headers[moved:], *rows]) <= console().width:
            break
    headings = [describe({key: point[key] for key in keys[:moved]}) for point in shown]
    for title, group in groupby(zip(headings, rows, strict=True), key=lambda pair: pair[0]):
        if title:
            show(title)
        show_table(headers[moved:], [row for _, row in group])
        show()
    if len(points) > len(shown):
        show(f"These are the first {len(shown)} of {len(points):,} points.")
    _show_notes(summary, shown, metrics)


def _show_notes(
    summary: dict[str, Any], shown: list[dict[str, Any]], metrics: list[Metric]
) -> None:
    failing = " A trial fails if it misses any target in the last round."
    show("Intervals are 95%." + failing * summary["has_targets"])
    if standard.ROUNDS_TO_TARGET in metrics and any(point["never_met"] for point in shown):
        show(
            "≥ Some trials did not end with their targets met. Each counts as one round more than "
            "was run, so the mean is a lower bound."
        )
    if standard.TYPICAL_POWER in metrics:
        show(
            "! Power ran away, or its tail is too heavy: a few trials carry the mean, so its "
            "interval is not to be trusted. The typical power is the mean in dB of all trials."
        )
    show_dead(sum(point["dead_trials"] for point in shown))
    for words in receiver_words(shown, summary):
        show(words)
    if any(point["stopped_early"] for point in shown):
        show("* Stopped early: its intervals were narrow enough.")
    for key in summary["idle_keys"]:
        show(f"{key} made no difference to power or rates. Does it need another setting to act?")


def _width(rows: list[list[str]]) -> int:
    columns = ("\n".join(column).split("\n") for column in zip(*rows, strict=True))
    return sum(max(map(len, lines)) + COLUMN_GAP for lines in columns) - COLUMN_GAP


def _cells(
    summary: dict[str, Any], point: dict[str, Any], metrics: list[Metric], joint: str
) -> list[str]:
    used = f"{point['trials_used']:,}{'*' * point['stopped_early']}"
    cells = [
        (f"{point['failed_trials']:,}", f"of {used}") if summary["has_targets"] else (used, "")
    ]
    marks = {
        standard.POWER: "!" * point["power_is_dominated"],
        standard.ROUNDS_TO_TARGET: "≥" * bool(point["never_met"]),
    }
    for metric in metrics:
        values = [point[metric.name + suffix] for suffix in ("", "_low", "_high")]
        ends = metric.shown(values, summary["power_unit"] == "dBm").tolist()
        if metric is standard.OUTAGE:
            outage, low, high = map(_percent, ends)
            cells.append((outage, f"[{low}, {high}]"))
        else:
            cells.append(_with_margin(ends, marks.get(metric, "")))
    sides = "\n" if joint == "\n" else "/"
    return [joint.join(filter(None, cell)).replace("/", sides) for cell in cells]


def _percent(value: float) -> str:
    """Keep three digits, and more where they would round a few successes away."""
    return f"{value:.7g}" if 99.9 < value < 100 else f"{value:.3g}"


def _with_margin(ends: list[float], mark: str = "") -> tuple[str, str]:
    """Return a value and how far its interval reaches, which one trial does not say."""
    value, low, high = ends
    if math.isnan(value):
        return "-", ""
    digits = 3 if 0 < max(high - value, value - low) < 0.01 else 2
    return f"{mark}{value:.{digits}f}", reach(value, low, high, digits)
