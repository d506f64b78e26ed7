"""Opening a site file of any format, which its contents tell."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from channels import limits
from channels.deployment.sites.columns import Coordinates
from channels.deployment.sites.formats import gml
from channels.deployment.sites.formats.arrays import read_arrays
from channels.deployment.sites.formats.csv_table import read_csv
from channels.deployment.sites.formats.geojson import read_geojson
from channels.deployment.sites.formats.graphml import TO_GEOJSON, read_graphml
from channels.deployment.sites.formats.workbook import XLSX, read_workbook
from channels.deployment.sites.records import Sites
from channels.errors import InputError
from channels.files.formats import signatures
from channels.files.formats.variables import cause_of
from channels.text import decoded, read_bytes

CSV, GEOJSON, GRAPHML, GML, ARRAYS = "CSV", "GeoJSON", "GraphML", "GML", "arrays"
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
AS_TABLE = "Save it as .xlsx or CSV."
NOT_READ = {
    rb"\xd0\xcf\x11\xe0": f"an old Excel .xls workbook, or one with a password. {AS_TABLE}",
    rb"PK.{28}mimetypeapplication/vnd\.oasis": f"an OpenDocument file. {AS_TABLE}",
    rb"PK.{28}doc\.kml": f"KMZ. {TO_GEOJSON}",
    rb"\0\0\x27\x0a": f"a shapefile. {TO_GEOJSON}",
    rb"SQLite format 3\0": f"a GeoPackage or another SQLite database. {TO_GEOJSON}",
    rb"PAR1.*\0": "a Parquet table. Read it with pandas, and save it as CSV.",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb".{257}ustar *\0": "a tar archive. Unpack it first.",
}
BINARY = re.compile(
    rb"\x93NUMPY|PK[\x03\x05]|MATLAB \d\.\d MAT|CDF[\x01\x02\x05]|Octave-1-|# Created by Octave"
    rb"|\x80[\x02-\x05]|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{124}(\0\x01IM|\x01\0MI)",
    re.DOTALL,
)
"""Files that the reader of arrays either reads or names."""
STARTS = {
    GRAPHML: re.compile(r"\s*<(\?xml|!|(\w+:)?(graphml|kml|gpx|gexf|osm|html)\b)", re.IGNORECASE),
    GEOJSON: re.compile(r'\s*(\[\s*)?\{\s*"'),
}
SUFFIXES = {".graphml": GRAPHML, ".xml": GRAPHML, ".gml": GML, ".geojson": GEOJSON}
SUFFIXES |= dict.fromkeys((".csv", ".tsv"), CSV)
SUFFIXES |= dict.fromkeys((".mat", ".npy", ".npz", ".h5", ".hdf5", ".nc"), ARRAYS)


@dataclass(frozen=True)
class Reading:
    """What the scenario says about a file. `prefix` starts the keys of its sheet and variable."""

    coordinates: Coordinates = field(default_factory=Coordinates)
    sheet: str | None = None
    variable: str | None = None
    columns: Sequence[str] | None = None
    transpose: bool | None = None
    prefix: str = "topology."


class SiteFile:
    """A file whose `kind` is known, and whose bytes are at hand unless it holds arrays.

    Text that shows no format, by its start or its suffix, is taken to be `otherwise`.
    """

    def __init__(self, path: Path, encoding: str | None = None, otherwise: str = CSV) -> None:
        self.path, self.encoding, self.data = path, encoding, b""
        head = _head(path)
        self.packed = head.startswith(GZIP)
        if self.packed:
            self.data = _gunzipped(path)
            head = self.data[: signatures.HEAD_BYTES]
        for start, what in NOT_READ.items():
            if re.match(start, head, re.DOTALL):
                raise InputError(f"{path}: it is {what}")
        if self._is_workbook(head):
            self.kind = XLSX
        elif BINARY.match(head) or signatures.HDF5_SIGNATURE in head:
            self.kind = ARRAYS
        else:
            self.kind = self._kind_of_text(head) or otherwise
        if self.kind == ARRAYS and self.packed:
            raise InputError(f"{path}: it is a binary file inside gzip. Unpack it first.")
        if self.kind != ARRAYS and not self.packed:
            self.data = read_bytes(path)

    def text(self, lenient: bool = False) -> str:
        """Return the text of a file that holds some."""
        return decoded(self.data, self.path, self.encoding, lenient=lenient)

    def read(self, reading: Reading) -> Sites:
        """Return the file's records."""
        path, coordinates, prefix = self.path, reading.coordinates, reading.prefix
        for key, kind in (("sheet", XLSX), ("variable", ARRAYS)):
            if getattr(reading, key) is not None and self.kind != kind:
                raise InputError(
                    f"{prefix}{key}: it has no effect, as {path.name} has no {key}s. Remove it."
                )
        if reading.columns and self.kind not in (ARRAYS, CSV):
            raise InputError(f"{prefix}columns: {path.name} names its own fields. Remove the key.")
        if self.kind == ARRAYS:
            layout = reading.columns, reading.transpose
            return read_arrays(path, coordinates, reading.variable, *layout, f"{prefix}variable")
        if self.kind == XLSX:
            sites = read_workbook(path, self.data, coordinates, reading.sheet, f"{prefix}sheet")
        elif self.kind == GEOJSON:
            sites = read_geojson(path, self.text(lenient=True), coordinates)
        elif self.kind == GML:
            sites = gml.read_gml(path, self.text())
        elif self.kind == GRAPHML:
            sites = read_graphml(path, self.text())
        else:
            sites = read_csv(path, self.text(lenient=True), coordinates, reading.columns)
        return replace(sites, format=sites.format + " in gzip" * self.packed)

    @property
    def suffix(self) -> str:
        """The suffix of its name, before any .gz."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def _is_workbook(self, head: bytes) -> bool:
        if not head.startswith(ZIP):
            return False
        source = io.BytesIO(self.data) if self.packed else self.path
        with suppress(Exception), zipfile.ZipFile(source) as archive:  # Its reader reports damage.
            if "xl/workbook.bin" in (names := archive.namelist()):
                return False
            return any(name.startswith("xl/") for name in names)
        return self.suffix not in (".npz", ".zip")

    def _kind_of_text(self, head: bytes) -> str | None:
        # Every mark that tells a format is ASCII, in whichever encoding.
        start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        for kind, pattern in STARTS.items():
            if pattern.match(start):
                return kind
        if gml.START.search(start.replace("\r", "\n")) and gml.NODE.search(start):
            return GML
        return SUFFIXES.get(self.suffix)


def _head(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: it is a folder or a device. Name a file.")
        with path.open("rb") as file:
            return file.read(signatures.HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None


def _gunzipped(path: Path) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(read_bytes(path))) as file:
            data = file.read(limits.TEXT_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: this gzip file is cut off or damaged: {cause_of(error)}. Copy it again."
        ) from None
    if len(data) > limits.TEXT_FILE_BYTES:
        raise InputError(
            f"{path}: unpacked, it passes the limit of {limits.TEXT_FILE_BYTES // 2**20} MiB. "
            "Keep only the rows that you need."
        )
    return data
