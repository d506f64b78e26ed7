"""Which fields hold positions, and in what unit."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from channels.deployment.sites.records import Record, folded
from channels.errors import InputError, listing


class Unit(NamedTuple):
    """A unit, and how many metres or degrees it is."""

    symbol: str
    scale: float
    angle: bool = False


class Axes(NamedTuple):
    """The fields of (x, y), or of (latitude, longitude)."""

    first: str
    second: str
    degrees: bool


METRE, DEGREE = Unit("m", 1.0), Unit("°", 1.0, angle=True)
UNITS = {
    r"m|met(re|er)s?": METRE,
    r"km|kilomet(re|er)s?": Unit("km", 1e3),
    r"cm": Unit("cm", 1e-2),
    r"mm": Unit("mm", 1e-3),
    r"ft|feet|foot": Unit("ft", 0.3048),
    r"mi|miles?": Unit("mi", 1609.344),
    r"[(\[]?°[)\]]?|[neo]|dd|(dec|decimal)?deg(rees?)?(north|east|true|[net])?|wgs84": DEGREE,
    r"rad|radians?": Unit("rad", 180 / math.pi, angle=True),
}
"""How each unit is spelled, once `folded`."""
ENDINGS = {False: r"km|kilomet(re|er)s?|cm|mm|ft|feet|miles?", True: r"rad|radians?"}
"""The ends of a name that give another unit than metres, or than degrees."""

DEGREE_NAMES, METRE_NAMES = (
    [{stem + unit for stem in stems for unit in units} for stems in axes]
    for axes, units in (
        ((("lat", "latitude"), ("lon", "lng", "long", "longitude")), ("", "deg", "degrees")),
        ((("x", "east", "easting"), ("y", "north", "northing")), ("", "m", "metres", "meters")),
    )
)
WORDS = (
    r"(?:pos|position|loc|location|coord|coords|coordinates?|point|site|node|bs|ue|ap|[rt]x|user"
    r"|station|cell|local|utm|zone|wgs|epsg|etrs|osgb|mga|in|\d{2,5}+[ns]?){0,4}"
)
EAST = re.compile(rf"({WORDS})(?:easting|east|x)({WORDS}(?:m|met(?:re|er)s?|{ENDINGS[False]})?)")
LATITUDE = re.compile(r"(.{0,30}?)lat(?:itude)?+(.{0,30})")
NO_POSITION = re.compile(r"err|acc|std|dev|sigma|var|min|max|sec|dms|delta|diff|offset|dir|ref")
GEOMETRY = {
    degrees: Axes(*names, degrees)
    for degrees, names in ((True, ("geometryy", "geometryx")), (False, ("geometryx", "geometryy")))
}
"""The fields of a map's own points, which come before any property."""
HOW_TO_NAME = (
    'Name them, as in topology.degree_columns = ["latitude", "longitude"] or '
    'topology.metre_columns = ["x", "y"].'
)


class NoPositions(InputError):
    """No fields are known to hold the positions."""


@dataclass(frozen=True)
class Coordinates:
    """The fields that the user named, if any: (x, y) or (latitude, longitude)."""

    metres: Sequence[str] | None = None
    degrees: Sequence[str] | None = None
    decimal: str | None = None

    def among(self, names: Collection[str], decorated: bool = True) -> Sequence[Axes]:
        """Return each pair of these folded names that gives a position.

        Names with more words, such as "Latitude_WGS84", count only if there are no plain ones.

        >>> Coordinates().among(["latitudewgs84", "longitudewgs84", "latency", "max", "may"])
        [Axes(first='latitudewgs84', second='longitudewgs84', degrees=True)]
        """
        if given := self.metres or self.degrees:
            present = all(folded(name) in names for name in given)
            return [Axes(given[0], given[1], bool(self.degrees))] if present else []
        known = frozenset(names)
        return _plain(known) or (_decorated(known) if decorated else [])

    def of(self, record: Record) -> Sequence[Axes]:
        """Return the pairs of fields that may give a record's position."""
        if self.metres or self.degrees:
            return self.among(record.fields)
        if own := (record.units or {}).get("geometryx"):
            return [GEOMETRY[own == DEGREE.symbol]]
        # Maps call longitude x, so a row of units may turn x and y into degrees.
        return [
            Axes(axes.second, axes.first, True)
            if not axes.degrees and record.units and unit_of(record, axes.first, False).angle
            else axes
            for axes in self.among(record.fields)
        ]

    def not_found(self, place: str, names: Collection[str]) -> NoPositions:
        """Return the error for fields that hold no position."""
        given = self.metres or self.degrees
        wanted = " and ".join(map(repr, given)) if given else "latitude and longitude, or x and y"
        return NoPositions(
            f"{place}: positions need the named fields {wanted}, but it has "
            f"{listing([name[:30] for name in names], 12) or 'none'}. {HOW_TO_NAME}"
        )


@lru_cache(maxsize=256)
def _plain(names: frozenset[str]) -> list[Axes]:
    return [
        Axes(first, second, degrees)
        for usual, degrees in ((DEGREE_NAMES, True), (METRE_NAMES, False))
        for first, second in product(*(sorted(axis & names) for axis in usual))
    ]


@lru_cache(maxsize=256)
def _decorated(names: frozenset[str]) -> list[Axes]:
    """Return the pairs of names that are alike but for the word that tells the axis."""
    found = []
    for name in sorted(name for name in names if len(name) < 70):
        if (match := LATITUDE.fullmatch(name)) and not NO_POSITION.search(" ".join(match.groups())):
            ends = {match[2], re.sub("north$", "east", match[2]), re.sub("n$", "e", match[2])}
            stems = product(("longitude", "long", "lon", "lng"), sorted(ends))
            found += [Axes(name, match[1] + stem + end, True) for stem, end in stems]
        elif match := EAST.fullmatch(name):
            others = ("y", "north", "northing")
            found += [Axes(name, match[1] + stem + match[2], False) for stem in others]
    return [axes for axes in found if axes.second in names]


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    """Return the unit that a cell of a row of units names, if it is one.

    >>> [unit.symbol for unit in map(unit_named, ("[km]", "degrees_north", "(°)", "°E"))]
    ['km', '°', '°', '°']
    """
    name = folded(text)
    if len(name) == 1 and name in "neo" and not re.search("[°º]", text):
        return None
    return next((unit for spelling, unit in UNITS.items() if re.fullmatch(spelling, name)), None)


def unit_of(record: Record, field: str, degrees: bool) -> Unit:
    """Return a field's unit: as the file states it, else as its name ends, else the usual one."""
    name = folded(field)
    if stated := (record.units or {}).get(name):
        if unit := unit_named(stated):
            return unit
        raise InputError(
            f"{record.path.name}: the unit of {field} is {stated[:30]!r}, which is not known. "
            "Convert it to metres or degrees."
        )
    ending = re.search(f".({ENDINGS[degrees]})$", name)
    return (unit_named(ending[1]) if ending else None) or (DEGREE if degrees else METRE)
