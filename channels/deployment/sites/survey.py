"""What a site table holds, and a [topology] table to start from."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from channels.deployment.sites.records import Record
from channels.files.layout.axes import PLACEHOLDER
from channels.files.survey import file_line, quoted

SHOWN_VALUES = 4
MOST_ROLES = 4
"""A field with at most this many values may tell stations from users."""


@dataclass(frozen=True)
class Field:
    """A column of a table, or an attribute of a graph's nodes or edges."""

    name: str
    filled: int
    distinct: int
    commonest: dict[str, int]
    span: tuple[float, float] | None
    """The least and the greatest value, if all are plain numbers."""


def survey_fields(records: Iterable[Record]) -> list[Field]:
    """Return each field of the records, with its commonest values."""
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for record in records:
        for name, value in record.fields.items():
            values[name].update([value] if value else [])
    return [
        Field(name, seen.total(), len(seen), dict(seen.most_common(SHOWN_VALUES)), _span(seen))
        for name, seen in values.items()
        if name
    ]


def _span(values: Iterable[str]) -> tuple[float, float] | None:
    try:
        numbers = [float(value) for value in values]
        return min(numbers), max(numbers)
    except ValueError:
        return None


def topology_table(path: Path, nodes: Sequence[Field], edges: Sequence[Field] | None) -> str:
    """Return a [topology] table for a CSV file, or for a graph if `edges` is given."""
    lines = ["[topology]", f'kind = "{"positions" if edges is None else "graphml"}"']
    lines += [file_line(path), "# Every entry is a station, with users dropped around it. Or:"]
    roles = [f for f in nodes if 1 < f.distinct <= MOST_ROLES and f.distinct < f.filled]
    for name in [field.name for field in roles] or [PLACEHOLDER]:
        lines.append(f'# stations = {{ {quoted(name)} = "{PLACEHOLDER}" }}  # the rest are users')
    if edges:
        lines += [
            "# Gains follow from the positions. To take them from the edges, name one attribute:",
            f'# edge_gain_db = "{PLACEHOLDER}"  # if its values are negative',
            f'# edge_loss_db = "{PLACEHOLDER}"  # if they are positive',
        ]
    return "\n".join(lines)
