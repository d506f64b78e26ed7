"""Telling a file's format from its contents, and what to do about those that are not read."""

import re
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

from channels.errors import InputError
from channels.text import MARKS

NPY, NPZ, MAT5, MAT73 = "NumPy .npy", "NumPy .npz", "MATLAB v5 to v7", "MATLAB v7.3"
HDF5, OCTAVE, NETCDF4, NETCDF3 = "HDF5", "Octave HDF5", "NetCDF-4", "NetCDF classic"
TEXT = "CSV or text"
HEAD_BYTES = 8200
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

RESAVE = "Save it with numpy.savez, or with `save -v7` in MATLAB or Octave."
CONVERT = "Convert it with the Python package csiread or CSIKit, and save it with numpy.savez."
UNPACK = "Unpack it first."
NOT_READ = [
    (rb"version https://git-lfs", "a Git LFS pointer, not the data", "Run `git lfs pull`."),
    (rb"# Created by Octave|# name: \w+\r?\n# type:", "in Octave's text format", RESAVE),
    (rb"Octave-1-[LB]", "in Octave's binary format", RESAVE),
    (rb"CDF\x05", "NetCDF in its CDF-5 form", "Convert it with `nccopy -k nc4`."),
    (rb"\x1f\x8b", "compressed with gzip", UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "a compressed archive", UNPACK),
    (rb".{257}ustar", "a tar archive", UNPACK),
    (rb"PAR1", "a Parquet table", "Read it with pandas, and save it with numpy.savez."),
    (rb"\xd0\xcf\x11\xe0", "an Excel or Word document", "Save the numbers as CSV."),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d|\n\r\r\n",
        "a packet capture, such as Nexmon's raw CSI",
        CONVERT,
    ),
    (rb".{4}\x15\x03\x15\x20", "a raw PicoScenes log", CONVERT),
    (rb"[\x00-\x0f].[\xbb\xc1].*\x00", "likely a raw log of the Intel 5300 CSI Tool", CONVERT),
    (rb".*\bCSI_DATA,", "a raw ESP32 CSI log", CONVERT),
    (rb"\x80[\x02-\x05]", "likely a pickle, which can run code and is never read", RESAVE),
    (
        rb"(?i)(.*\n)?# *[kmg]?hz +[syz] +(ri|ma|db)\b",
        "a Touchstone file",
        "Read it with the Python package scikit-rf, and save it with numpy.savez.",
    ),
    (rb"\s*<", "XML or a web page", "If it was downloaded, fetch the raw file."),
    (rb"\s*[\[{]", "JSON or a bracketed list", f"Write plain rows of numbers. Or: {RESAVE}"),
]
"""How a file starts, what it then is, and what to do."""


def format_of(path: Path, head: bytes) -> str:
    """Return the format of a file that starts so. `HDF5` may yet be Octave's or NetCDF-4."""
    if head.startswith(b"\x93NUMPY"):
        return NPY
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive(path)
    if head.startswith(b"MATLAB 7.3"):
        return MAT73
    if any(head.startswith(HDF5_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096, 8192)):
        return MAT73 if head.startswith(b"MATLAB") else HDF5
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return MAT5
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return NETCDF3
    if not head:
        raise InputError(f"it is empty. {RESAVE}")
    if _is_mat4(head):
        raise InputError(f"it is in MATLAB's v4 format. {RESAVE}")
    for start, what, fix in NOT_READ:
        if re.match(start, head, re.DOTALL):
            raise InputError(f"it is {what}. {fix}")
    if head.startswith(b"MATLAB"):
        raise InputError("this MATLAB file is cut off or damaged. Copy or save it again.")
    if _is_text(head):
        return TEXT
    raise InputError(
        "it is not NumPy, MATLAB, HDF5, NetCDF or text, or its start is damaged. "
        f"{RESAVE} If it is a Wi-Fi card's raw log (Atheros, Intel, FeitCSI): {CONVERT}"
    )


def _archive(path: Path) -> str:
    names = []
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # The reader reports damage.
        names = archive.namelist()
    if not any(name.endswith(".npy") for name in names):
        if any(name.endswith("data.pkl") for name in names):
            raise InputError(
                "it is a PyTorch file, a pickle, which can run code and is never read. "
                "Save tensor.numpy() with numpy.save."
            )
        if "xl/workbook.xml" in names:
            raise InputError("it is an Excel workbook. Save the numbers as CSV.")
        if any(name.lower().endswith((".mat", ".npz", ".h5", ".nc", ".csv")) for name in names):
            raise InputError(f"it is a zip archive of other files. {UNPACK}")
    return NPZ


def _is_mat4(head: bytes) -> bool:
    for order in "<>":
        kind, rows, columns, imaginary, length = struct.unpack(f"{order}5I", head[:20].ljust(20))
        named = 1 < length < 65 and re.fullmatch(rb"\w+\0", head[20 : 20 + length])
        if kind < 1053 and imaginary < 2 and max(rows, columns) < 2**31 and named:
            return True
    return False


def _is_text(head: bytes) -> bool:
    if head.startswith(tuple(MARKS)):
        return True
    unmarked_utf16 = len(head) > 3 and any(
        head[start::2].count(0) > 0.45 * len(head) and 0 not in head[1 - start :: 2]
        for start in (0, 1)
    )
    return not re.search(rb"[\x01-\x08\x0e-\x19]", head) and (0 not in head or unmarked_utf16)
