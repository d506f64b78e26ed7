"""The grid of a sweep: every combination of the values of some scenario keys."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels import limits
from channels.errors import InputError
from scenarios.overrides import with_overrides

MOST_KEYS = 16


@dataclass(frozen=True)
class Grid:
    """Points are numbered with the last key varying fastest. With no keys there is one point.

    >>> list(Grid({"seed": [1, 2], "estimation.model": ["exact"]}).points())
    [{'seed': 1, 'estimation.model': 'exact'}, {'seed': 2, 'estimation.model': 'exact'}]
    """

    values: Mapping[str, list[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each key."""
        return tuple(map(len, self.values.values()))

    @property
    def axes(self) -> tuple[str, ...]:
        """The name of each key's axis in a dataset. netCDF allows no slash in a name."""
        return tuple(key.replace("/", "%2F") for key in self.values)

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield each point as overrides."""
        for values in product(*self.values.values()):
            yield dict(zip(self.values, values, strict=True))

    def labels(self) -> dict[str, NDArray[Any]]:
        """Return each axis's labels: its values if all are numbers or Booleans, else text."""
        return dict(zip(self.axes, map(_labels, self.values.values()), strict=True))

    def pinned(self, fixed: Mapping[str, Any]) -> "Grid":
        """Return the grid with a single value for each of its keys that is also in `fixed`."""
        single = {key.lower(): [value] for key, value in fixed.items()}
        return Grid({key: single.get(key.lower(), values) for key, values in self.values.items()})

    def check(self, tables: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
        """Refuse a grid that is too large, repeats itself, or undoes a key or a fixed value."""
        if math.prod(self.shape) > limits.GRID_POINTS:
            raise InputError(
                f"sweep: {' × '.join(map(str, self.shape))} values pass the limit of "
                f"{limits.GRID_POINTS:,} grid points. Use fewer values, or several sweeps."
            )
        if len(self.values) > MOST_KEYS:
            raise InputError(f"sweep: it has over {MOST_KEYS} keys. Move fixed values out of it.")
        for key, values in self.values.items():
            if is_sweep_key(key):
                raise InputError(f"sweep: {key} is part of the sweep itself. Remove it.")
            if not values or None in values:
                raise InputError(f"sweep: {key} needs a list of one or more values, without None.")
            value, count = Counter(_labels(values).tolist()).most_common(1)[0]
            if count > 1:
                raise InputError(f"sweep: {key} lists {label(value)} more than once. Keep one.")
        first = next(self.points())
        swept = {key.lower() for key in first}
        changes = {key: value for key, value in fixed.items() if key.lower() not in swept} | first
        for key in changes:
            if _overwritten(key, changes, tables):
                raise InputError(f"{key}: another key of the sweep sets the same thing. Keep one.")


def listed(grid: Any) -> dict[str, list[Any]]:
    """Return a grid given in Python as lists, reading no further than the limit on points."""
    if not isinstance(grid, Mapping):
        raise InputError('grid: give a dictionary such as {"training.margin": [1.0, 1.1]}.')
    lists = {}
    for key, values in grid.items():
        if isinstance(values, str | Mapping | set) or not np.iterable(values):
            raise InputError(
                f"grid: {key} needs a list of values. A single setting belongs in `overrides`."
            )
        lists[key] = list(islice(values, limits.GRID_POINTS + 1))
        if len(lists[key]) > limits.GRID_POINTS:
            raise InputError(
                f"grid: {key} passes the limit of {limits.GRID_POINTS:,} grid points by itself. "
                "Use fewer values, or several sweeps."
            )
    return lists


def is_sweep_key(key: str) -> bool:
    """Say whether a dotted key lies in the [sweep] table."""
    return key.lower().partition(".")[0] == "sweep"


def label(value: Any) -> str:
    """Return a value as it is shown in tables and messages.

    >>> label("pilot"), label(2.0), label(True), label([1, "a"])
    ('pilot', '2', 'true', '[1, "a"]')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value, ensure_ascii=False, default=str)


def describe(point: Mapping[str, Any]) -> str:
    """Return a point in words."""
    return ", ".join(f"{key} = {label(value)}" for key, value in point.items())


def _labels(values: list[Any]) -> NDArray[Any]:
    kinds = set(map(type, values))
    return np.array(
        values if kinds <= {int, float} or kinds == {bool} else [label(value) for value in values]
    )


def _overwritten(key: str, point: dict[str, Any], tables: Mapping[str, Any]) -> bool:
    if isinstance(point[key], dict | list):
        marked: Any = [*point[key], {}] if isinstance(point[key], list) else point[key] | {"": 0}
    else:
        marked = object()
    return with_overrides(tables, point) == with_overrides(tables, point | {key: marked})
