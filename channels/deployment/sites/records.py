"""A row of a CSV file, or a node or edge of a GraphML file: named fields of text.

Numbers are read as people write them, with a point or a comma for decimals.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from channels.errors import InputError, listing, suggest
from channels.text import UNKNOWN, unknown_code_page

ENCODING_FIX = ', or name its code page, as in topology.encoding = "cp1252"'
OTHER_MARK = {".": ",", ",": "."}
SIGNS = str.maketrans("−–’\u00a0\u202f\u2009'", "--     ")
SIGNS |= {code: code - 0xFEE0 for code in range(ord("＋"), ord("９") + 1)}
FORMS = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([ {other}]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in OTHER_MARK.items()
}


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return a field's name without its letter case, accents, spaces and punctuation.

    >>> folded(" Latitúde (°) "), folded("X [m]")
    ('latitude', 'xm')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.casefold())) or name.strip()


@dataclass(frozen=True, eq=False)
class Record:
    """Fields by their `folded` names. A name that two fields share has the value None."""

    path: Path
    where: str
    fields: Mapping[str, str | None]
    name: str | None = None
    european: bool = False
    """Whether semicolons part its fields, so that a point may group thousands."""

    @property
    def place(self) -> str:
        """The file and the line, node or edge, for a message."""
        return f"{self.path.name}, {self.where}"

    def get(self, field: str) -> str:
        """Return a field's text, which is empty if the record lacks it."""
        value = self.fields.get(folded(field), "")
        if value is None:
            raise InputError(
                f"{self.path.name}: two of its fields are called {field!r}. Rename one."
            )
        if UNKNOWN in value:
            raise unknown_code_page(self.place, ENCODING_FIX)
        return value

    def example(self) -> str:
        """Return its fields as they would be written in a filter."""
        pairs = [f'{key} = "{(value or "")[:20]}"' for key, value in self.fields.items()]
        return "{ " + ", ".join(pairs[:12]) + " }"


def check_field(records: Iterable[Record], field: str, key: str) -> None:
    """Refuse a field that no record has. `key` is the scenario's key that names it."""
    known = dict.fromkeys(name for record in records for name in record.fields)
    if folded(field) not in known:
        raise InputError(f"{key}: the file has no {field!r}. {suggest(field, known)}")


def chosen(records: list[Record], wanted: Mapping[str, object] | None, key: str) -> list[Record]:
    """Return the records whose fields all have a wanted value, in any letter case."""
    for field, values in (wanted or {}).items():
        check_field(records, field, key)
        allowed = {str(v).casefold() for v in (values if isinstance(values, list) else [values])}
        matching = [record for record in records if record.get(field).casefold() in allowed]
        if not matching:
            seen = dict.fromkeys(record.get(field) for record in records)
            raise InputError(
                f"{key}.{field}: nothing matches {values!r}. The file has {listing(seen, 8)}."
            )
        records = matching
    return records if wanted else []


def names_of(
    stations: Sequence[Record], users: Sequence[Record], column: str | None
) -> tuple[list[str], list[str]]:
    """Return names: from `column`, else the records' own, else B1, B2, ... and U1, U2, ..."""
    if column is not None:
        check_field(stations, column, "topology.name_column")
    seen: dict[str, Record] = {}
    for letter, records in (("B", stations), ("U", users)):
        for number, record in enumerate(records, start=1):
            name = record.name or f"{letter}{number}"
            if column is not None and folded(column) in record.fields:
                name = " ".join(record.get(column).split())
            if not 0 < len(name) <= 200 or not name.isprintable():
                raise InputError(
                    f"{record.place}: the name {name[:40]!r} cannot be used. Give it 1 to 200 "
                    "printable characters."
                )
            if seen.setdefault(name, record) is not record:
                raise InputError(
                    f"{record.place}: the name {name!r} is also used at {seen[name].place}. "
                    "Rename one."
                )
    names = list(seen)
    return names[: len(stations)], names[len(stations) :]


def read_numbers(
    cells: Sequence[tuple[Record, str]], decimal: str | None, unit: str
) -> list[float]:
    """Return the number in each named field, which may end in `unit`.

    "1,234" can be read two ways. Such a cell follows `decimal`, or else the mark that the other
    cells show. With no evidence, only a point outside a file of semicolons is taken as decimal.
    """
    readings = [_readings(record, field, unit, decimal) for record, field in cells]
    shown = {next(iter(reading)) for reading in readings if len(reading) == 1}
    numbers = []
    for (record, field), reading in zip(cells, readings, strict=True):
        values = set(reading.values())
        if len(values) > 1:
            text = record.get(field)
            if len(shown) == 1:
                values = {reading[next(iter(shown))]}
            elif not shown and "." in text and not record.european:
                values = {reading["."]}
            else:
                raise InputError(
                    f"{record.place}: {field} is {text!r}, which could be {reading['.']:g} or "
                    f'{reading[","]:g}. Name the decimal mark: topology.decimal = "," or ".".'
                )
        numbers.append(values.pop())
    return numbers


def _readings(record: Record, field: str, unit: str, decimal: str | None) -> dict[str, float]:
    written = record.get(field)
    text = written[:100].translate(SIGNS).strip().removesuffix(unit).strip()
    found = {
        mark: float(text.replace(" ", "").replace(OTHER_MARK[mark], "").replace(",", "."))
        for mark in decimal or FORMS
        if FORMS[mark].fullmatch(text)
    }
    if unit == "°" and len(found) == 2:
        # No angle runs into thousands, so its only mark is the decimal one.
        found = dict.fromkeys(found, min(found.values(), key=abs))
    if not found or len(written) > 100 or not all(map(math.isfinite, found.values())):
        problem = (
            f"is {written[:40]!r}, which is not a number" if written else "is missing or empty"
        )
        mark = f" with {decimal!r} for decimals" if decimal else ""
        raise InputError(
            f"{record.place}: {field} {problem}. Write a plain decimal number{mark}, or remove "
            "the entry."
        )
    return found
