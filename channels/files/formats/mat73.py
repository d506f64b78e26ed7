"""MATLAB's v7.3 format: HDF5, with every array's axes reversed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from channels import limits
from channels.files.formats.variables import (
    CELL,
    NESTED_DEPTH,
    Damaged,
    Request,
    Variable,
    cell_array,
)

NUMERIC_CLASSES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
ELSEWHERE = "a link to other data"
PLAIN = "plain HDF5"


def read_mat73(path: Path, request: Request) -> dict[str, Variable]:
    """Return the variables of a file. Nothing that points outside it is followed."""
    with h5py.File(path, "r", locking=False) as file:
        return dict(_members(file, "", request, 0))


def _members(
    group: h5py.Group, prefix: str, request: Request, depth: int
) -> Iterator[tuple[str, Variable]]:
    for key in group:
        name = f"{prefix}{key}"
        if name.startswith("#"):
            continue
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            yield name, Variable((), ELSEWHERE)
            continue
        item = group[key]
        is_struct = isinstance(item, h5py.Group) and _class(item) == "struct"
        if is_struct and request.enters(name) and depth < NESTED_DEPTH:
            yield from _members(item, f"{name}.", request, depth + 1)
        else:
            wanted = request.wants(name)
            yield name, _variable(item, wanted, wanted and request.values)


def _variable(item: Any, look_inside: bool, values: bool) -> Variable:
    kind = _class(item)
    if not isinstance(item, h5py.Dataset):
        return Variable((), "sparse" if "MATLAB_sparse" in item.attrs else kind or "struct")
    if item.is_virtual or item.external:
        return Variable((), ELSEWHERE)
    if item.shape is None or item.attrs.get("MATLAB_empty", 0):
        return Variable((0, 0), "float64", numeric=True)
    shape = (*item.shape[::-1], 1, 1)[: max(item.ndim, 2)]
    if item.chunks and np.prod(item.chunks, dtype=float) * item.dtype.itemsize > (
        limits.CHANNEL_BYTES
    ):
        return Variable(shape, "float64", numeric=True, oversized=True)
    if h5py.check_ref_dtype(item.dtype) is h5py.Reference and kind in (CELL, ""):
        return cell_array(shape, _blocks(item, values)) if look_inside else Variable(shape, CELL)
    if not kind and not item.file.userblock_size:
        return Variable(item.shape, PLAIN)
    parts = [item.dtype[name] for name in item.dtype.names or ()] or [item.dtype]
    if (
        (kind and kind not in NUMERIC_CLASSES)
        or item.dtype.names not in (None, ("real", "imag"))
        or any(part.kind not in "iufc" for part in parts)
    ):
        return Variable(shape, {"char": "text"}.get(kind, kind or "records"))
    dtype = np.result_type(*parts, np.complex64) if item.dtype.names else item.dtype
    if not values:
        return Variable(shape, dtype.name, numeric=True)
    if item.size and not item.id.get_storage_size():
        raise Damaged("an array's values were never written")
    array = stored = np.asarray(item[()])
    if item.dtype.names:
        array = stored["real"].astype(dtype)
        array.imag = stored["imag"]
    return Variable(shape, dtype.name, True, array.T.reshape(shape))


def _blocks(cells: h5py.Dataset, values: bool) -> Iterator[Variable]:
    file = cells.file
    for reference in np.ravel(cells[()]):
        yield _variable(file[reference], False, values)


def _class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)
