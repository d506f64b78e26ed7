"""Numbers that a file stores in parts: real and imaginary, fields of records, or packed."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.files.formats.variables import Request, Variable

PART_WORDS = {"real": ("imag", "imaginary", "img"), "re": ("im",), "r": ("i",), "i": ("q",)}
"""What a real part is called, and what its imaginary part may then be called."""
OTHER_KINDS = {"O": "pickled objects", "U": "text", "S": "text", "b": "logical", "V": "records"}


def imaginary_parts(names: Iterable[str]) -> dict[str, str]:
    """Return, for each name that looks like a real part, the name of its imaginary part.

    >>> imaginary_parts(["H_real", "H_imag", "gRe", "gIm", "x", "x_im", "rx", "ix"])
    {'H_real': 'H_imag', 'gRe': 'gIm', 'x': 'x_im'}
    """
    by_folded = {name.lower(): name for name in names}
    found = {}
    for folded, name in by_folded.items():
        others = [f"{folded}{gap}{word}" for gap in ("_", "") for word in ("imag", "im")]
        for real, words in PART_WORDS.items():
            ending = "(?![a-z])" if len(real) == 1 else ""
            for match in re.finditer(real + ending, folded[:200]):
                others += [folded[: match.start()] + w + folded[match.end() :] for w in words]
        if partner := next((other for other in others if other in by_folded), None):
            found[name] = by_folded[partner]
    # Beside H_real, a plain H is not the real part of H_imag.
    longest = {found[name]: name for name in sorted(found, key=len)}
    return {real: imaginary for real, imaginary in found.items() if longest[imaginary] == real}


def stored_variables(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype,
    read: Callable[[], NDArray[Any]],
    request: Request,
) -> dict[str, Variable]:
    """Return an array under its name, or each field of an array of records as "name.field".

    Two fields that are named as real and imaginary parts make one complex array.
    """
    whole = cache(read)
    wanted = request.values and request.wants(name)
    shape, dtype = shape + dtype.shape, dtype.base
    if dtype.kind in "iufc":
        return {name: Variable(shape, dtype.name, True, whole() if wanted else None)}
    if not (fields := dtype.names):
        return {name: Variable(shape, OTHER_KINDS.get(dtype.kind, dtype.name))}
    parts = imaginary_parts(fields)
    if len(fields) == 2 and len(parts) == 1 and all(dtype[f].kind in "iuf" for f in fields):
        (real, imaginary), values = parts.popitem(), None
        joined = np.result_type(dtype[real], dtype[imaginary], np.complex64)
        if wanted:
            values = np.array(whole()[real], joined)
            values.imag = whole()[imaginary]
        return {name: Variable(shape, joined.name, True, values)}
    if dtype.hasobject or not request.enters(name):
        return {name: Variable(shape, "pickled objects" if dtype.hasobject else "records")}
    found: dict[str, Variable] = {}
    for field in fields:
        inner = f"{name}.{field}"
        found |= stored_variables(inner, shape, dtype[field], _field(whole, field), request)
    return found


def _field(whole: Callable[[], NDArray[Any]], field: str) -> Callable[[], NDArray[Any]]:
    return lambda: whole()[field]


def unpacked(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Apply NetCDF's conventions: a missing value becomes NaN, and packed numbers are scaled."""
    marks = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    marks = [mark for mark in map(np.ravel, marks) if mark.dtype.kind in "iufc"]
    missing = np.isin(values, np.concatenate(marks)) if marks else np.False_
    if values.dtype.kind == "i" and attributes.get("_Unsigned") in ("true", b"true"):
        values = values.view(values.dtype.str.replace("i", "u"))
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.float64(np.ravel(attributes.get("scale_factor", 1))[0])
        values = values * scale + np.float64(np.ravel(attributes.get("add_offset", 0))[0])
    return np.where(missing, np.nan, values) if missing.any() else values
