"""Which program's conventions an HDF5 file follows."""

from itertools import islice
from pathlib import Path

import h5py

from channels.files.formats.hdf5.datasets import member
from channels.files.formats.hdf5.matlab import read_matlab
from channels.files.formats.hdf5.octave import octave_type, read_octave
from channels.files.formats.hdf5.plain import read_plain
from channels.files.formats.signatures import HDF5, MAT73, NETCDF4, OCTAVE
from channels.files.formats.variables import Request, Variable

READERS = {MAT73: read_matlab, OCTAVE: read_octave, NETCDF4: read_plain, HDF5: read_plain}
MOST_LOOKED_AT = 200


def read_hdf5(path: Path, kind: str, request: Request) -> tuple[str, dict[str, Variable]]:
    """Return a file's true format and its variables. `kind` is what is known of its format."""
    with h5py.File(path, "r", locking=False) as file:
        kind = _flavour(file) if kind == HDF5 else kind
        return kind, READERS[kind](file, request)


def _flavour(file: h5py.File) -> str:
    members = [member(file, key) for key in islice(file, MOST_LOOKED_AT)]
    present = [item for item in members if item is not None]
    if any("MATLAB_class" in item.attrs for item in present):
        return MAT73
    marked = any("OCTAVE_NEW_FORMAT" in item.attrs for item in present)
    kinds = [octave_type(item) for item in present]
    if marked or (kinds and all(k.endswith(("matrix", "scalar", "cell", "struct")) for k in kinds)):
        return OCTAVE
    netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in i.attrs for i in present)
    return NETCDF4 if netcdf else HDF5
