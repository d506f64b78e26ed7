"""Writing a sweep's folder, or a .nc file of any kind, in another format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from channels.errors import InputError
from emulator.atomic import check_destination
from emulator.experiments.sweeps.statistics.dataset import load_sweep
from emulator.experiments.sweeps.statistics.summary import table
from emulator.results.loading import open_dataset
from emulator.results.storage import FORMATS, save_dataset

if TYPE_CHECKING:
    from xarray import Dataset


def export(source: Path, out: Path, *, summary: bool = False) -> list[str]:
    """Write `source` to `out`, and return its warnings. `summary` leaves out single trials."""
    check_destination(out, FORMATS)
    with _opened(source) as dataset:
        if out.exists() and out.samefile(source):
            raise InputError(f"{out}: it is the file that is being read. Give another name.")
        if dataset.attrs.get("kind") == "sweep":
            save_sweep(dataset.drop_dims("trial", errors="ignore") if summary else dataset, out)
        elif summary:
            raise InputError(f"--summary: {source} is not a sweep. Leave the option out.")
        else:
            save_dataset(dataset, out)
        return dataset.attrs.get("warnings", "").splitlines()


def save_sweep(dataset: "Dataset", out: Path) -> None:
    """Write a sweep. As .csv it is its table, with a row for each grid point."""
    save_dataset(table(dataset) if out.suffix.lower() == ".csv" else dataset, out)


@contextmanager
def _opened(source: Path) -> Iterator["Dataset"]:
    if os.path.isdir(source):  # noqa: PTH112  Path.is_dir raises on a name that is too long.
        yield load_sweep(source)
    else:
        with open_dataset(source) as dataset:
            yield dataset
