"""A table of real or complex numbers in text, as NumPy, pandas, MATLAB and spreadsheets save it."""

import csv
import re
from array import array
from collections.abc import Iterator
from itertools import chain, takewhile
from pathlib import Path

import numpy as np

from channels.errors import InputError, counted
from channels.files.formats.variables import SOLE_ARRAY, Variable
from channels.text import read_text

REAL = r"(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf)"
NUMBER = re.compile(rf"[-+]?(?:{REAL}(?:j|[-+]{REAL}?j)?)", re.ASCII)
PART = r"\d[\d.,]{0,40}(?:e[-+]?\d{1,4})?"
COMPLEX = re.compile(rf"(?<![\w.]){PART} ?[-+−]-? ?{PART}\*?[ij]\b", re.IGNORECASE)
ORDERED_PAIR = re.compile(rf"\( ?([-+]?{REAL}) ?, ?([-+]?{REAL}) ?\)", re.IGNORECASE)
STARTS_AS_NUMBER = re.compile(r"[-+(\[.]*\d|#N/A|##|#[A-Z/0]+[!?]|N/?A$")
COMMENT = re.compile(r'[" \t]*(%|sep=|#(?!N/A|#|[A-Z/0]+[!?]))')
"""A line to pass over. A spreadsheet's error, such as #N/A, is not one."""
REMARK = re.compile(r" # .*")
HAS_NUMBER = re.compile(r'(?:^|[,;\t|])[ "]*[-+(.]{0,3}\d| [-+]?\d+\.\d')
CHANNEL_WORDS = re.compile(
    r"(?i)(?<![a-z])(re|im|real|imag|imaginary|q|h|csi|channel|[rt]x|ant|antenna)(?![a-z])"
)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
TIDIED = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u200b": None, "\ufeff": None})
SUMMARIES = ("total", "grand total", "sum", "mean", "average")
SAMPLE_CHARACTERS, LONGEST_CELL = 2**16, 200
Row = tuple[int, list[str]]


def holds_complex_numbers(text: str) -> bool:
    """Say whether a text starts with complex numbers, which no table of sites has.

    >>> holds_complex_numbers("1+2i,1-2i"), holds_complex_numbers("id,x,y 3J,1e-3,2")
    (True, False)
    """
    return bool(COMPLEX.search(text[:SAMPLE_CHARACTERS]))


def names_other_things(text: str) -> bool:
    """Say whether a text has a header in which no name suggests a channel.

    >>> [names_other_things(text) for text in ("name,breite\\nA,4", "re,im\\n1,2", "1e3,2")]
    [True, False, False]
    """
    lines = (line for line in text[:SAMPLE_CHARACTERS].split("\n") if not COMMENT.match(line))
    header = " ".join(takewhile(lambda line: not HAS_NUMBER.search(line), lines))
    return bool(re.search(r"[^\W\d]", header)) and not CHANNEL_WORDS.search(header)


