"""Reopening a saved file as the kind of result that wrote it."""

from os import PathLike

from xarray import Dataset

from channels.errors import InputError
from emulator.results.loading import load_dataset
from emulator.results.result import Result
from emulator.solvers.solution import Solution

ESSENTIAL = ("power", "rate_bits", "link")


def load_result(path: str | PathLike[str]) -> Result | Solution | Dataset:
    """Reopen a .nc file: a `Result` for a run, a `Solution` for a solve, else its xarray Dataset.

    The other formats are for other programs, and cannot be reopened.
    """
    dataset = load_dataset(path)
    kind = dataset.attrs.get("kind")
    if kind not in ("run", "solve"):
        return dataset
    for name in ESSENTIAL:
        if name not in dataset.variables:
            raise InputError(f"{path}: it has lost its variable {name!r}. Open it with xarray.")
    return Result(dataset) if kind == "run" else Solution.from_dataset(dataset)
