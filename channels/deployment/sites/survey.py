"""What a site table holds."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from channels.deployment.sites.records import Record

SHOWN_VALUES = 4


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
