"""The rows under a header, from a text file or from a sheet of a workbook."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from channels.deployment.sites.columns import Coordinates, unit_named
from channels.deployment.sites.records import Record, check_count, folded
from channels.errors import InputError

HEADER_LINES = 50
SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "average", "mean", "count"}
SUMMARIES |= {"summe", "gesamt", "gesamtergebnis", "ergebnis", "totale", "totaal", "合计", "合計"}
"""What spreadsheets call the last row of a table when it sums up the others."""


def records_of(
    path: Path,
    header: list[str],
    rows: Iterable[tuple[str, list[str]]],
    coordinates: Coordinates,
    european: bool = False,
) -> list[Record]:
    """Return a record for each (place, cells). `header` holds folded names.

    Empty rows, comment rows that start with "#", and repeats of the header are passed over. The
    first row may give the columns' units.
    """
    shared = {name: None for name, count in Counter(header).items() if count > 1}
    places = [folded(name) for axes in coordinates.among(header) for name in axes[:2]]
    records: list[Record] = []
    labels: list[str] = []
    units: dict[str, str] | None = None
    for where, cells in rows:
        if not any(cells) or _is_header(cells, header):
            continue
        short = len(cells) < len(header)
        cells += [""] * (len(header) - len(cells))
        fields = dict(zip(header, cells, strict=False))
        if not records and units is None and (units := _units(fields, places)):
            continue
        if cells[0].startswith("#") and (short or not any(cells[1:])):
            continue
        if units and _units(fields, places) == units:
            continue
        labels.append(next(filter(None, cells)))
        check_count(path, len(labels), "rows")
        records.append(Record(path, where, fields | shared, european=european, units=units))
    if not records:
        raise InputError(f"{path.name}: there are no rows below its header. Add one for each node.")
    _refuse_other_rows(records, labels)
    return records


def _is_header(cells: list[str], header: list[str]) -> bool:
    names = zip(cells, header, strict=False)
    return len(cells) == len(header) and all(folded(cell) == name for cell, name in names)


def _units(fields: dict[str, str], places: Sequence[str]) -> dict[str, str] | None:
    """Return the cells of a row of units: one where the positions have units, and no digits."""
    if not any(unit_named(fields[name]) for name in places):
        return None
    if any(fields[name].lstrip("+-.")[:1].isdigit() for name in places):
        return None
    return {name: text for name, text in fields.items() if text.strip("#-–[]() ")}


def _refuse_other_rows(records: list[Record], labels: list[str]) -> None:
    """Refuse rows that have a node's cells but may not be nodes, going by their first cells."""
    hashed = [label.startswith("#") and label != "#N/A" for label in labels]
    if any(hashed) and not all(hashed):
        raise InputError(
            f"{records[hashed.index(True)].place}: it starts with '#' but has a cell for every "
            "column, so it could be a comment or a node. Remove the row, or the '#'."
        )
    if folded(labels[-1]) in SUMMARIES and labels.count(labels[-1]) == 1:
        raise InputError(
            f"{records[-1].place}: {labels[-1]!r} looks like a row that sums up the others, and "
            "not a node. Remove it, or rename the node."
        )
