"""Positions in arrays, in any format that holds channels: a matrix, or a vector for each field."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels import limits
from channels.deployment.sites.columns import Coordinates
from channels.deployment.sites.records import Record, Sites, fields_of, folded
from channels.errors import InputError, listing, suggest
from channels.files.formats.opening import ChannelFile, normal_name
from channels.files.formats.variables import CELL, Variable, shape_text

MOST_COLUMNS = 64
PART = re.compile(r"[./]")


def read_arrays(
    path: Path,
    coordinates: Coordinates,
    variable: str | None,
    columns: Sequence[str] | None,
    transpose: bool | None,
    key: str,
) -> Sites:
    """Return a record for each row of `variable`, which `key` names.

    It may instead name a struct or group of vectors. Without it, the file must hold such vectors,
    or just one array.
    """
    try:
        with ChannelFile(path) as file:
            tree = file.describe([variable] if variable else ())
            tree = {normal_name(name): its for name, its in tree.items()}
            if variable not in tree or not _usable(tree[variable]):
                tree = {normal_name(name): its for name, its in file.describe(None).items()}
            wanted = _wanted(tree, variable, coordinates, key)
            for name, stored in wanted.items():
                _check_size(name, stored)
            arrays = {name: _values(its) for name, its in file.load(wanted).items()}
            where, warnings = "", list[str]()
            if len(arrays) == 1:
                ((name, array),) = arrays.items()
                where = "" if file.nameless else f"{name}, "
                table, warnings = _columns(name, array, columns, transpose)
            elif columns or transpose:
                raise InputError("topology.columns and transpose are for one matrix. Remove them.")
            else:
                table = {PART.split(name)[-1]: array.ravel() for name, array in arrays.items()}
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    records = [
        Record(path, f"{where}entry {number}", fields_of(dict(zip(table, row, strict=True))))
        for number, row in enumerate(rows, start=1)
    ]
    return Sites(file.format, records, warnings=tuple(f"{path.name}: {w}" for w in warnings))


def vectors_in(shapes: Mapping[str, tuple[int, ...]], group: str, axes: Coordinates) -> list[str]:
    """Return a group's vectors of positions and the others of their length, if it has any."""
    vectors = {
        name: folded(PART.split(name)[-1])
        for name, shape in shapes.items()
        if group_of(name) == group and sum(length > 1 for length in shape) < 2
    }
    for first, second, _ in axes.among(set(vectors.values())):
        places = [name for name, last in vectors.items() if last in (folded(first), folded(second))]
        if len(sizes := {math.prod(shapes[name]) for name in places}) == 1:
            return [name for name in vectors if math.prod(shapes[name]) in sizes]
    return []


def group_of(name: str) -> str:
    """Return the struct or group that holds a variable.

    >>> group_of("run/sites.x"), group_of("x")
    ('run/sites', '')
    """
    return name[: -len(PART.split(name)[-1]) - 1]


def _usable(stored: Variable) -> bool:
    """Say whether it is an array of numbers, or a field with one number in each of many structs."""
    if stored.kind == CELL:
        return bool(stored.blocks) and all(b.numeric and b.count == 1 for b in stored.blocks)
    return stored.numeric and not stored.empty


def _wanted(
    tree: dict[str, Variable], variable: str | None, coordinates: Coordinates, key: str
) -> dict[str, Variable]:
    usable = {name: stored for name, stored in tree.items() if _usable(stored)}
    if variable in usable:
        return {variable: usable[variable]}
    shapes = {name: stored.shape for name, stored in usable.items()}
    names = vectors_in(shapes, variable or "", coordinates)
    if names or (variable is None and len(usable) == 1):
        return {name: usable[name] for name in names[:MOST_COLUMNS] or usable}
    if not usable:
        raise InputError("it holds no array of numbers. Save the positions as one, a row for each.")
    if variable is None:
        raise InputError(f"it holds {listing(usable, 8)}. Name the positions in {key}.")
    raise InputError(f"{key} = {variable!r} is no array of numbers. {suggest(variable, usable)}")


def _check_size(name: str, stored: Variable) -> None:
    if max(stored.shape, default=1) > limits.NODES or stored.count > limits.NODES * MOST_COLUMNS:
        raise InputError(
            f"{name} ({shape_text(stored.shape)}) passes the limit of {limits.NODES:,} positions. "
            "Trim it."
        )


def _values(stored: Variable) -> NDArray[Any]:
    array = np.asarray(stored.values)
    if stored.kind == CELL:
        array = np.array([np.ravel(np.asarray(block.values))[0] for block in stored.blocks])
    if array.dtype.kind in "fc":
        with np.errstate(all="ignore"):
            return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
    return array


def _columns(
    name: str, array: NDArray[Any], columns: Sequence[str] | None, transpose: bool | None
) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """Return a matrix's columns by name, and a warning if it could be read another way."""
    what = f"{name} ({shape_text(array.shape)})"
    if array.dtype.kind == "c":
        if sum(length > 1 for length in array.shape) > 1:
            raise InputError(f"{what} is complex. As x + jy, positions must be a vector.")
        array, transpose = np.c_[array.real.ravel(), array.imag.ravel()], False
    matrix = np.atleast_2d(array if array.ndim == 2 else array.squeeze())
    if matrix.ndim > 2:
        raise InputError(f"{what} has more than two axes. Save one layout, a row for each node.")
    matrix = matrix.T if transpose else matrix
    rows, width = matrix.shape
    widths = [len(columns)] if columns else [2, 3]
    if width not in widths or width > MOST_COLUMNS:
        turn = f"set topology.transpose = {str(not transpose).lower()}, or " * (rows in widths)
        raise InputError(
            f"{what} gives {width} numbers for each node. To say what they are, {turn}name them "
            'all, as in topology.columns = ["id", "x", "y", "azimuth"].'
        )
    if columns and len(set(map(folded, columns))) < width:
        raise InputError("topology.columns: two of its names are the same. Rename one.")
    warnings = []
    if transpose is None and rows in widths and not columns:
        warnings.append(
            f"{what} was read with a node in each row. If there is one in each column, set "
            "topology.transpose = true; false confirms the rows."
        )
    if not columns and width == 3:
        if rows > 1 and matrix[0, 0] in (0, 1) and (matrix[1:, 0] == matrix[:-1, 0] + 1).all():
            raise InputError(
                f"the first column of {what} counts the nodes. Name the columns, as in "
                'topology.columns = ["id", "x", "y"].'
            )
        warnings.append(
            f"{what} was read as x, y and a height, which is not used. To confirm or change that, "
            'set topology.columns = ["x", "y", "z"].'
        )
    return dict(zip(columns or "xyz", matrix.T, strict=False)), warnings
