"""The stored trials of one grid point: files named FIRST-END.npz, each complete or absent."""

import re
import zipfile
from bisect import bisect_right, insort
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError
from emulator.atomic import PARTIAL, replacing

Arrays: TypeAlias = dict[str, NDArray[Any]]
"""Arrays by name, each with the trial axis leading."""

CHUNKS = "chunks"
FILE_NAME = re.compile(r"(\d{10})-(\d{10})\.npz")


class Chunks:
    """The files of a point. None crosses a multiple of `size`, and none is ever rewritten."""

    def __init__(self, sweep_folder: Path, point: int, size: int) -> None:
        self.folder = sweep_folder / CHUNKS / f"{point:04d}"
        self.size = size
        names = (FILE_NAME.fullmatch(path.name) for path in self.folder.glob("*.npz"))
        self._stored = sorted((int(name[1]), int(name[2])) for name in names if name)

    def first(self) -> range:
        """Return the trials of the earliest file, if there is one."""
        return range(*self._stored[0]) if self._stored else range(0)

    def spans(self, trials: range) -> Iterator[range]:
        """Cut trials at the chunk boundaries."""
        for start in range(trials.start - trials.start % self.size, trials.stop, self.size):
            if span := range(max(start, trials.start), min(start + self.size, trials.stop)):
                yield span

    def holds_more_than(self, trials: int) -> bool:
        """Say whether any later trial is stored."""
        return any(stop > trials for _, stop in self._stored)

    def gaps(self, trials: range) -> list[range]:
        """Return the runs of these trials that are not stored."""
        found, reached = [], trials.start
        for start, stop in self._overlapping(trials):
            found.append(range(reached, start))
            reached = max(reached, stop)
        return [gap for gap in (*found, range(reached, trials.stop)) if gap]

    def write(self, trials: range, arrays: Mapping[str, Any]) -> None:
        """Store these trials atomically."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(trials.start, trials.stop)) as path, path.open("wb") as file:
                np.savez(file, **arrays)
        except (OSError, InputError) as error:
            reason = getattr(error, "strerror", None) or getattr(
                error.__context__, "strerror", error
            )
            raise InputError(
                f"{self.folder}: writing failed ({reason}). Finished trials are kept. Free some "
                "space or move the sweep's folder, and the same command resumes."
            ) from None
        insort(self._stored, (trials.start, trials.stop))

    def read(self, trials: range, names: Collection[str]) -> Arrays:
        """Return those of the named arrays that this point has, for stored trials."""
        if self.gaps(trials):
            raise InputError(f"{self.folder}: chunks are missing. Run the sweep again.")
        parts, reached = [], trials.start
        for start, stop in self._overlapping(trials):
            if stop > reached:
                wanted = slice(reached - start, trials.stop - start)
                parts.append({n: a[wanted] for n, a in self._load(start, stop, names).items()})
                reached = stop
        return {
            name: np.concatenate([part[name] for part in parts])
            for name in names
            if all(name in part for part in parts)
        }

    def repair(self) -> None:
        """Remove what a killed run left half written, and any chunk that fails its checksums."""
        try:
            for path in self.folder.glob(f"{PARTIAL}*"):
                path.unlink(missing_ok=True)
            for start, stop in list(self._stored):
                if not _is_whole(self._path(start, stop)):
                    self._path(start, stop).unlink()
                    self._stored.remove((start, stop))
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Check the file.") from None

    def _load(self, start: int, stop: int, names: Collection[str]) -> Arrays:
        path = self._path(start, stop)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in names if name in archive}
                if len(archive["all_met"]) == stop - start:
                    return arrays
        except MemoryError:
            raise
        except Exception:  # A damaged archive fails in many ways.
            pass
        raise InputError(
            f"{path}: it is missing or damaged. Run the sweep again, which computes only what is "
            "missing."
        )

    def _overlapping(self, trials: range) -> list[tuple[int, int]]:
        first = bisect_right(self._stored, (trials.start - self.size, 0))
        last = bisect_right(self._stored, (trials.stop, 0))
        return [(start, stop) for start, stop in self._stored[first:last] if stop > trials.start]

    def _path(self, start: int, stop: int) -> Path:
        return self.folder / f"{start:010d}-{stop:010d}.npz"


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return archive.testzip() is None
        except Exception:
            return False
