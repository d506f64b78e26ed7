"""Opening a channel file of any format, within the limits and with our own errors."""

import unicodedata
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Self

import numpy as np

from channels import limits
from channels.errors import InputError
from channels.files.formats.mat5 import read_mat5
from channels.files.formats.mat73_process import Mat73Process
from channels.files.formats.numpy_format import read_npy, read_npz
from channels.files.formats.variables import (
    CELL,
    MOST_VALUES,
    Request,
    Variable,
    cause_of,
    shape_text,
)

NPY, NPZ, MAT5, MAT73 = "NumPy .npy", "NumPy .npz", "MATLAB v5 to v7", "MATLAB v7.3"
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
FIXES = {
    "pickled objects": "Pickle can run code, so it is never read. Save one plain array per pair.",
    "sparse": "Save full(H) in its place.",
    "struct": 'Name one of its fields, as in variable = "results.H".',
    "plain HDF5": "Its axis order is unknown. Save it with NumPy or MATLAB.",
    CELL: "Name a cell array with channel.variable. Its cells must hold plain arrays.",
}


class ChannelFile:
    """A file of arrays, whose format is told by its contents and not by its name.

    Use it in a `with` statement.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if path.exists() and not path.is_file():
                raise InputError("it is a folder or a device. Name a file.")
            with path.open("rb") as file:
                head = file.read(520)
            size = path.stat().st_size
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror}). Check the path.") from None
        if size > limits.CHANNEL_BYTES:
            raise _too_large("the file")
        self.format = _format(head)
        self._process = Mat73Process()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    @property
    def from_matlab(self) -> bool:
        """Whether its arrays have lost their trailing axes of length 1."""
        return self.format in (MAT5, MAT73)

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
        readers = {NPY: read_npy, NPZ: read_npz, MAT5: read_mat5, MAT73: self._process.read}
        try:
            with np.errstate(all="ignore"):
                return readers[self.format](self.path, request)
        except (MemoryError, ImportError):
            raise
        # Zip, zlib, NumPy and HDF5 each report damage by several unrelated exceptions.
        except Exception as error:
            raise InputError(
                f"this {self.format} file is cut off or damaged: {cause_of(error)}. "
                "Copy or save it again."
            ) from None


def check_size(variables: Mapping[str, Variable]) -> None:
    """Refuse variables that would pass the limit once unpacked."""
    if sum(variable.count for variable in variables.values()) > MOST_VALUES:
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


def _format(head: bytes) -> str:
    if head.startswith(b"\x93NUMPY"):
        return NPY
    if head.startswith(b"PK"):
        return NPZ
    if HDF5_SIGNATURE in (head[:8], head[512:]) or head.startswith(b"MATLAB 7.3"):
        return MAT73
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return MAT5
    problem = "it is not an .npz, .npy or .mat file (v5 to v7.3), or its start is damaged"
    if not head:
        problem = "it is empty"
    elif head.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the data. Fetch it with `git lfs pull`.")
    elif head.startswith(b"# Created by Octave"):
        problem = "it is in Octave's text format"
    elif head.startswith(b"\x80"):
        problem = "it looks like a pickle, which can run code and is never read"
    raise InputError(
        f"{problem}. Save it with numpy.savez, or with `save -v7` in MATLAB or Octave."
    )


def _too_large(what: str, how: str = "") -> InputError:
    return InputError(
        f"{what} is larger than the limit of {limits.CHANNEL_BYTES // 2**30} GiB{how}. "
        "Save only the trials and subcarriers that you need."
    )
