"""Per-trial arrays that stay in the chunk files until they are indexed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from emulator.experiments.sweeps.folder.chunks import Chunks


@dataclass(frozen=True)
class Source:
    """One point's trials, and where its rounds, links and so on lie among all the points'."""

    chunks: Chunks
    trials: int
    places: Mapping[str, NDArray[np.intp]]


class _Trials(BackendArray):
    """An array shaped (*grid, trial, *axes), with NaN where a point has no such entry."""

    def __init__(
        self, name: str, axes: Sequence[str], shape: tuple[int, ...], sources: Sequence[Source]
    ) -> None:
        self.shape, self.dtype = shape, np.dtype(float)
        self._name, self._axes, self._sources = name, axes, sources
        self._keys = len(shape) - 1 - len(axes)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        picks = [_positions(index, length) for index, length in zip(key, self.shape, strict=True)]
        grid, (trials, *inner) = picks[: self._keys], picks[self._keys :]
        found = np.full([len(pick) for pick in picks], np.nan)
        for place, point in zip(np.ndindex(found.shape[: self._keys]), product(*grid), strict=True):
            number = np.ravel_multi_index(point, self.shape[: self._keys]) if point else 0
            self._fill(found[place], self._sources[int(number)], trials, inner)
        return found[tuple(0 if isinstance(k, int | np.integer) else slice(None) for k in key)]

    def _fill(self, found: Any, source: Source, trials: Any, inner: list[Any]) -> None:
        """`trials` is sorted: xarray puts an index in order before it reaches a backend."""
        stored, shown = [], []
        for axis, pick, length in zip(self._axes, inner, self.shape[self._keys + 1 :], strict=True):
            own = np.full(length, -1)
            own[source.places[axis]] = np.arange(len(source.places[axis]))
            shown.append(np.flatnonzero(own[pick] >= 0))
            stored.append(own[pick][shown[-1]])
        first, end = 0, np.searchsorted(trials, source.trials)
        while first < end:
            start = int(trials[first])
            span = next(source.chunks.spans(range(start, source.trials)))
            rows = np.arange(first, np.searchsorted(trials, span.stop))
            values = source.chunks.read(span, [self._name]).get(self._name)
            if values is not None:
                found[np.ix_(rows, *shown)] = values[np.ix_(trials[rows] - start, *stored)]
            first += len(rows)


def lazy_trials(
    name: str, axes: Sequence[str], shape: tuple[int, ...], sources: Sequence[Source]
) -> Any:
    """Return the data of an xarray variable shaped (*grid, trial, *axes)."""
    lazy: Any = indexing.LazilyIndexedArray(_Trials(name, axes, shape, sources))
    return indexing.CopyOnWriteArray(lazy)


def _positions(index: Any, length: int) -> NDArray[np.intp]:
    return np.arange(*index.indices(length)) if isinstance(index, slice) else np.atleast_1d(index)
