"""A table of positions in a CSV file, as spreadsheets and editors save it."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import islice, product
from pathlib import Path

from channels.deployment.sites.columns import Coordinates
from channels.deployment.sites.formats.rows import HEADER_LINES, records_of
from channels.deployment.sites.records import ENCODING_FIX, Sites, folded
from channels.errors import InputError
from channels.text import UNKNOWN, unknown_code_page

DELIMITERS = ",;\t| "
HEADER_CHARACTERS = 2**18


def read_csv(
    path: Path, text: str, coordinates: Coordinates, columns: Sequence[str] | None = None
) -> Sites:
    """Return the rows below the header, which is the first row that names the positions.

    `columns` stands for the header of a file that has none.
    """
    if not text.strip():
        raise InputError(f"{path.name}: it is empty. It needs a header, and a row for each node.")
    lines = list(islice(io.StringIO(text[:HEADER_CHARACTERS]), HEADER_LINES))
    if columns:
        header, above = [folded(name) for name in columns], 0
        delimiter = _delimiter(path, lines, len(header))
    else:
        number, delimiter, header = _header(path, lines, coordinates)
        above = number + 1
    rows = _rows(path, text, above, delimiter, len(header))
    return Sites("CSV", records_of(path, header, rows, coordinates, european=delimiter == ";"))


def _cells(line: str, delimiter: str) -> list[str]:
    row = [line.lstrip("#")[: csv.field_size_limit()]]
    return next(csv.reader(row, delimiter=delimiter, skipinitialspace=True), [])


def _header(path: Path, lines: list[str], coordinates: Coordinates) -> tuple[int, str, list[str]]:
    widest: list[str] = []
    # Spaces come last, so that a title such as "Sites by x and y" is not taken for the header.
    for delimiters, decorated in product((DELIMITERS[:-1], DELIMITERS[-1]), (False, True)):
        for (number, line), delimiter in product(enumerate(lines), delimiters):
            cells = _cells(line, delimiter)
            names = [folded(cell) for cell in cells]
            if coordinates.among(names, decorated):
                return number, delimiter, names
            if len(cells) > len(widest) and (delimiter != " " or not widest):
                widest = cells
    if UNKNOWN in "".join(widest):
        raise unknown_code_page(f"{path.name}, header", ENCODING_FIX)
    error = coordinates.not_found(f"{path.name}, header", widest)
    if sum(cell.strip().lstrip("+-.")[:1].isdigit() for cell in widest) > 1:
        raise type(error)(f'{error} If it has no header, give one: topology.columns = ["x", "y"].')
    raise error


def _delimiter(path: Path, lines: list[str], width: int) -> str:
    """Return the mark that parts the first row into `width` cells."""
    first = next((line.strip() for line in lines if line.strip()[:1] not in ("", "#")), "")
    for delimiter in ";\t|, ":
        if len(_cells(first, delimiter)) == width:
            return delimiter
    raise InputError(
        f"topology.columns: it has {width} names, but the first row of {path.name} has another "
        "number of cells. Name every column."
    )


def _rows(
    path: Path, text: str, above: int, delimiter: str, width: int
) -> Iterator[tuple[str, list[str]]]:
    lines = islice(io.StringIO(text), above, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    try:
        for cells in reader:
            if any(cell.partition("\n")[2].count(delimiter) >= width - 1 for cell in cells):
                raise csv.Error("a quote is not closed, so its cell swallows the next row")
            cells = [cell.strip(" \t\n\u00a0\u200b\ufeff") for cell in cells]
            if any(cells[width:]):
                raise InputError(
                    f"{path.name}, line {line}: it has {len(cells)} cells, but the header has "
                    f"{width}. Put quotes around a cell that holds {delimiter!r}, such as a "
                    "number with a decimal comma."
                )
            yield f"line {line}", cells
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path.name}, line {line}: {error}. Check its quotes.") from None
