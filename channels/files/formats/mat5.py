"""MATLAB's Level 5 format, which `save -v6` and `save -v7` write.

SciPy's reader trusts the lengths and type codes in a file, so a damaged one can crash the
process or claim all memory. This one checks each, and unpacks only what is asked for.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from channels import limits
from channels.files.formats.variables import (
    CELL,
    NESTED_DEPTH,
    Damaged,
    Request,
    Variable,
    cell_array,
)

HEADER_BYTES, PIECE_BYTES = 128, 2**20
MATRIX, COMPRESSED = 14, 15
STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
STORED_TYPES |= {12: "i8", 13: "u8"}
NUMERIC_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
OTHER_CLASSES = {1: CELL, 2: "struct", 3: "object", 4: "text", 5: "sparse", 16: "function"}
OPAQUE_CLASS, COMPLEX_FLAG, LOGICAL_FLAG = 17, 0x800, 0x200


class _Source:
    """The bytes of one top-level variable, inflated only as far as they are read."""

    def __init__(self, file: IO[bytes], size: int, order: str, compressed: bool) -> None:
        self.file, self.left, self.order = file, size, order
        self.inflater = zlib.decompressobj() if compressed else None
        self.position = self.passed = 0

    def read(self, size: int) -> bytearray:
        """Return the bytes at `position`, which may be moved forward to skip some."""
        if self.position < self.passed:
            raise Damaged("a variable is longer than it says")
        data = bytearray()
        while self.passed < self.position + size:
            skipping = self.passed < self.position
            piece = self._next(self.position + (0 if skipping else size) - self.passed)
            if not piece:
                raise Damaged("a variable ends early")
            self.passed += len(piece)
            if not skipping:
                data += piece
        self.position = self.passed
        return data

    def finish(self) -> None:
        """Read to the end, where zlib compares its checksum."""
        self.read(0)
        if self.inflater is not None and (self._next(1) or not self.inflater.eof):
            raise Damaged("a compressed variable has the wrong length")

    def element(self, most: int) -> tuple[int, bytearray]:
        """Return the type code and data of the next element, which has at most `most` bytes."""
        tag = self.read(8)
        code, size = struct.unpack(f"{self.order}II", tag)
        if code >> 16:
            return code & 0xFFFF, tag[4 : 4 + (code >> 16)]
        if size > most:
            raise Damaged("a part of a variable is longer than its shape allows")
        data = self.read(size)
        self.position += -size % 8
        return code, data

    def numbers(self, most: int) -> NDArray[Any]:
        """Return the next element, which holds at most `most` numbers."""
        code, data = self.element(8 * most)
        if code not in STORED_TYPES:
            raise Damaged(f"numbers are stored under the unknown type {code}")
        return np.frombuffer(data, self.order + STORED_TYPES[code])

    def _next(self, most: int) -> bytes:
        most = min(most, PIECE_BYTES)
        if self.inflater is None:
            return self._raw(most)
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail or self._raw(2**14)
            if (piece := self.inflater.decompress(packed, most)) or not packed:
                return piece
        return b""

    def _raw(self, most: int) -> bytes:
        data = self.file.read(min(most, self.left))
        self.left -= len(data)
        return data


def read_mat5(path: Path, request: Request) -> dict[str, Variable]:
    """Return the variables of a file. A struct's fields are named "struct.field".

    A field of an array of structs reads as a cell array, which is how v7.3 stores it.
    """
    found: dict[str, Variable] = {}
    start, length = HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
        while start < length:
            file.seek(start)
            code, size = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
            if start + 8 + size > length:
                raise Damaged("it ends in the middle of a variable")
            if code != COMPRESSED:
                file.seek(start)
            source = _Source(file, size + 8 * (code != COMPRESSED), order, code == COMPRESSED)
            for name, variable in _matrix(source, request, None, 0).items():
                if name in found:
                    raise Damaged(f"it holds {name!r} twice")
                if request.values and request.wants(name):
                    source.finish()
                if name:
                    found[name] = variable
            start += 8 + size
    return found


def _matrix(source: _Source, request: Request, name: str | None, depth: int) -> dict[str, Variable]:
    code, size = struct.unpack(f"{source.order}II", source.read(8))
    if code != MATRIX:
        raise Damaged("a variable does not start where it should")
    if not size:
        return {name or "": Variable((0, 0), "float64", numeric=True)}
    end = source.position + size
    flags = int(source.numbers(2)[0])
    opaque = flags & 0xFF == OPAQUE_CLASS
    shape = () if opaque else tuple(int(length) for length in source.numbers(32))
    if not opaque and (len(shape) < 2 or min(shape) < 0):
        raise Damaged("a variable has an impossible shape")
    own_name = source.element(4096)[1].decode(errors="replace")
    name = own_name if name is None else name
    kind = OTHER_CLASSES.get(flags & 0xFF, "object")
    small, shallow = size <= limits.CHANNEL_BYTES + PIECE_BYTES, depth < NESTED_DEPTH
    found = {name: Variable(shape, "logical" if flags & LOGICAL_FLAG else kind)}
    if flags & 0xFF in NUMERIC_CLASSES and not flags & LOGICAL_FLAG:
        found = {name: _array(source, flags, shape, request.values and request.wants(name))}
    elif kind == CELL and request.wants(name) and shallow:
        blocks = _blocks(source, math.prod(shape), request.values)
        found = {
            name: cell_array(shape, blocks) if small else Variable(shape, CELL, oversized=True)
        }
    elif kind == "struct" and shape == (1, 1) and request.enters(name) and small and shallow:
        found = {}
        for field in _fields(source):
            found |= _matrix(source, request, f"{name}.{field}", depth + 1)
    elif kind == "struct" and request.enters(name) and small and shallow:
        found = _struct_array(source, request, name, shape) or found
    elif not 1 <= flags & 0xFF <= OPAQUE_CLASS + 1:
        raise Damaged(f"{name!r} is of no MATLAB class")
    if source.passed > end:
        raise Damaged(f"{name!r} is longer than it says")
    source.position = end
    return found


def _blocks(source: _Source, count: int, values: bool) -> Iterator[Variable]:
    for _ in range(count):
        yield _matrix(source, Request(None, values), "", NESTED_DEPTH)[""]


def _struct_array(
    source: _Source, request: Request, name: str, shape: tuple[int, ...]
) -> dict[str, Variable]:
    names = [f"{name}.{field}" for field in _fields(source)]
    if math.prod(shape) * len(names) > limits.COUPLED_PAIRS:
        return dict.fromkeys(names, Variable(shape, CELL, oversized=True))
    blocks: list[list[Variable]] = [[] for _ in names]
    for number in range(math.prod(shape) * len(names)):
        field = number % len(names)
        blocks[field] += _blocks(source, 1, request.values and request.wants(names[field]))
    return {field: cell_array(shape, its) for field, its in zip(names, blocks, strict=True)}


def _fields(source: _Source) -> list[str]:
    width = int(source.numbers(1)[0])
    names = source.element(PIECE_BYTES)[1]
    starts = range(0, len(names), max(width, 1))
    return [names[at : at + width].split(b"\0")[0].decode(errors="replace") for at in starts]


def _array(source: _Source, flags: int, shape: tuple[int, ...], wanted: bool) -> Variable:
    dtype = np.dtype(NUMERIC_CLASSES[flags & 0xFF])
    if flags & COMPLEX_FLAG:
        dtype = np.result_type(dtype, np.complex64)
    if not wanted:
        return Variable(shape, dtype.name, numeric=True)
    count = math.prod(shape)
    parts = [source.numbers(count) for _ in range(2 if flags & COMPLEX_FLAG else 1)]
    if any(len(part) != count for part in parts):
        raise Damaged("an array does not have as many numbers as its shape says")
    values = parts[0].astype(dtype)
    if flags & COMPLEX_FLAG:
        values.imag = parts[1]
    return Variable(shape, dtype.name, True, values.reshape(shape, order="F"))
