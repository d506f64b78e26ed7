"""A table of positions in a CSV file, as spreadsheets and editors save it."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from channels import limits
from channels.deployment.sites.positions import Coordinates
from channels.deployment.sites.records import ENCODING_FIX, Record, folded
from channels.errors import InputError
from channels.text import UNKNOWN, read_text, unknown_code_page

DELIMITERS = ",;\t| "
HEADER_LINES, HEADER_CHARACTERS = 50, 2**18
SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "average", "mean", "count"}
SUMMARIES |= {"summe", "gesamt", "gesamtergebnis", "ergebnis", "totale", "totaal", "合计", "合計"}
"""What spreadsheets call the last row of a table when it sums up the others."""


def read_csv(path: Path, coordinates: Coordinates, encoding: str | None = None) -> list[Record]:
    """Return the rows below the header, which is the first row that names the positions.

    Empty rows, comment rows that start with "#", and repeats of the header are passed over.
    """
    text = read_text(path, encoding, lenient=True)
    if not text.strip():
        raise InputError(f"{path.name}: it is empty. It needs a header, and a row for each node.")
    lines = list(islice(io.StringIO(text[:HEADER_CHARACTERS]), HEADER_LINES))
    above, delimiter, header = _header(path, lines, coordinates)
    shared = {name: None for name, count in Counter(header).items() if count > 1}
    records: list[Record] = []
    labels: list[str] = []
    for line, cells in _rows(path, text, above + 1, delimiter, len(header)):
        if not any(cells) or _is_comment(cells, header) or list(map(folded, cells)) == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path.name}, line {line}: it has {len(cells)} cells, but the header has "
                f"{len(header)}. Put quotes around a cell that holds {delimiter!r}, such as a "
                "number with a decimal comma."
            )
        labels.append(next(filter(None, cells)))
        if len(records) == limits.NODES:
            raise InputError(f"{path.name}: it passes the limit of {limits.NODES:,} rows. Trim it.")
        cells += [""] * (len(header) - len(cells))
        fields = dict(zip(header, cells, strict=False)) | shared
        records.append(Record(path, f"line {line}", fields, european=delimiter == ";"))
    if not records:
        raise InputError(f"{path.name}: there are no rows below its header. Add one for each node.")
    _refuse_other_rows(records, labels)
    return records


def _refuse_other_rows(records: list[Record], labels: list[str]) -> None:
    """Refuse rows that have a node's cells but may not be nodes, going by their first cells."""
    hashed = [label.startswith("#") for label in labels]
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


def _header(path: Path, lines: list[str], coordinates: Coordinates) -> tuple[int, str, list[str]]:
    widest: list[str] = []
    # Spaces come last, so that a title such as "Sites by x and y" is not taken for the header.
    for delimiters in (DELIMITERS[:-1], DELIMITERS[-1]):
        for number, line in enumerate(lines):
            for delimiter in delimiters:
                row = [line.lstrip("#")[: csv.field_size_limit()]]
                cells = next(csv.reader(row, delimiter=delimiter, skipinitialspace=True), [])
                names = [folded(cell) for cell in cells]
                if coordinates.among(names):
                    return number, delimiter, names
                if len(cells) > len(widest) and (delimiter != " " or not widest):
                    widest = cells
    if UNKNOWN in "".join(widest):
        raise unknown_code_page(f"{path.name}, header", ENCODING_FIX)
    raise coordinates.not_found(f"{path.name}, header", widest)


def _rows(
    path: Path, text: str, above: int, delimiter: str, width: int
) -> Iterator[tuple[int, list[str]]]:
    lines = islice(io.StringIO(text), above, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    try:
        for cells in reader:
            if any(cell.partition("\n")[2].count(delimiter) >= width - 1 for cell in cells):
                raise csv.Error("a quote is not closed, so its cell swallows the next row")
            yield line, [cell.strip(" \t\n\u00a0\u200b\ufeff") for cell in cells]
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path.name}, line {line}: {error}. Check its quotes.") from None


def _is_comment(cells: list[str], header: list[str]) -> bool:
    """Tell a comment from a row whose first cell is a name such as "#3"."""
    return cells[0].startswith("#") and (len(cells) < len(header) or not any(cells[1:]))
