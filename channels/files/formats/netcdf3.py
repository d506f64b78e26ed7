"""Classic NetCDF, through SciPy. Its arrays are mapped, so a shape costs no memory."""

import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from channels.files.formats.parts import stored_variables, unpacked
from channels.files.formats.variables import Damaged, Request, Variable


class _Header(io.FileIO):
    """A file that refuses to read past its end, since SciPy trusts the lengths in a header."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= self.size - self.tell():
            raise Damaged("its header is longer than the file")
        return super().read(size)


def read_netcdf3(path: Path, request: Request) -> dict[str, Variable]:
    """Return the variables of a file."""
    from scipy.io import netcdf_file

    class Reader(netcdf_file):
        def _read_gatt_array(self) -> None:
            # SciPy would let a global attribute such as "mode" replace its own field.
            self._read_att_array()

    with _Header(path) as header, warnings.catch_warnings(action="ignore"):
        file = Reader(header, mmap=True)
        try:
            found = {}
            for name in file.variables:
                text = name.encode("latin1").decode(errors="replace")
                found[text] = _variable(text, file.variables[name], request)
            return found
        finally:
            file.close()


def _variable(name: str, item: Any, request: Request) -> Variable:
    data = item.data
    stored = stored_variables(name, data.shape, data.dtype, lambda: np.array(data), request)[name]
    if stored.values is not None:
        stored = replace(stored, values=unpacked(stored.values, vars(item)))
    return replace(stored, dims=tuple(item.dimensions))
