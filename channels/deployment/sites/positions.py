"""Positions in metres, from fields that hold metres or degrees."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from channels.deployment.drops import local_metres
from channels.deployment.sites.records import Record, folded, read_numbers
from channels.errors import InputError, listing
from channels.linalg import Real

DEGREE_NAMES, METRE_NAMES = (
    [{stem + unit for stem in stems for unit in units} for stems in axes]
    for axes, units in (
        ((("lat", "latitude"), ("lon", "lng", "long", "longitude")), ("", "deg", "degrees")),
        ((("x", "east", "easting"), ("y", "north", "northing")), ("", "m", "metres", "meters")),
    )
)
FURTHEST_FROM_MIDDLE_M, LARGEST_M = 500e3, 1e8
HOW_TO_NAME = (
    'Name them, as in topology.degree_columns = ["latitude", "longitude"] or '
    'topology.metre_columns = ["x", "y"].'
)


@dataclass(frozen=True)
class Coordinates:
    """The fields that the user named, if any: (x, y) or (latitude, longitude)."""

    metres: Sequence[str] | None = None
    degrees: Sequence[str] | None = None
    decimal: str | None = None

    def among(self, names: Collection[str]) -> list[tuple[str, str, bool]]:
        """Return each pair of these folded names that gives a position, and if it is in degrees."""
        if given := self.metres or self.degrees:
            present = all(folded(name) in names for name in given)
            return [(given[0], given[1], bool(self.degrees))] if present else []
        return [
            (first, second, in_degrees)
            for usual, in_degrees in ((DEGREE_NAMES, True), (METRE_NAMES, False))
            for first, second in product(*(sorted(axis & set(names)) for axis in usual))
        ]

    def not_found(self, place: str, names: Collection[str]) -> InputError:
        """Return the error for fields that hold no position."""
        given = self.metres or self.degrees
        wanted = " and ".join(map(repr, given)) if given else "latitude and longitude, or x and y"
        return InputError(
            f"{place}: positions need the named fields {wanted}, but it has "
            f"{listing([name[:30] for name in names], 12) or 'none'}. {HOW_TO_NAME}"
        )


def read_positions(records: Sequence[Record], coordinates: Coordinates) -> Real:
    """Return metres east and north, shaped (record, 2). Degrees are measured from their middle."""
    fields = [_fields(record, coordinates) for record in records]
    in_degrees = fields[0][2]
    for record, (*_, its) in zip(records, fields, strict=True):
        if its != in_degrees:
            raise InputError(
                f"{record.place}: its position is not in the unit of {records[0].place}. "
                "Give all in metres or all in degrees."
            )
    values = np.empty((len(records), 2))
    for path in dict.fromkeys(record.path for record in records):
        rows = [row for row, record in enumerate(records) if record.path == path]
        cells = [(records[row], field) for row in rows for field in fields[row][:2]]
        numbers = read_numbers(cells, coordinates.decimal, "°" if in_degrees else "m")
        values[rows] = np.reshape(numbers, (-1, 2))
    if in_degrees:
        return _projected(records, values)
    _refuse(records, np.abs(values).max(axis=1) > LARGEST_M, "it is off the Earth. Use metres.")
    small = np.abs(values).max() <= 180 and 0 < np.ptp(values, axis=0).max() < 1
    if small and not coordinates.metres:
        raise InputError(
            f"{records[0].path.name}: {fields[0][0]} and {fields[0][1]} span less than 1, so they "
            f"may be degrees or kilometres and not metres. {HOW_TO_NAME}"
        )
    return values


def _fields(record: Record, coordinates: Coordinates) -> tuple[str, str, bool]:
    found = coordinates.among(record.fields)
    if not found:
        raise coordinates.not_found(record.place, record.fields)
    if len(found) > 1:
        raise InputError(
            f"{record.path.name}: both {found[0][:2]} and {found[1][:2]} could be the positions. "
            + HOW_TO_NAME
        )
    return found[0]


def _projected(records: Sequence[Record], degrees: Real) -> Real:
    _refuse(
        records,
        (np.abs(degrees) > [90, 360]).any(axis=1),
        "it is not a latitude within ±90° and then a longitude. Check the columns' order and unit.",
    )
    metres = local_metres(degrees)
    _refuse(
        records,
        np.linalg.norm(metres, axis=1) > FURTHEST_FROM_MIDDLE_M,
        f"it is over {FURTHEST_FROM_MIDDLE_M / 1e3:g} km from the middle of the others. Check its "
        "signs and the order of latitude and longitude, or remove it.",
    )
    return metres[:, :2]


def _refuse(records: Sequence[Record], bad: np.ndarray | np.bool_, problem: str) -> None:
    if bad.any():
        raise InputError(f"{records[int(bad.argmax())].place}: {problem}")
