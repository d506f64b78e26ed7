"""NumPy's .npy and .npz files, read header first and never through pickle."""

import math
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from channels import limits
from channels.files.formats.parts import stored_variables
from channels.files.formats.variables import SOLE_ARRAY, Damaged, Request, Variable

PIECE_BYTES = 2**22


def read_npy(path: Path, request: Request) -> dict[str, Variable]:
    """Return the one array of an .npy file."""
    with path.open("rb") as file:
        return _arrays(SOLE_ARRAY, file, path.stat().st_size, request)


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
                    found |= _arrays(name, file, member.file_size, request)
                else:
                    found[name] = Variable((), "not an array")
    return found


def _arrays(name: str, file: IO[bytes], size: int, request: Request) -> dict[str, Variable]:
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
    needed = math.prod(shape) * dtype.itemsize
    if dtype.names and needed > limits.CHANNEL_BYTES:
        return {name: Variable(shape, "records", numeric=True, oversized=True)}

    def read() -> NDArray[Any]:
        if size - file.tell() != needed:
            raise Damaged(f"an array needs {needed:,} bytes and has {size - file.tell():,}")
        # Memory follows the bytes that really arrive, whatever the archive claims.
        data = bytearray()
        while piece := file.read(min(PIECE_BYTES, needed + 1 - len(data))):
            data += piece
        return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")

    return stored_variables(name, shape, dtype, read, request)
