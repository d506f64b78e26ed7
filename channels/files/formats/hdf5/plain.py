"""Plain HDF5 and NetCDF-4: a variable is named by its path, and keeps its stored order of axes."""

from collections.abc import Iterator
from dataclasses import replace

import h5py

from channels.files.formats.hdf5.datasets import arrays, member, text_attribute, unreadable
from channels.files.formats.parts import unpacked
from channels.files.formats.variables import ELSEWHERE, NESTED_DEPTH, Request, Variable

BARE_DIMENSION = "This is a netCDF dimension but not"


def read_plain(file: h5py.File, request: Request) -> dict[str, Variable]:
    """Return the datasets of a file."""
    return dict(_members(file, "", request, {file["/"].id}))


def dataset(name: str, item: h5py.Dataset, request: Request) -> Iterator[tuple[str, Variable]]:
    """Yield a readable dataset, or its fields, with the names that the file gives its axes."""
    for key, stored in arrays(name, item, request).items():
        if stored.values is not None:
            stored = replace(stored, values=unpacked(stored.values, item.attrs))
        yield key, replace(stored, dims=_dims(item) if request.wants(key) else ())


def _members(
    group: h5py.Group, prefix: str, request: Request, entered: set[object]
) -> Iterator[tuple[str, Variable]]:
    for key in group:
        name, item = f"{prefix}{key}", member(group, key)
        if isinstance(item, h5py.Group):
            if item.id in entered:
                yield name, Variable((), ELSEWHERE)
            elif request.enters(name) and name.count("/") < NESTED_DEPTH:
                entered.add(item.id)
                yield from _members(item, f"{name}/", request, entered)
            else:
                yield name, Variable((), "group")
        elif stand_in := unreadable(item):
            yield name, stand_in
        elif not text_attribute(item, "NAME").startswith(BARE_DIMENSION):
            yield from dataset(name, item, request)


def _dims(item: h5py.Dataset) -> tuple[str, ...]:
    try:
        names = [d[0].name.rpartition("/")[2] if len(d) else d.label for d in item.dims]
    except (OSError, RuntimeError, AttributeError, ValueError):
        return ()
    return tuple(names) if any(names) else ()
