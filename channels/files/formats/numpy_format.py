"""NumPy's .npy and .npz files, read header first and never through pickle."""

import math
import warnings
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from channels.files.formats.variables import Damaged, Request, Variable

SOLE_ARRAY = "array"
"""The name given to the one array of an .npy file."""
PIECE_BYTES = 2**22


def read_npy(path: Path, request: Request) -> dict[str, Variable]:
    """Return the one array of an .npy file."""
    with path.open("rb") as file:
        return {SOLE_ARRAY: _array(file, path.stat().st_size, request.values)}


def read_npz(path: Path, request: Request) -> dict[str, Variable]:
    """Return the arrays of an .npz archive."""
    found: dict[str, Variable] = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name in found:
                raise Damaged(f"it holds {name!r} twice")
            with archive.open(member) as file:
                if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
                    file.seek(0)
                    wanted = request.values and request.wants(name)
                    found[name] = _array(file, member.file_size, wanted)
                else:
                    found[name] = Variable((), "not an array")
    return found


def _array(file: IO[bytes], size: int, wanted: bool) -> Variable:
    first = npy.read_magic(file) == (1, 0)
    start = file.tell()
    if not first and int.from_bytes(file.read(4), "little") > PIECE_BYTES:
        raise Damaged("an array's header is too long")
    file.seek(start)
    with warnings.catch_warnings(action="ignore"):
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
    if min(shape, default=0) < 0:
        raise Damaged("an array has a negative length")
    if dtype.kind not in "iufc":
        kinds = {"O": "pickled objects", "U": "text", "S": "text", "b": "logical", "V": "records"}
        return Variable(shape, kinds.get(dtype.kind, dtype.name))
    if not wanted:
        return Variable(shape, dtype.name, numeric=True)
    needed = math.prod(shape) * dtype.itemsize
    if size - file.tell() != needed:
        raise Damaged(f"an array needs {needed:,} bytes and has {size - file.tell():,}")
    # Memory follows the bytes that really arrive, whatever the archive claims.
    data = bytearray()
    while piece := file.read(min(PIECE_BYTES, needed + 1 - len(data))):
        data += piece
    values = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")
    return Variable(shape, dtype.name, True, values)
