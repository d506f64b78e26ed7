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
from channels.files.formats.nesting import gathered
from channels.files.formats.variables import CELL, EMPTY, NESTED_DEPTH, Damaged, Request, Variable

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
        self.compressed, self.from_octave = compressed, False
        self.overstated = 0
        """Octave counts too many bytes for a short matrix of text, and for all that holds it."""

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
        header = file.read(HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        while start < length:
            file.seek(start)
            code, size = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
            cut_off = Damaged("it ends in the middle of a variable")
            if code != MATRIX and start + 8 + size > length:
                raise cut_off
            if code != COMPRESSED:
                file.seek(start)
            source = _Source(file, size + 8 * (code != COMPRESSED), order, code == COMPRESSED)
            source.from_octave = b"Octave" in header
            variables = _matrix(source, request, None, 0)
            start += 8 + size - source.overstated * (code != COMPRESSED)
            if start > length:
                raise cut_off
            if twice := found.keys() & variables:
                raise Damaged(f"it holds {twice.pop()!r} twice")
            if request.values and any(map(request.wants, variables)):
                source.finish()
            found |= {name: variable for name, variable in variables.items() if name}
    return found


def _matrix(source: _Source, request: Request, name: str | None, depth: int) -> dict[str, Variable]:
    code, size = struct.unpack(f"{source.order}II", source.read(8))
    if code != MATRIX:
        raise Damaged("a variable does not start where it should")
    if not size:
        return {name or "": EMPTY}
    end, overstated = source.position + size, source.overstated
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
    elif kind == "text" and size % 8 == 4 and end - source.position == 12:
        source.overstated += 4 * (source.element(8)[0] > 0 and source.position == end - 4)
    elif kind == CELL and request.opens(name) and not small:
        found = {name: Variable(shape, CELL, oversized=True)}
    elif kind == CELL and request.opens(name) and shallow:
        blocks = (_matrix(source, request, name, depth + 1) for _ in range(math.prod(shape)))
        found = gathered(name, shape, blocks, request)
    elif kind == "struct" and request.enters(name) and small and shallow:
        structs = _structs(source, request, name, math.prod(shape), depth + 1)
        found = next(structs) if shape == (1, 1) else gathered(name, shape, structs, request)
    elif kind in (CELL, "struct"):
        # Where the next variable starts depends on the text inside, unless zlib marks the end.
        if (source.from_octave or size % 8) and small and (depth or not source.compressed):
            _pass_through(source, math.prod(shape), kind, depth + 1)
    elif not 1 <= flags & 0xFF <= OPAQUE_CLASS + 1:
        raise Damaged(f"{name!r} is of no MATLAB class")
    end -= source.overstated - overstated
    if source.passed > end:
        raise Damaged(f"{name!r} is longer than it says")
    source.position = end
    return found


def _structs(
    source: _Source, request: Request, name: str, count: int, depth: int
) -> Iterator[dict[str, Variable]]:
    fields = _fields(source)
    for _ in range(count):
        found: dict[str, Variable] = {}
        for field in fields:
            found |= _matrix(source, request, f"{name}.{field}", depth)
        yield found


def _pass_through(source: _Source, count: int, kind: str, depth: int) -> None:
    count *= len(_fields(source)) if kind == "struct" else 1
    if count <= limits.COUPLED_PAIRS and depth < 4 * NESTED_DEPTH:
        for _ in range(count):
            _matrix(source, Request(), "", depth)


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
