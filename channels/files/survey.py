"""What a channel file holds, and a [channel] table to start from.

The table has a placeholder for all that only the file's owner knows.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing, suggest
from channels.files.formats.opening import FIXES, NPY, ChannelFile
from channels.files.formats.variables import CELL, MOST_VALUES, Variable
from channels.files.layout.axes import PLACEHOLDER

BATCH_VALUES, PIECE_VALUES = 2**23, 2**18
PHYSICAL_BELOW_DB = -40.0
ROLES_HELP = [
    f'# Replace each "{PLACEHOLDER}" with rx, tx, rx_antenna, tx_antenna or trial. An axis over the'
    " antennas",
    "# of all receivers or transmitters is rx_stacked or tx_stacked. Give any other axis a name",
    "# of your own, and pick one index of it, counting from 0: select = { subcarrier = 0 }",
]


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


def survey_arrays(path: Path) -> tuple[str, list[Entry]]:
    """Return a channel file's format and variables, reading a bounded amount at a time."""
    with ChannelFile(path) as file:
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
    entry = Entry(name, stored.kind, stored.shape, usable=False)
    if not stored.numeric and stored.kind != CELL:
        return replace(entry, note=FIXES.get(stored.kind, "Not numbers."))
    if stored.count > MOST_VALUES:
        return replace(entry, note="Past the size limit, so not read.")
    if not stored.count:
        return replace(entry, note="Empty.")
    blocks = [block for block in stored.blocks or [stored] if block.numeric]
    gain_db, note = _gain([block.values for block in blocks if block.values is not None])
    cells = tuple(
        _entry(_cell_name(name, number, stored.shape), block)
        if block.numeric
        else Entry(_cell_name(name, number, stored.shape), block.kind, block.shape, usable=False)
        for number, block in enumerate(stored.blocks)
        if 0 not in block.shape
    )
    if empty := len(stored.blocks) - len(cells):
        note = f"{note} Empty cells: {empty:,}.".lstrip()
    usable = any(block.count for block in blocks)
    return replace(entry, usable=usable, gain_db=gain_db, note=note, cells=cells)


def _cell_name(name: str, number: int, shape: tuple[int, ...]) -> str:
    indices = np.unravel_index(number, shape, order="F")
    return f"{name}{{{','.join(str(index + 1) for index in indices)}}}"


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


def channel_table(path: Path, kind: str, entries: Sequence[Entry], variable: str | None) -> str:
    """Return a [channel] table: for `variable`, else for H_<rx>_<tx>, else for the largest."""
    usable = {entry.name: entry for entry in entries if entry.usable}
    if variable is not None and variable not in usable:
        raise InputError(f"--variable: {variable!r} is not a channel. {suggest(variable, usable)}")
    if not usable:
        return ""
    lines = ["[channel]", file_line(path)]
    used = [e for name, e in usable.items() if re.match("H_.+_.", name) and not e.cells]
    if used and variable is None:
        lines.append("# Each H_<rx>_<tx> is read as ([trial,] rx antenna, tx antenna).")
        if max(len(entry.shape) for entry in used) > 2:
            lines.append('# If not, name the axes, as in ["rx_antenna", "tx_antenna", "trial"].')
        if max(len(entry.shape) for entry in used) > 3:
            lines[-2:] = [*ROLES_HELP, *_axes([_lengths(used, "")])]
    else:
        entry = usable[variable] if variable else max(usable.values(), key=_size)
        used, others = [entry], [name for name in usable if name != entry.name]
        if kind != NPY:
            remark = f"  # or {listing(others, 4)}: see --variable" * bool(others)
            lines.append(f"variable = {quoted(entry.name)}{remark}")
        groups = [_lengths([entry], " along the cells" * bool(entry.cells))]
        groups += [_lengths([cell for cell in entry.cells if cell.usable], " in a cell")]
        lines += [*ROLES_HELP, *_axes(groups)]
    lines.append("conjugate = false  # true if the file holds the conjugate of H in y = Hx")
    gains = [entry.gain_db for entry in used if entry.gain_db is not None]
    if gains and max(gains) < PHYSICAL_BELOW_DB:
        lines.append(
            "# These gains include path loss: set noise_dbm, noise_power or bandwidth_mhz."
        )
    else:
        lines.append("# The noise power is 1 unless you set noise_power or noise_dbm.")
    return "\n".join(lines)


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


def _size(entry: Entry) -> int:
    return sum(map(_size, entry.cells)) or math.prod(entry.shape)


def _lengths(entries: Sequence[Entry], where: str) -> list[str]:
    """Describe each axis. An array that lacks a trailing axis has length 1 there."""
    described = []
    for axis in range(max((len(entry.shape) for entry in entries), default=0)):
        lengths = {entry.shape[axis] if axis < len(entry.shape) else 1 for entry in entries}
        span = f"{min(lengths)} to {max(lengths)}" if len(lengths) > 1 else f"{min(lengths)}"
        described.append(f"length {span}{where}")
    return described


def _axes(groups: Sequence[Sequence[str]]) -> list[str]:
    return ["axes = [", *(f'  "{PLACEHOLDER}",  # {axis}' for g in groups for axis in g), "]"]
