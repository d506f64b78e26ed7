"""What Octave's `save -hdf5` writes: a group for each variable, with its "type" and "value"."""

import math
from collections.abc import Iterator
from typing import Any

import h5py

from channels.files.formats.hdf5.datasets import column_major, member, unreadable
from channels.files.formats.nesting import gathered
from channels.files.formats.variables import (
    CELL,
    ELSEWHERE,
    EMPTY,
    NESTED_DEPTH,
    Damaged,
    Request,
    Variable,
)

OTHER_KINDS = {"bool": "logical", "string": "text", "sparse": "sparse", "range": "range"}
MOST_SMALL_BYTES = 256


def read_octave(file: h5py.File, request: Request) -> dict[str, Variable]:
    """Return the variables of a file."""
    return _fields(file, "", request, 0)


def octave_type(item: Any) -> str:
    """Return the type that Octave recorded for a member, or nothing if it is not Octave's."""
    if not isinstance(item, h5py.Group) or "value" not in list(item):
        return ""
    kind = _small(member(item, "type"))
    return kind.decode(errors="replace") if isinstance(kind, bytes) else ""


def _fields(group: h5py.Group, prefix: str, request: Request, depth: int) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for key in group:
        found |= _variables(f"{prefix}{key}", member(group, key), request, depth)
    return found


def _variables(name: str, item: Any, request: Request, depth: int) -> dict[str, Variable]:
    if not (kind := octave_type(item)):
        return {name: Variable((), ELSEWHERE if item is None else "not Octave's")}
    if "OCTAVE_EMPTY_MATRIX" in item.attrs:
        return {name: EMPTY}
    value, shallow = member(item, "value"), depth < NESTED_DEPTH
    if kind.endswith("struct") and isinstance(value, h5py.Group):
        if request.enters(name) and shallow:
            return _fields(value, f"{name}.", request, depth + 1)
        return {name: Variable((), "struct")}
    if kind == CELL and isinstance(value, h5py.Group):
        shape = tuple(int(length) for length in _small(member(value, "dims"))[::-1])
        if len(shape) < 2 or min(shape) < 0:
            raise Damaged("a cell array has an impossible shape")
        if not (request.opens(name) and shallow):
            return {name: Variable(shape, CELL)}
        return gathered(name, shape, _elements(name, value, shape, request, depth + 1), request)
    other = next((ours for word, ours in OTHER_KINDS.items() if word in kind), None)
    if other or not kind.endswith(("matrix", "scalar")):
        return {name: Variable((), other or kind)}
    return {name: unreadable(value) or column_major(name, value, request)}


def _elements(
    name: str, cells: h5py.Group, shape: tuple[int, ...], request: Request, depth: int
) -> Iterator[dict[str, Variable]]:
    keys = {int(key[1:]): key for key in cells if key.startswith("_")}
    if sorted(keys) != list(range(len(keys))) or len(keys) != math.prod(shape):
        raise Damaged("a cell array does not have as many cells as its shape says")
    for number in range(len(keys)):
        yield _variables(name, member(cells, keys[number]), request, depth)


def _small(item: Any) -> Any:
    """Return a dataset that describes a variable, or None if it could not be one."""
    return None if unreadable(item) or item.nbytes > MOST_SMALL_BYTES else item[()]
