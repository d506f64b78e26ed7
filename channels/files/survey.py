"""What a channel file holds."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.files.doubts import MOST_SAMPLED, in_decibels
from channels.files.formats.opening import FIXES, ChannelFile
from channels.files.formats.variables import CELL, MOST_VALUES, Variable, cell_name

BATCH_VALUES, PIECE_VALUES = 2**23, 2**18
IN_DECIBELS = "Perhaps dB."


@dataclass(frozen=True)
class Entry:
    """A variable or a cell. `gain_db` is the mean of |h|² over its entries, if it has any."""

    name: str
    kind: str
    shape: tuple[int, ...]
    usable: bool
    gain_db: float | None = None
    note: str = ""
    cells: tuple["Entry", ...] = ()
    """The cells that are not empty, named as MATLAB indexes them."""
    dims: tuple[str, ...] = ()
    """What the file calls the axes, if it says."""

    @property
    def real(self) -> bool:
        """Whether it is stored without imaginary parts."""
        return not any(its.kind.startswith("complex") for its in self.cells or [self])


def survey_arrays(path: Path, encoding: str | None = None) -> tuple[str, list[Entry]]:
    """Return a channel file's format and variables, reading a bounded amount at a time."""
    with ChannelFile(path, encoding) as file:
        described = file.describe(None)
        entries = {name: _entry(name, stored) for name, stored in described.items()}
        for batch in _batches({n: v for n, v in described.items() if entries[n].usable}):
            entries |= {name: _entry(name, stored) for name, stored in file.load(batch).items()}
        return file.format, list(entries.values())


def _batches(variables: Mapping[str, Variable]) -> Iterator[dict[str, Variable]]:
    batch: dict[str, Variable] = {}
    count = 0
    for name, stored in variables.items():
        if batch and count + stored.count > BATCH_VALUES:
            yield batch
            batch, count = {}, 0
        batch[name] = stored
        count += stored.count
    if batch:
        yield batch


def _entry(name: str, stored: Variable) -> Entry:
    entry = Entry(name, stored.kind, stored.shape, usable=False, dims=stored.dims)
    if not stored.numeric and stored.kind != CELL:
        return replace(entry, note=FIXES.get(stored.kind, "Not numbers."))
    if stored.count > MOST_VALUES:
        return replace(entry, note="Past the size limit, so not read.")
    if not stored.count:
        return replace(entry, note="Empty.")
    blocks = [block for block in stored.blocks or [stored] if block.numeric]
    arrays = [block.values for block in blocks if block.values is not None and block.count]
    gain_db, note = _gain(arrays)
    if gain_db is not None and stored.count > 1:
        samples = [array.flat[:MOST_SAMPLED] for array in arrays[:MOST_SAMPLED]]
        note = " ".join(filter(None, [IN_DECIBELS * in_decibels(np.concatenate(samples)), note]))
    note = f"{note} {stored.doubt}".strip()
    cells = tuple(
        _entry(cell_name(name, stored, number), block)
        if block.numeric
        else Entry(cell_name(name, stored, number), block.kind, block.shape, usable=False)
        for number, block in enumerate(stored.blocks)
        if 0 not in block.shape
    )
    if empty := len(stored.blocks) - len(cells):
        note = f"{note} Empty cells: {empty:,}.".lstrip()
    usable = any(block.count for block in blocks)
    return replace(entry, usable=usable, gain_db=gain_db, note=note, cells=cells)


def _gain(arrays: Iterable[NDArray[Any]]) -> tuple[float | None, str]:
    power, count, zeros = 0.0, 0, 0
    for array in arrays:
        flat = array.ravel(order="K")
        for start in range(0, flat.size, PIECE_VALUES):
            with np.errstate(all="ignore"):
                piece = flat[start : start + PIECE_VALUES].astype(np.complex128)
                power += float(np.vdot(piece, piece).real)
            count, zeros = count + piece.size, zeros + piece.size - int(np.count_nonzero(piece))
    if not math.isfinite(power):
        return None, "Holds NaN, inf or huge values."
    if not power:
        return None, "All zero." * bool(count)
    note = f"Zeros: {zeros:,} of {count:,}." * bool(zeros)
    return 10 * (math.log10(power) - math.log10(count)), note


def quoted(text: str) -> str:
    r"""Return text as a TOML string.

    >>> print(quoted('a"\n'))
    "a\u0022\u000a"
    """
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else _code(c) for c in text) + '"'


def _code(character: str) -> str:
    return f"\\u{ord(character):04x}" if ord(character) < 2**16 else f"\\U{ord(character):08x}"


def file_line(path: Path) -> str:
    """Return the line of a scenario's table that names this file."""
    return f"file = {quoted(path.as_posix())}  # from the scenario's folder"
