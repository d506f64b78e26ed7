"""Cells, cells of structs and arrays of structs, which all read as cell arrays of blocks."""

import math
from collections.abc import Iterable, Mapping

from channels import limits
from channels.files.formats.variables import CELL, EMPTY, MOST_VALUES, Request, Variable

ABSENT = Variable((), "no such field")


def gathered(
    name: str, shape: tuple[int, ...], elements: Iterable[Mapping[str, Variable]], request: Request
) -> dict[str, Variable]:
    """Return a cell array for each name that the elements hold, stopping at the limits.

    An element holds `name` itself, or fields such as "name.H". The first index runs fastest.
    """
    too_large = Variable(shape, CELL, oversized=True)
    asked = [n for n in request.names or [name] if n == name or n.startswith(f"{name}.")]
    total = math.prod(shape)
    if total > limits.COUPLED_PAIRS:
        return dict.fromkeys(asked, too_large)
    members: dict[str, dict[int, Variable]] = {}
    counts: dict[str, int] = {}
    blank, inner = set(), 0
    for number, element in enumerate(elements):
        if name in element and element[name].empty:
            blank.add(number)
            continue
        for key, variable in element.items():
            if request.wants(key):
                members.setdefault(key, {})[number] = variable
                counts[key] = counts.get(key, 0) + variable.count
                inner += len(variable.blocks)
                cells = max(inner, total * max(len(members), len(variable.blocks)))
                if counts[key] > MOST_VALUES or cells > limits.COUPLED_PAIRS:
                    return dict.fromkeys([*members, *asked], too_large)
    found = {
        key: _cells(shape, [its.get(n, EMPTY if n in blank else ABSENT) for n in range(total)])
        for key, its in members.items()
    }
    return found or {name: Variable(shape, CELL, blocks=(EMPTY,) * total, levels=(shape,))}


def _cells(shape: tuple[int, ...], blocks: list[Variable]) -> Variable:
    """Return a cell array. If its cells all hold cells of one shape, their axes follow its own."""
    inner = {block.levels for block in blocks if not block.empty}
    if len(inner) != 1 or not (levels := inner.pop()):
        return Variable(shape, CELL, blocks=tuple(blocks), levels=(shape,))
    lengths = sum(levels, ())
    flat = (
        EMPTY if block.empty else block.blocks[number]
        for number in range(math.prod(lengths))
        for block in blocks
    )
    return Variable(shape + lengths, CELL, blocks=tuple(flat), levels=(shape, *levels))
