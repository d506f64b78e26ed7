"""A table of positions on a sheet of an .xlsx workbook.

A formula gives the value that was saved with it. Nothing is computed, and no link is followed.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

from channels import limits
from channels.deployment.sites.columns import Coordinates
from channels.deployment.sites.formats.rows import HEADER_LINES, records_of
from channels.deployment.sites.records import Sites, folded, text_of
from channels.errors import InputError, counted, listing, suggest
from channels.files.formats.variables import cause_of

XLSX = "Excel .xlsx"
LAST_ROW, MOST_CELLS, MOST_PARTS = 2**20, 2**24, 2**12
HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row [^<>]{0,200}?hidden=[\"'](?:1|true)")


class SeveralSheets(InputError):
    """More than one sheet holds positions."""

    def __init__(self, message: str, sheets: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.sheets = sheets


def read_workbook(
    path: Path, data: bytes, coordinates: Coordinates, sheet: str | None, key: str
) -> Sites:
    """Return the rows of `sheet`, or of the only sheet with positions. `key` names the sheet."""
    import openpyxl

    with _reading(path):
        checked, hidden = _unpacked(path, data)
        book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
        sheets = {text_of(its.title): its for its in book.worksheets}
        if sheet is not None:
            sheets = {name: its for name, its in sheets.items() if name.lower() == sheet.lower()}
            if not sheets:
                others = suggest(sheet, book.sheetnames)
                raise InputError(f"{key}: {path.name} has no sheet {sheet!r}. {others}")
        tops = {name: list(islice(_rows(path, its), HEADER_LINES)) for name, its in sheets.items()}
        headers = {name: at for name, top in tops.items() if (at := _header(top, coordinates))}
        if not headers:
            widest = max((cells for top in tops.values() for cells in top), key=len, default=[])
            raise coordinates.not_found(f"{path.name}, header", widest)
        if len(headers) > 1:
            raise SeveralSheets(
                f"{path.name}: the sheets {listing(headers, 8)} all hold positions. Name one in "
                f"{key}.",
                tuple(headers),
            )
        ((name, (above, header)),) = headers.items()
        rows = (
            (f"sheet {name!r}, row {number}", _as_wide(cells, len(header)))
            for number, cells in islice(enumerate(_rows(path, sheets[name]), start=1), above, None)
        )
        records = records_of(path, header, rows, coordinates)
    doubt = (
        f"{path.name} has {counted(hidden, 'hidden row')}, as a spreadsheet's filter leaves. "
        "They are read like the others: choose rows with topology.stations and topology.users."
    )
    return Sites(XLSX, records, warnings=(doubt,) * bool(hidden))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
        try:
            yield
        except (InputError, MemoryError):
            raise
        # Zip, zlib, XML and openpyxl each report damage by several unrelated exceptions.
        except Exception as error:
            raise InputError(
                f"{path.name}: this .xlsx workbook is cut off or damaged: {cause_of(error)}. "
                "Copy or save it again."
            ) from None


def _unpacked(path: Path, data: bytes) -> tuple[io.BytesIO, int]:
    """Return the workbook uncompressed, so that its sizes are known, and its hidden rows."""
    plain, hidden = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(plain, "w") as copy:
        parts = [part for part in packed.infolist() if "/media/" not in part.filename]
        size = sum(part.file_size for part in parts)
        if size > limits.TEXT_FILE_BYTES or len(parts) > MOST_PARTS:
            raise _too_large(path)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("its compression is not a workbook's")
            with packed.open(part) as file:
                contents = file.read(part.file_size)
            if b"<!DOCTYPE" in contents.replace(b"\0", b""):
                raise InputError(
                    f"{path.name}: it may declare XML entities, which are never expanded. Save it "
                    "again from a spreadsheet."
                )
            hidden += len(HIDDEN_ROW.findall(contents))
            copy.writestr(part.filename, contents)
    return plain, hidden


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # The size that a sheet states may be wrong either way.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells += len(row)
        if number > LAST_ROW or cells > MOST_CELLS:
            raise _too_large(path)
        texts = ["" if value is None else text_of(value) for value in row]
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _header(top: list[list[str]], coordinates: Coordinates) -> tuple[int, list[str]] | None:
    """Return the number of the first row that names the positions, and its folded names."""
    for decorated, (number, cells) in product((False, True), enumerate(top, start=1)):
        names = [folded(cell) for cell in cells]
        if coordinates.among(names, decorated):
            return number, names
    return None


def _as_wide(cells: list[str], width: int) -> list[str]:
    """Return the cells under the header. Those to its right are notes in the margin."""
    return cells[:width] + [""] * (width - len(cells)) if cells else cells


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path.name}: unpacked, it passes the limit of {limits.TEXT_FILE_BYTES // 2**20} MiB. "
        "Save the sites' rows and columns in a file of their own."
    )
