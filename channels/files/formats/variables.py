"""What every channel file format is read into: named variables, described before they are read."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels import limits

CELL, NESTED_DEPTH = "cell", 16
ELSEWHERE, FILTERED = "a link to other data", "compressed by a plug-in"
SOLE_ARRAY = "array"
"""The name given to the one array of an .npy or text file."""
MOST_VALUES = limits.CHANNEL_BYTES // np.dtype(np.complex128).itemsize


class Damaged(Exception):
    """A file breaks the rules of its format."""


@dataclass(frozen=True)
class Request:
    """Which variables to look inside (all, if None), and whether to read their values too."""

    names: Collection[str] | None = ()
    values: bool = False

    def wants(self, name: str) -> bool:
        """Say whether this variable is asked for."""
        return self.names is None or name in self.names

    def enters(self, struct: str) -> bool:
        """Say whether a field of this struct or group is asked for: "results.H" or "run/H"."""
        starts = (f"{struct}.", f"{struct}/")
        return self.names is None or any(name.startswith(starts) for name in self.names)

    def opens(self, cells: str) -> bool:
        """Say whether this cell array is asked for, or a field of the structs in it."""
        return self.wants(cells) or self.enters(cells)


@dataclass(frozen=True, eq=False)
class Variable:
    """An array or a cell array, with its axes in the order that its own tool shows.

    `kind` names a NumPy type if the variable is `numeric`. `blocks` holds the contents of a cell
    array that was looked inside, with the first index running fastest, as in MATLAB.
    """

    shape: tuple[int, ...]
    kind: str
    numeric: bool = False
    values: NDArray[Any] | None = None
    blocks: tuple["Variable", ...] = ()
    oversized: bool = False
    """Whether a reader gave up on a cell array because it passes the limits."""
    levels: tuple[tuple[int, ...], ...] = ()
    """The shape of a cell array and of the cells inside it, which together make `shape`."""
    dims: tuple[str, ...] = ()
    """What the file calls the axes, if it says."""
    doubt: str = ""
    """A sentence on what its reader may have taken wrongly."""

    @property
    def empty(self) -> bool:
        """Whether it has no entries, as MATLAB's []."""
        return 0 in self.shape

    @property
    def count(self) -> int:
        """How many numbers the file claims for it."""
        if self.oversized:
            return MOST_VALUES + 1
        if self.kind == CELL:
            return sum(block.count for block in self.blocks)
        return math.prod(self.shape)


EMPTY = Variable((0, 0), "float64", numeric=True)


def cell_name(name: str, cells: Variable, number: int) -> str:
    """Return a block's name with its indices, which count from 1 as in MATLAB.

    >>> cell_name("H", Variable((2, 3), CELL, levels=((2, 3),)), 3)
    'H{2,2}'
    """
    indices = iter(np.unravel_index(number, cells.shape, order="F"))
    levels = (",".join(str(next(indices) + 1) for _ in level) for level in cells.levels)
    return name + "".join(f"{{{level}}}" for level in levels)


def cause_of(error: Exception) -> str:
    """Return a reader's exception as a short clause for a message."""
    return str(error).partition("\n")[0][:160].rstrip(".") or "it ends early"


def shape_text(shape: Iterable[int]) -> str:
    """Spell a shape for a message.

    >>> shape_text((2, 8)), shape_text(())
    ('2×8', 'a scalar')
    """
    return "×".join(map(str, shape)) or "a scalar"
