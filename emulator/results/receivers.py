"""Saying by how much idealised receivers flatter a run, a comparison or a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from emulator.metrics.declared.receivers import (
    ESTIMATED_OUTAGE,
    ESTIMATED_SUM_RATE,
    IDEAL_OUTAGE,
    IDEAL_SUM_RATE,
    SIC_LOSS,
    SIC_OUTAGE,
)

Rows = Sequence[Mapping[str, Any]]


def receiver_words(rows: Rows, summary: Mapping[str, Any]) -> list[str]:
    """Return the sentences that apply. Each of a summary's `rows` holds the metrics of one run."""
    return [*_under_both(rows, summary), *_under_sic(rows)]


def _under_sic(rows: Rows) -> list[str]:
    scored = [row for row in rows if math.isfinite(row.get(SIC_OUTAGE.name, math.nan))]
    points = [100 * row[SIC_OUTAGE.name] for row in scored]
    if not any(points):
        return []
    bits = [row[SIC_LOSS.name] for row in scored]
    return [
        "SIC is scored as if it could cancel a link that is in outage. If each such failure lost "
        f"the links decoded after it, link outage would be {_span(points, '.3g')} percentage "
        f"points higher, and the net rate {_span(bits, '.3g')} bits lower."
    ]


def _under_both(rows: Rows, summary: Mapping[str, Any]) -> list[str]:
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
    if summary["receiver"] != "ideal" or "scoring.receiver" in summary.get("keys", ()):
        return [text]
    # Only a run's summary tells whether the channel moves.
    ages = summary.get("coherence_ms") != math.inf
    later = ", and on a moving channel real ones can lose far more in the data stage" * ages
    return [
        text,
        f"The other figures are for ideal receivers{later}. To score every round and the data "
        "stage with real ones, use --set scoring.receiver=estimated.",
    ]


def _span(values: list[float], style: str) -> str:
    low, high = format(min(values), style), format(max(values), style)
    return low if low == high else f"{low} to {high}"
