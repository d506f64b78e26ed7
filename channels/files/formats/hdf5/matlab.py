"""MATLAB's v7.3 format: HDF5, with every array's axes reversed."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from channels.files.formats.hdf5.datasets import column_major, member, text_attribute, unreadable
from channels.files.formats.nesting import gathered
from channels.files.formats.variables import CELL, EMPTY, NESTED_DEPTH, Request, Variable

NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


def read_matlab(file: h5py.File, request: Request) -> dict[str, Variable]:
    """Return the variables of a file."""
    return _fields(file, "", request, 0)


def _fields(group: h5py.Group, prefix: str, request: Request, depth: int) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for key in group:
        if not key.startswith("#"):
            found |= _variables(f"{prefix}{key}", member(group, key), request, depth)
    return found


def _variables(name: str, item: Any, request: Request, depth: int) -> dict[str, Variable]:
    kind = "" if item is None else text_attribute(item, "MATLAB_class")
    if isinstance(item, h5py.Group):
        if kind == "struct" and request.enters(name) and depth < NESTED_DEPTH:
            return _fields(item, f"{name}.", request, depth + 1)
        return {name: Variable((), "sparse" if "MATLAB_sparse" in item.attrs else kind or "struct")}
    if stand_in := unreadable(item):
        return {name: stand_in}
    if item.attrs.get("MATLAB_empty", 0):
        return {name: EMPTY}
    shape = (*item.shape[::-1], 1, 1)[: max(item.ndim, 2)]
    if h5py.check_ref_dtype(item.dtype) is h5py.Reference and kind in (CELL, ""):
        if not request.opens(name) or depth >= NESTED_DEPTH:
            return {name: Variable(shape, CELL)}
        return gathered(name, shape, _elements(name, item, request, depth + 1), request)
    if kind and kind not in NUMERIC_CLASSES:
        return {name: Variable(shape, {"char": "text"}.get(kind, kind))}
    if not kind and not item.file.userblock_size:
        return {name: Variable(item.shape, "axes in an unknown order")}
    return {name: column_major(name, item, request)}


def _elements(
    name: str, cells: h5py.Dataset, request: Request, depth: int
) -> Iterator[dict[str, Variable]]:
    file = cells.file
    for reference in np.ravel(cells[()]):
        yield _variables(name, file[reference], request, depth)
