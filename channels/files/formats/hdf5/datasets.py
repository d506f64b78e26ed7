"""What every reader of HDF5 checks, so that nothing outside the file is ever opened."""

import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from channels import limits
from channels.files.formats.parts import stored_variables
from channels.files.formats.variables import ELSEWHERE, EMPTY, FILTERED, Damaged, Request, Variable


def member(group: h5py.Group, key: str) -> Any:
    """Return what a group itself holds under a name, or None for a link to anywhere else."""
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def unreadable(item: Any) -> Variable | None:
    """Return a stand-in for a member whose values must not be read. Ask before its shape."""
    if not isinstance(item, h5py.Dataset):
        return Variable((), ELSEWHERE if item is None else "not an array")
    if item.is_virtual or item.external:
        return Variable((), ELSEWHERE)
    if item.shape is None:
        return EMPTY
    if item.chunks and math.prod(item.chunks) * item.dtype.itemsize > limits.CHANNEL_BYTES:
        return Variable(item.shape, "float64", numeric=True, oversized=True)
    creation = item.id.get_create_plist()
    filters = [creation.get_filter(number)[0] for number in range(creation.get_nfilters())]
    return None if all(map(h5py.h5z.filter_avail, filters)) else Variable(item.shape, FILTERED)


def values_of(item: h5py.Dataset) -> NDArray[Any]:
    """Return a dataset's values, in stored order."""
    if item.size and not item.id.get_storage_size():
        raise Damaged("an array's values were never written")
    return np.asarray(item[()])


def arrays(name: str, item: h5py.Dataset, request: Request) -> dict[str, Variable]:
    """Return a dataset, or the fields of its records, in stored order."""
    if item.dtype.hasobject:
        kind = "text" if h5py.check_string_dtype(item.dtype) else "entries of varying length"
        return {name: Variable(item.shape, kind)}
    if item.dtype.names and item.size * item.dtype.itemsize > limits.CHANNEL_BYTES:
        return {name: Variable(item.shape, "records", numeric=True, oversized=True)}
    return stored_variables(name, item.shape, item.dtype, lambda: values_of(item), request)


def column_major(name: str, item: h5py.Dataset, request: Request) -> Variable:
    """Return a dataset as MATLAB and Octave show it: axes reversed, and at least two of them."""
    shape = (*item.shape[::-1], 1, 1)[: max(item.ndim, 2)]
    alone = Request([name], request.values and request.wants(name))
    stored = arrays(name, item, alone)[name]
    values = None if stored.values is None else stored.values.T.reshape(shape)
    return replace(stored, shape=shape, values=values)


def text_attribute(item: Any, key: str) -> str:
    """Return an attribute as text, which is empty if there is none."""
    value = item.attrs.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
