"""MATLAB's .mat, level 5, which Octave and SciPy read too."""

import re
import struct
import sys
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat
from xarray import Dataset, Variable

from channels.errors import InputError
from emulator.results.formats.arrays import flat_arrays, is_text, legend, unused

ARRAY_BYTES = 2**31 - 2**10
"""The format's own limit on one array."""
LONGEST_STEM = 56
"""MATLAB allows 63 characters, and a clash adds a number."""
EXACT_INTEGERS = 2**53
INT8, INT32, UINT32, MATRIX, UTF16, UTF32 = 1, 5, 6, 14, 17, 18
CELL_CLASS, CHAR_CLASS = 1, 4


def write(dataset: Dataset, path: Path) -> None:
    """Write one array at a time. Lists of names become cell arrays, and counts doubles."""
    given = flat_arrays(dataset)
    names: dict[str, str] = {}
    arrays: dict[str, Variable] = {}
    for name in sorted(given, key=lambda name: name != identifier(name)):
        names[name] = unused(identifier(name), arrays)
        arrays[names[name]] = given[name]
    if "covariance" in dataset:
        held_in = [names[f"covariance_{link}"] for link in dataset["link"].values]
        arrays["names_of_covariances"] = Variable("link", held_in)
    arrays[unused("array_notes", arrays)] = legend(arrays)
    for name, array in arrays.items():
        if (8 * array.size if array.dtype.kind in "iu" else array.nbytes) > ARRAY_BYTES:
            raise InputError(f"{name} passes the 2 GB that a .mat array can hold. Use .nc or .npz.")
    with path.open("wb") as file:
        savemat(file, {})
        for name, array in arrays.items():
            if is_text(array):
                file.write(_texts(name, array.values))
            else:
                savemat(file, {name: _numbers(array.values)}, oned_as="column")


def identifier(name: str) -> str:
    """Return a valid MATLAB name.

    >>> identifier("covariance_Zürich → 2")
    'covariance_Zurich___2'
    """
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"[^A-Za-z0-9]", "_", "".join(letters))
    return (plain if plain[:1].isalpha() else f"x{plain}")[:LONGEST_STEM]


def _numbers(values: NDArray[Any]) -> NDArray[Any]:
    """MATLAB rounds every sum and quotient of integers. Only a huge seed has to stay one."""
    if values.dtype.kind in "iu" and (np.abs(values) <= EXACT_INTEGERS).all():
        return values.astype(float)
    return values


def _texts(name: str, texts: NDArray[Any]) -> bytes:
    """Return a text or a cell array of them, as an element of the file.

    SciPy would write UTF-8, of which Octave reads only as many bytes as there are characters.
    """
    if not texts.ndim:
        return _text(name, str(texts))
    cells = b"".join(_text("", str(text)) for text in texts.ravel(order="F"))
    return _matrix(name, CELL_CLASS, (*texts.shape, 1)[: max(texts.ndim, 2)], cells)


def _text(name: str, text: str) -> bytes:
    kind, bits = (UTF32, 32) if max(text, default="") > "\uffff" else (UTF16, 16)
    encoded = text.encode(f"utf-{bits}-{sys.byteorder[0]}e", errors="replace")
    return _matrix(name, CHAR_CLASS, (bool(text), len(text)), _element(kind, encoded))


def _matrix(name: str, kind: int, shape: tuple[int, ...], content: bytes) -> bytes:
    flags = _element(UINT32, struct.pack("=2I", kind, 0))
    sizes = _element(INT32, struct.pack(f"={len(shape)}i", *shape))
    return _element(MATRIX, flags + sizes + _element(INT8, name.encode()) + content)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=2I", kind, len(data)) + data + bytes(-len(data) % 8)
