"""A row of a table, a feature of a map, or a node or edge of a graph: named fields of text.

Numbers are read as people write them, with a point or a comma for decimals.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from channels import limits
from channels.errors import InputError, suggest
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
BLANKS = {"", "-", "--", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"}
"""How tools write a value that is missing, in small letters."""
DEEPEST = 3
REPEATED = object()
"""Stands for the values of an attribute that is given twice."""
Fields = dict[str, str | None]


class TwoReadings(InputError):
    """A number's mark could be for decimals or for thousands."""


class Number(str):
    """The text of a value that its file stores as a number, so that no mark is in doubt."""


def text_of(value: object) -> str:
    """Return a typed value as a cell of a table would show it.

    >>> [text_of(value) for value in (None, 3.0, 0.25, True, " a ")]
    ['', '3', '0.25', 'true', 'a']
    """
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    if isinstance(value, int | float):
        return Number(repr(value).removesuffix(".0"))
    return unicodedata.normalize("NFC", str(value)).strip(" \t\r\n\u00a0\u200b\ufeff")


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
    units: Mapping[str, str] | None = None
    """What the file says is each field's unit, apart from its name."""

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

    def lacks(self, field: str) -> bool:
        """Say whether a field is absent, empty, or marked as missing."""
        return self.get(field).casefold() in BLANKS

    def example(self) -> str:
        """Return its fields as they would be written in a filter."""
        pairs = [f'{key} = "{(value or "")[:20]}"' for key, value in self.fields.items()]
        return "{ " + ", ".join(pairs[:12]) + " }"


@dataclass(frozen=True)
class Edge:
    """An edge between two nodes."""

    source: Record
    target: Record
    directed: bool
    record: Record


@dataclass(frozen=True)
class Sites:
    """What a site file holds. `edges` is None unless it is a graph."""

    format: str
    nodes: list[Record]
    edges: list[Edge] | None = None
    warnings: tuple[str, ...] = ()


def fields_of(attributes: Mapping[str, object], above: str = "", depth: int = 0) -> Fields:
    """Return typed attributes as fields. Nested ones join their names, and a point gives x and y.

    >>> fields_of({"Tags": {"role": "bs"}, "pos": [1, 2.5]})
    {'tagsrole': 'bs', 'posx': '1', 'posy': '2.5'}
    """
    fields: Fields = {}
    for key, value in attributes.items():
        name = above + folded(key)
        if name in ("pos", "position") and isinstance(value, list) and len(value) in (2, 3):
            value = dict(zip("xyz", value, strict=False))
        if isinstance(value, Mapping):
            found = fields_of(value, name, depth + 1) if depth < DEEPEST else {}
        else:
            found = {name: None if value is REPEATED else text_of(value)}
        for name, text in found.items():
            fields[name] = text if fields.get(name, text) == text else None
    return fields


def check_count(path: Path, count: int, noun: str) -> None:
    """Refuse a file with more entries than a network may have nodes."""
    if count > limits.NODES:
        raise InputError(f"{path.name}: it passes the limit of {limits.NODES:,} {noun}. Trim it.")


def check_field(records: Iterable[Record], field: str, key: str) -> None:
    """Refuse a field that no record has. `key` is the scenario's key that names it."""
    known = dict.fromkeys(name for record in records for name in record.fields)
    if folded(field) not in known:
        raise InputError(f"{key}: the file has no {field!r}. {suggest(field, known)}")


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
                raise TwoReadings(
                    f"{record.place}: {field} is {text!r}, which could be {reading['.']:g} or "
                    f'{reading[","]:g}. Name the decimal mark: topology.decimal = "," or ".".'
                )
        numbers.append(values.pop())
    return numbers


def _readings(record: Record, field: str, unit: str, decimal: str | None) -> dict[str, float]:
    written = record.get(field)
    if isinstance(written, Number) and math.isfinite(float(written)):
        return dict.fromkeys(FORMS, float(written))
    text = written[:100].translate(SIGNS).strip().removesuffix(unit).strip()
    found = {
        mark: float(text.replace(" ", "").replace(OTHER_MARK[mark], "").replace(",", "."))
        for mark in decimal or FORMS
        if FORMS[mark].fullmatch(text)
    }
    if unit in ("°", "rad") and len(found) == 2:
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
