"""Positions in metres, from fields that hold lengths or angles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from channels.deployment.drops import local_metres
from channels.deployment.sites.columns import HOW_TO_NAME, Axes, Coordinates, unit_of
from channels.deployment.sites.records import Record, folded, read_numbers
from channels.errors import InputError
from channels.linalg import Real

FURTHEST_FROM_MIDDLE_M, LARGEST_M = 500e3, 1e8
AGREEMENT = 0.02
"""How far metres may be from the degrees beside them, as a share of the network's size."""


class MaybeDegrees(InputError):
    """x and y are too close together to be metres."""


class TooWide(InputError):
    """The sites do not fit on one plane."""


@dataclass(frozen=True)
class Placed:
    """The records that have a position, each with its metres east and north."""

    points: dict[Record, Real]
    axes: Axes
    incomplete: list[Record]
    remarks: list[str]
    warnings: list[str]

    def of(self, records: Sequence[Record]) -> Real:
        """Return the positions of these records, shaped (record, 2)."""
        return np.reshape([self.points[record] for record in records], (-1, 2))


def read_positions(
    records: Sequence[Record], coordinates: Coordinates, skip: bool | None
) -> Placed:
    """Return the records' positions. Degrees are measured from their middle.

    Records without one are refused, unless `skip`; None means that the user cannot ask for that.
    If a file has both, degrees are used where they place as many records as metres do, since a
    map's metres may be stretched or turned.
    """
    options = {record: _options(record, coordinates) for record in records}
    _check_each_file(options, coordinates)
    in_degrees, in_metres = (
        {r: its[unit] for r, its in options.items() if unit in its and _complete(r, its[unit])}
        for unit in (True, False)
    )
    one_point = len({(r.get(a.first), r.get(a.second)) for r, a in in_degrees.items()}) == 1
    degrees = len(in_degrees) - one_point * (len(in_metres) > 1) >= len(in_metres)
    used, other = (in_degrees, in_metres) if degrees else (in_metres, in_degrees)
    incomplete = [record for record in records if record not in used]
    for record in incomplete:
        if record in other:
            raise InputError(
                f"{record.place}: its position is not in the unit of "
                f"{next(iter(used), records[0]).place}. Give all in metres or all in degrees, or "
                "choose with topology.metre_columns or topology.degree_columns."
            )
    if incomplete and not (skip and used):
        raise _incomplete(incomplete, options[incomplete[0]], bool(used) and skip is not None)
    points = _metres(used, coordinates)
    axes, remarks, warnings = next(iter(used.values())), [], []
    if other:
        unused = next(iter(other.values()))
        key = "degree_columns" if unused.degrees else "metre_columns"
        choice = (
            f"Positions come from {axes.first} and {axes.second}. For the others, set "
            f'topology.{key} = ["{unused.first}", "{unused.second}"].'
        )
        if _agree(dict(zip(used, points, strict=True)), other, coordinates):
            remarks.append(choice)
        else:
            warnings.append(f"The metres and degrees of {records[0].path.name} disagree. {choice}")
    return Placed(dict(zip(used, points, strict=True)), axes, incomplete, remarks, warnings)


def _options(record: Record, coordinates: Coordinates) -> dict[bool, Axes]:
    found: dict[bool, Axes] = {}
    for axes in coordinates.of(record):
        if found.setdefault(axes.degrees, axes) != axes:
            raise InputError(
                f"{record.path.name}: both {found[axes.degrees][:2]} and {axes[:2]} could be the "
                f"positions. {HOW_TO_NAME}"
            )
    return found


def _check_each_file(options: dict[Record, dict[bool, Axes]], coordinates: Coordinates) -> None:
    placed = {record.path for record, its in options.items() if its}
    for record in options:
        if record.path not in placed:
            raise coordinates.not_found(record.place, record.fields)


def _complete(record: Record, axes: Axes) -> bool:
    return not (record.lacks(axes.first) or record.lacks(axes.second))


