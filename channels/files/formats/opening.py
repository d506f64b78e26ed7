"""Opening a channel file of any format, within the limits and with our own errors."""

import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Self

import numpy as np

from channels import limits
from channels.errors import InputError
from channels.files.formats import signatures as kinds
from channels.files.formats.hdf5.process import Hdf5Process
from channels.files.formats.mat5 import read_mat5
from channels.files.formats.netcdf3 import read_netcdf3
from channels.files.formats.numpy_format import read_npy, read_npz
from channels.files.formats.text_format import read_table
from channels.files.formats.variables import (
    CELL,
    ELSEWHERE,
    FILTERED,
    MOST_VALUES,
    Request,
    Variable,
    cause_of,
    shape_text,
)

READERS = {
    kinds.NPY: read_npy,
    kinds.NPZ: read_npz,
    kinds.MAT5: read_mat5,
    kinds.NETCDF3: read_netcdf3,
}
FIXES = {
    "pickled objects": "Pickle can run code, so it is never read. Save one plain array per pair.",
    "sparse": "Save full(H) in its place.",
    "range": "Save [H] in its place.",
    "struct": 'Name one of its fields, as in variable = "results.H".',
    "records": 'Name one of its fields, as in variable = "log.csi".',
    "group": 'Name an array in it, as in variable = "run/H".',
    "no such field": "Give every struct the field; [] is no coupling.",
    ELSEWHERE: "Links are never followed. Name the array itself, in the file that holds it.",
    FILTERED: "Copy it with `h5repack -f GZIP=4`, where that plug-in is installed.",
    CELL: "Cells inside cells must all have one shape, and hold plain arrays.",
}


class ChannelFile:
    """A tree of named arrays, whose format is told by the file's contents and not by its name.

    Use it in a `with` statement. `format` is final once the file has been described. Files that
    are open together may share a `process` for reading HDF5.
    """

    def __init__(
        self, path: Path, encoding: str | None = None, process: Hdf5Process | None = None
    ) -> None:
        self.path, self.encoding = path, encoding
        try:
            if path.exists() and not path.is_file():
                raise InputError("it is a folder or a device. Name a file.")
            with path.open("rb") as file:
                head = file.read(kinds.HEAD_BYTES)
            size = path.stat().st_size
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None
        if size > limits.CHANNEL_BYTES:
            raise _too_large("the file")
        self.format = kinds.format_of(path, head)
        self._process = process or Hdf5Process()
        self._table: dict[str, Variable] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    @property
    def from_matlab(self) -> bool:
        """Whether its arrays have at least two axes, and have lost later ones of length 1."""
        return self.format in (kinds.MAT5, kinds.MAT73, kinds.OCTAVE, kinds.TEXT)

    @property
    def has_groups(self) -> bool:
        """Whether its variables are named by paths, such as "run/H"."""
        return self.format in (kinds.HDF5, kinds.NETCDF4, kinds.NETCDF3)

    @property
    def nameless(self) -> bool:
        """Whether it holds one array, which the tree calls `SOLE_ARRAY`."""
        return self.format in (kinds.NPY, kinds.TEXT)

    def describe(self, names: Collection[str] | None = ()) -> dict[str, Variable]:
        """Return every variable without its values, looking inside the named cells and structs."""
        return self._read(Request(names))

    def load(self, described: Mapping[str, Variable]) -> dict[str, Variable]:
        """Return these variables with their values, if together they are within the limit."""
        check_size(described)
        found = self._read(Request(frozenset(described), values=True))
        if any(name not in found for name in described):
            raise InputError("it changed while it was being read. Try again.")
        return {name: found[name] for name in described}

    def _read(self, request: Request) -> dict[str, Variable]:
        if self.format == kinds.TEXT:
            self._table = self._table or read_table(self.path, self.encoding)
            return self._table
        try:
            with np.errstate(all="ignore"):
                if self.format in READERS:
                    return READERS[self.format](self.path, request)
                self.format, found = self._process.read(self.path, self.format, request)
                return found
        except (MemoryError, ImportError):
            raise
        # Zip, zlib, NumPy and HDF5 each report damage by several unrelated exceptions.
        except Exception as error:
            raise InputError(
                f"this {self.format} file is cut off or damaged: {cause_of(error)}. "
                "Copy or save it again."
            ) from None


def check_size(variables: Mapping[str, Variable], beside: int = 0) -> None:
    """Refuse variables that would pass the limit once unpacked, `beside` so many numbers."""
    if beside + sum(variable.count for variable in variables.values()) > MOST_VALUES:
        name = max(variables, key=lambda name: variables[name].count)
        others = ", with the other arrays," if variables[name].count <= MOST_VALUES else ""
        cells = f", or {limits.COUPLED_PAIRS:,} cells" * (variables[name].kind == CELL)
        raise _too_large(
            f"{name} ({shape_text(variables[name].shape)}){others}",
            f" as double-precision complex numbers{cells}",
        )


def check_numeric(place: str, variable: Variable) -> None:
    """Refuse a variable that is not an array of numbers."""
    if not variable.numeric:
        fix = FIXES.get(variable.kind, "Save the channel as a real or complex array.")
        raise InputError(f"{place} is not an array of numbers ({variable.kind}). {fix}")


def normal_name(name: str) -> str:
    """Return a variable's name in the Unicode form that scenario files are read in."""
    return unicodedata.normalize("NFC", name)


def _too_large(what: str, how: str = "") -> InputError:
    return InputError(
        f"{what} is larger than the limit of {limits.CHANNEL_BYTES // 2**30} GiB{how}. "
        "Save its trials in several files, and run each."
    )