def read_table(path: Path, encoding: str | None = None) -> dict[str, Variable]:
    """Return the one array of a text file, with a row for each line of numbers.

    Comments, lines of names above the numbers, and a first column of names or indices under
    such a line are passed over.
    """
    try:
        text = read_text(path, encoding, lenient=True).translate(TIDIED)
    except InputError as error:
        raise InputError(str(error).removeprefix(str(path)).lstrip(":, ")) from None
    lines = [
        (number, ORDERED_PAIR.sub(r"\1+\2j", line) if "(" in line and "," in line else line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(' \t,;"') and not COMMENT.match(line)
    ]
    delimiter = _delimiter([line for _, line in lines[-50:]])
    rows = _rows(lines, delimiter)
    header: list[str] = []
    for first in rows:
        if not _is_header(first[1], delimiter):
            break
        header = first[1]
    else:
        raise InputError("it holds no numbers. Save a row of numbers on each line.")
    indexed = header[:1] in ([""], ["Unnamed: 0"])
    labelled = indexed or (len(header) == len(first[1]) and _is_name(first[1][0]))
    reader = _Numbers(delimiter, indexed, labelled)
    values = reader.table(chain([first], rows))
    doubt = ""
    if not header and len(values) > 1 and first[1] == [str(n) for n in range(len(first[1]))]:
        doubt = (
            f"Line {first[0]} counts from 0, and was read as numbers. If it is a header, remove it."
        )
    if len(header) > labelled and _is_index(header[labelled], values[:, 0].real):
        raise InputError(
            f"its column {header[labelled]!r} counts the rows, so it is not a channel. Remove it."
        )
    stored = Variable(values.shape, values.dtype.name, True, values, doubt=doubt)
    return {SOLE_ARRAY: stored}


class _Numbers:
    """Turns rows of cells into numbers, and refuses those that could be read two ways."""

    def __init__(self, delimiter: str, indexed: bool, labelled: bool) -> None:
        self.delimiter, self.indexed, self.labelled = delimiter, indexed, labelled
        self.commas = self.points = self.sure = False
        self.grouped = ""

    def table(self, rows: Iterator[Row]) -> np.ndarray:
        values, width = array("d"), 0
        for line, cells in rows:
            label = cells.pop(0) if self.labelled else ""
            if label.lower() in SUMMARIES:
                raise InputError(f"line {line} sums up the others. Remove it.")
            if label and not self.indexed and not _is_name(label):
                raise InputError(
                    f"line {line} starts with {label[:40]!r}, but the first row starts with a "
                    "name. Give every row a name, or none."
                )
            width = width or len(cells)
            if len(cells) != width or not cells:
                raise InputError(
                    f"line {line} has {counted(len(cells), 'number')}, but the first row has "
                    f"{width:,}. Give every row the same number; the file may be cut off."
                )
            for cell in cells:
                value = self._number(cell, line)
                values.extend((value.real, value.imag))
        if self.commas and (self.points or not self.sure):
            raise InputError(
                f"{self.grouped} has a comma that could mark decimals or thousands. Write every "
                "number with a decimal point, and without other marks."
            )
        table = np.frombuffer(values, np.complex128).reshape(-1, width)
        return table if table.imag.any() else table.real

    def _number(self, cell: str, line: int) -> complex:
        if (value := _parsed(cell)) is None or (self.delimiter == " " and "," in cell):
            raise InputError(
                f"line {line}: {cell[:40]!r} is not a number. Write numbers such as 1.5, 1+2i or "
                "1e-3-2j, with 0 for no channel, and remove columns that are not the channel."
            )
        if "," in cell:
            self.commas, self.grouped = True, self.grouped or f"line {line}: {cell!r}"
            self.sure = self.sure or not GROUPED.fullmatch(cell)
        self.points = self.points or "." in cell
        return value


def _parsed(cell: str) -> complex | None:
    """Return the number in a cell, if it holds one.

    >>> [_parsed(cell) for cell in ("(1+-2j)", "1,5 - 2*I", "3i", "1 2", "j")]
    [(1-2j), (1.5-2j), 3j, None, None]
    """
    if len(cell) > LONGEST_CELL:
        return None
    text = cell.lower()
    # Brackets around a real number may be a spreadsheet's minus sign.
    if text.startswith("(") and text.endswith(("j)", "i)")):
        text = text[1:-1].strip()
    if text.endswith("i"):
        text = f"{text[:-1]}j"
    if not NUMBER.fullmatch(text):
        text = re.sub(r" *([-+]) *", r"\1", text).replace("+-", "-").replace("++", "+")
        text = re.sub(r"[ *]?(?:[ij]|im)$", "j", text).replace(",", ".")
        if not NUMBER.fullmatch(text):
            return None
    return complex(text)


def _delimiter(lines: list[str]) -> str:
    """Return the mark between cells, going by the last lines that hold numbers and no words."""
    bare = [re.sub('"[^"]*"', "0", REMARK.sub("", line)).rstrip(" \t") for line in lines]
    numeric = [line for line in bare if re.search(r"\d", line)]
    sample = [line for line in numeric if STARTS_AS_NUMBER.match(line)] or numeric[-1:]
    text = "\n".join(line.rstrip(";") for line in sample)
    if re.search(r",[ \t]|[ \t],", text) and ";" not in text:
        return ","
    return next((mark for mark in ";\t|," if mark in text), " ")


def _rows(lines: list[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for number, line in lines:
        line = REMARK.sub("", line).rstrip(" \t;")
        if delimiter == " ":
            line = re.sub(r" ([-+]) +", r"\1", " ".join(line.split()))
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [""])
        except csv.Error as error:
            raise InputError(f"line {number}: {error}. Check that it is a table.") from None
        cells = [cell.strip() for cell in cells] or [""]
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        yield number, cells


def _is_name(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell)) and _parsed(cell) is None and cell not in "ijIJ"


def _is_header(cells: list[str], delimiter: str) -> bool:
    if cells[0] == "" and cells[1:] == [str(number) for number in range(len(cells) - 1)]:
        return True
    if delimiter == " " and all(map(_is_name, cells[:2])):
        return True
    return not any(STARTS_AS_NUMBER.match(cell) or _parsed(cell) is not None for cell in cells)


def _is_index(name: str, column: np.ndarray) -> bool:
    counts = column[0] in (0, 1) and len(column) > 1 and bool((np.diff(column) == 1).all())
    return counts and bool(re.search("(?i)index|id$|^n$|^k$|trial|packet|carrier|sample", name))
