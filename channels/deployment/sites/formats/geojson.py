"""The points of a GeoJSON file (RFC 7946), with their properties. No link is followed."""

import json
import math
import re
from pathlib import Path
from typing import Any

from channels.deployment.drops import EQUATOR_RADIUS_M
from channels.deployment.sites.columns import DEGREE, METRE, Coordinates
from channels.deployment.sites.records import REPEATED, Record, Sites, check_count, fields_of
from channels.errors import InputError

IN_DEGREES = re.compile(r"CRS(84h?|83|27)|4326|4979|4258|4269|4283|4167|4171|4490|4612|6668|7844")
IN_METRES = re.compile(
    r"32[67](0[1-9]|[1-5]\d|60)|258(2[89]|3\d)|269(0[1-9]|1\d|2[0-3])|283(4[89]|5[0-8])"
    r"|27700|28992|2154|2056"
)
"""UTM on four datums, and the British, Dutch, French and Swiss grids."""
WEB_MERCATOR = ("3857", "900913")
"""Its metres are stretched by the secant of the latitude, so they are turned back into degrees."""


def read_geojson(path: Path, text: str, coordinates: Coordinates) -> Sites:
    """Return a record for each feature. Its point is in the fields geometry_x and geometry_y."""
    check_count(path, text.count('"Feature"'), "features")
    root = _parsed(path, text)
    features = [root] if root.get("type") == "Feature" else root.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(
            f"{path.name}: it is JSON, but has no GeoJSON features. Save a FeatureCollection of "
            "points, or a CSV table."
        )
    check_count(path, len(features), "features")
    system = _system(root)
    units = None
    if IN_DEGREES.fullmatch(system) or system in WEB_MERCATOR or IN_METRES.fullmatch(system):
        unit = METRE if IN_METRES.fullmatch(system) else DEGREE
        units = dict.fromkeys(("geometryx", "geometryy"), unit.symbol)
    elif not (coordinates.metres or coordinates.degrees):
        raise InputError(
            f"{path.name}: its coordinate system {system[:40]!r} is not known here. Export it in "
            "WGS 84. Or, if it is in true metres, set "
            'topology.metre_columns = ["geometry_x", "geometry_y"].'
        )
    records = []
    for number, feature in enumerate(features, start=1):
        where = f"feature {number}"
        properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
        if not isinstance(properties, dict) or "geometry" not in feature:
            raise InputError(
                f"{path.name}, {where}: it needs a geometry and a table of properties. Export the "
                "file again as GeoJSON."
            )
        x, y = _point(feature["geometry"], f"{path.name}, {where}", system in WEB_MERCATOR)
        own = fields_of({"id": feature["id"]}) if "id" in feature else {}
        fields = own | fields_of(properties) | fields_of({"geometry": {"x": x, "y": y}})
        records.append(Record(path, where, fields, units=units))
    return Sites("GeoJSON", records)


def _parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        root = json.loads(text, object_pairs_hook=_members, parse_int=_whole, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name}: it is cut off or is not valid JSON ({error}). Export it again as "
            "GeoJSON, in one FeatureCollection."
        ) from None
    return root if isinstance(root, dict) else {}


def _whole(digits: str) -> int | str:
    return int(digits) if len(digits) < 100 else digits


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        members[name] = value if members.get(name, value) in (value,) else REPEATED
    return members


def _system(root: dict[str, Any]) -> str:
    """Return the code of the coordinate system, which files from before the RFC may name."""
    if (crs := root.get("crs")) is None:
        return "CRS84"
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = properties.get("name", properties.get("code")) if isinstance(properties, dict) else crs
    return re.split("[:/]", str(name or "a link"))[-1].strip().upper()


def _point(geometry: Any, place: str, mercator: bool) -> tuple[Any, Any]:
    """Return a geometry's x and y. Anything but one point has none."""
    if geometry is None:
        return None, None
    if not isinstance(geometry, dict) or not isinstance(kind := geometry.get("type"), str):
        raise InputError(f"{place}: its geometry has no type. Export the file again as GeoJSON.")
    point = geometry.get("coordinates") if kind.lower() in ("point", "multipoint") else None
    if isinstance(point, list) and point and isinstance(point[0], list):
        point = point[0] if len(point) == 1 else None
    if point is None or point == []:
        return None, None
    if not isinstance(point, list) or len(point) not in (2, 3):
        raise InputError(f"{place}: a point needs two or three numbers, with a point for decimals.")
    x, y = point[:2]
    if not mercator:
        return x, y
    if not all(isinstance(value, int | float) and abs(value) < 1e8 for value in (x, y)):
        raise InputError(f"{place}: its coordinates are not Web Mercator's. Export it in WGS 84.")
    latitude = math.atan(math.sinh(y / EQUATOR_RADIUS_M))
    return math.degrees(x / EQUATOR_RADIUS_M), math.degrees(latitude)