def _incomplete(records: Sequence[Record], options: dict[bool, Axes], offer: bool) -> InputError:
    first, problem = records[0], "it has no position, or is not a single point"
    for field in (name for axes in options.values() for name in axes[:2]):
        if first.lacks(field) and not field.startswith("geometry"):
            written = first.get(field)
            problem = f"{field} is {written!r}" if written else f"{field} is missing or empty"
            break
    if not offer:
        return InputError(f"{first.place}: {problem}. Fill in the positions.")
    return InputError(
        f"{first.place}: {problem}. Fill it in, or set topology.skip_incomplete = true to leave "
        f"out the entries that have no position ({len(records):,} in all)."
    )


def _metres(fields: dict[Record, Axes], coordinates: Coordinates) -> Real:
    records, axes = list(fields), next(iter(fields.values()))
    values = _numbers(fields, coordinates.decimal)
    if axes.degrees:
        return _projected(records, values)
    _refuse(records, np.abs(values).max(axis=1) > LARGEST_M, "it is off the Earth. Use metres.")
    small = np.abs(values).max() <= 180 and 0 < np.ptp(values, axis=0).max() < 1
    if small and not coordinates.metres:
        raise MaybeDegrees(
            f"{records[0].path.name}: {axes.first} and {axes.second} span less than 1, so they "
            f"may be degrees or kilometres and not metres. {HOW_TO_NAME}"
        )
    return values


def _numbers(fields: dict[Record, Axes], decimal: str | None) -> Real:
    """Return metres or degrees. The cells of one table show its decimal mark together."""
    records = list(fields)
    tables: dict[tuple[object, ...], list[int]] = {}
    for row, (record, axes) in enumerate(fields.items()):
        tables.setdefault((record.path, id(record.units), axes), []).append(row)
    values = np.empty((len(records), 2))
    for rows in tables.values():
        first = records[rows[0]]
        axes = fields[first]
        units = [unit_of(first, field, axes.degrees) for field in axes[:2]]
        for field, unit in zip(axes[:2], units, strict=True):
            if unit.angle != axes.degrees:
                raise InputError(
                    f"{first.path.name}: {field} is in {unit.symbol}, so it is no "
                    f"{'angle' if axes.degrees else 'length'}. {HOW_TO_NAME}"
                )
        _refuse_minutes(first, axes)
        cells = [(records[row], field) for row in rows for field in axes[:2]]
        symbol = units[0].symbol if units[0] == units[1] else ""
        numbers = np.reshape(read_numbers(cells, decimal, symbol), (-1, 2))
        with np.errstate(over="ignore"):
            values[rows] = numbers * [unit.scale for unit in units]
    return values


def _refuse_minutes(record: Record, axes: Axes) -> None:
    stem, whole, _ = folded(axes.first).partition("deg")
    if whole and any(stem + part in record.fields for part in ("min", "minutes")):
        raise InputError(
            f"{record.path.name}: its degrees and minutes are in separate fields. Join them into "
            "decimal degrees, negative to the south and west."
        )


def _agree(points: dict[Record, Real], other: dict[Record, Axes], coordinates: Coordinates) -> bool:
    """Say whether two readings have the same distances from the middle and from an end."""
    try:
        theirs = _metres(other, coordinates)
    except InputError:
        return False
    ours = np.array([points[record] for record in other])
    here, there = (
        np.linalg.norm(its - [[its.mean(axis=0)], [its[0]]], axis=-1) for its in (ours, theirs)
    )
    return bool(np.abs(here - there).max() <= AGREEMENT * here.max())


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
        TooWide,
    )
    return metres[:, :2]


def _refuse(
    records: Sequence[Record],
    bad: np.ndarray | np.bool_,
    problem: str,
    error: type[InputError] = InputError,
) -> None:
    if bad.any():
        raise error(f"{records[int(bad.argmax())].place}: {problem}")
