"""A run's record before xarray has labelled it. Importing xarray takes longer than a short run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from xarray import Dataset


@dataclass(frozen=True)
class PlainArray:
    """An array with the names of its axes."""

    dims: tuple[str, ...]
    values: NDArray

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        return np.array(self.values, dtype=dtype, copy=copy)


class Parts(NamedTuple):
    """The arguments of a Dataset. Each array comes as (axes, values, attributes)."""

    data_vars: Mapping[str, Any]
    coords: Mapping[str, Any]
    attrs: dict[str, Any]

    def labelled(self) -> "Dataset":
        """Return the Dataset, which shares these arrays."""
        from xarray import Dataset

        return Dataset(*self)

    def plain(self) -> Any:
        """Return what stands in for that Dataset in a summary."""
        given = {**self.data_vars, **self.coords}
        arrays = {name: PlainArray(dims, np.asarray(a)) for name, (dims, a, _) in given.items()}
        return PlainDataset(arrays, self.attrs)


@dataclass(frozen=True, eq=False)
class PlainDataset(Mapping[str, PlainArray]):
    """As much of a Dataset as summaries read: arrays by name, `attrs`, `sizes` and `isel`."""

    arrays: Mapping[str, PlainArray]
    attrs: dict[str, Any]

    def __getitem__(self, name: str) -> PlainArray:
        return self.arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.arrays)

    def __len__(self) -> int:
        return len(self.arrays)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {
            axis: length
            for array in self.arrays.values()
            for axis, length in zip(array.dims, array.values.shape, strict=True)
        }

    def isel(self, **places: int) -> "PlainDataset":
        """Return every array at one place along each of these axes."""
        arrays = {
            name: PlainArray(
                tuple(axis for axis in array.dims if axis not in places),
                array.values[*(places.get(axis, slice(None)) for axis in array.dims), ...],
            )
            for name, array in self.arrays.items()
        }
        return PlainDataset(arrays, self.attrs)
