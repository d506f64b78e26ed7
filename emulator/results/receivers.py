"""Saying by how much the ideal receiver flatters a run, a comparison or a sweep."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from emulator.metrics.declared.receivers import (
    ESTIMATED_OUTAGE,
    ESTIMATED_SUM_RATE,
    IDEAL_OUTAGE,
    IDEAL_SUM_RATE,
)


def receiver_words(rows: Iterable[Mapping[str, Any]], summary: Mapping[str, Any]) -> list[str]:
    """Return sentences on the last round under both receivers, if it was scored with both.

    Each of a summary's `rows` holds the metrics of one run.
    """
    scored = [row for row in rows if math.isfinite(row.get(IDEAL_SUM_RATE.name, math.nan))]
    if not scored:
        return []
    ideal, real = ([row[m.name] for row in scored] for m in (IDEAL_SUM_RATE, ESTIMATED_SUM_RATE))
    losses = [
        100 * (1 - less / more) if more else 0.0 for more, less in zip(ideal, real, strict=True)
    ]
    text = (
        f"In the last round, the sum rate is {_span(ideal, '.2f')} bits with ideal receivers, and "
        f"{_span(real, '.2f')} with real ones built from estimated CSI: "
        f"{_span(losses, '.1f')}% less."
    )
    if summary["has_targets"]:
        ideal, real = (
            [100 * row[m.name] for row in scored] for m in (IDEAL_OUTAGE, ESTIMATED_OUTAGE)
        )
        text += (
            f" A target is missed in {_span(ideal, '.3g')}% of trials with the ideal ones, and in "
            f"{_span(real, '.3g')}% with the real ones."
        )
    if summary["receiver"] != "ideal":
        return [text]
    return [
        text,
        "The other figures are for ideal receivers. To score every round and the data stage with "
        "real ones, use --set scoring.receiver=estimated.",
    ]


def _span(values: list[float], style: str) -> str:
    low, high = format(min(values), style), format(max(values), style)
    return low if low == high else f"{low} to {high}"
