"""Reading the dataset in a saved file."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from channels import limits
from channels.errors import InputError
from emulator.results.provenance import check_readable
from emulator.results.storage import FORMATS

if TYPE_CHECKING:
    from xarray import Dataset


def load_dataset(path: str | PathLike[str]) -> "Dataset":
    """Return the whole dataset in a .nc file of any kind, in memory."""
    from emulator.results.formats import netcdf

    with _opened(Path(path)) as stored:
        if stored.nbytes > limits.RESULT_BYTES:
            raise InputError(
                f"{path}: it holds {stored.nbytes / 2**30:,.1f} GB, and the limit in memory is "
                f"{limits.RESULT_BYTES // 2**30} GB. Read parts of it with xarray.open_dataset."
            )
        with _damage_reported(path):
            return netcdf.with_complex(stored.load()).drop_encoding()


@contextmanager
def open_dataset(path: str | PathLike[str]) -> Iterator["Dataset"]:
    """Yield the dataset in a .nc file, checked for damage, with its real arrays left on disk."""
    from emulator.results.formats import arrays, netcdf

    with _opened(Path(path)) as stored:
        with _damage_reported(path):
            for variable in stored.variables.values():
                for _ in arrays.slabs(variable):
                    pass
            dataset = netcdf.with_complex(stored)
        yield dataset


@contextmanager
def _opened(path: Path) -> Iterator["Dataset"]:
    from emulator.results.formats import netcdf

    try:
        if path.is_dir():
            raise InputError(f"{path}: it is a folder. Open a sweep's folder with load_sweep.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if path.suffix.lower() in set(FORMATS) - {".nc"}:
        raise InputError(
            f"{path}: only a .nc file holds a whole result and can be reopened. "
            "Save the result as .nc, and export the other formats from that."
        )
    with _damage_reported(path):
        stored = netcdf.open_lazily(path)
    with stored:
        check_readable(stored.attrs, path)
        yield stored


@contextmanager
def _damage_reported(path: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception:  # HDF5 reports damage through errors of many types.
        raise InputError(
            f"{path}: it is cut off, damaged or not a netCDF-4 file. Copy or save it again."
        ) from None
