"""What every channel file format is read into: named variables, described before they are read."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels import limits

CELL, NESTED_DEPTH = "cell", 8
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
        """Say whether a field of this struct is asked for, as in "results.H"."""
        return self.names is None or any(name.startswith(f"{struct}.") for name in self.names)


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

    @property
    def count(self) -> int:
        """How many numbers the file claims for it."""
        if self.oversized:
            return MOST_VALUES + 1
        if self.kind == CELL:
            return sum(block.count for block in self.blocks)
        return math.prod(self.shape)


def cell_array(shape: tuple[int, ...], blocks: Iterable[Variable]) -> Variable:
    """Return a cell array, taking its blocks one by one and stopping at the limits."""
    if math.prod(shape) > limits.COUPLED_PAIRS:
        return Variable(shape, CELL, oversized=True)
    taken, count = [], 0
    for block in blocks:
        taken.append(block)
        count += block.count
        if count > MOST_VALUES:
            return Variable(shape, CELL, oversized=True)
    return Variable(shape, CELL, blocks=tuple(taken))


def cause_of(error: Exception) -> str:
    """Return a reader's exception as a short clause for a message."""
    return str(error).partition("\n")[0][:160].rstrip(".") or "it ends early"


def shape_text(shape: Iterable[int]) -> str:
    """Spell a shape for a message.

    >>> shape_text((2, 8)), shape_text(())
    ('2×8', 'a scalar')
    """
    return "×".join(map(str, shape)) or "a scalar"
