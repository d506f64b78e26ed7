"""A [topology] table to start from. It is tried on the file first, so it loads as printed.

Only what the file's owner alone knows, and nothing can do without, is left as a placeholder.
"""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from channels import limits
from channels.deployment.sites.azimuths import USUAL_NAMES, read_azimuths
from channels.deployment.sites.columns import Axes, Coordinates, NoPositions
from channels.deployment.sites.formats.arrays import PART, group_of, vectors_in
from channels.deployment.sites.formats.opening import ARRAYS, Reading, SiteFile
from channels.deployment.sites.formats.workbook import SeveralSheets
from channels.deployment.sites.names import likely_serving
from channels.deployment.sites.positions import MaybeDegrees, TooWide, read_positions
from channels.deployment.sites.records import Record, Sites, TwoReadings
from channels.deployment.sites.survey import survey_fields
from channels.errors import InputError, listing, suggest
from channels.files.layout.axes import PLACEHOLDER
from channels.files.survey import Entry, file_line, quoted

MOST_ROLES = 4
"""A field with at most this many values may tell stations from users."""
USUAL_USERS = 3
LIKE_POSITIONS = re.compile(
    r"(?i)pos(?!t|s)|loc(?!al|k)|coord|xy|site|mast(?!er)|lat_?lon|lon_?lat|layout"
)
LIKE_USERS = re.compile(r"(?i)(?<![a-z])(ue|ut|ms|rx|user|terminal)")
LIKE_STATIONS = re.compile(r"(?i)(?<![a-z])(bs|ap|tx|gnb|enb|station|site|mast|cell)")


def started(file: SiteFile) -> tuple[Sites, Reading, list[str]]:
    """Return a file's records, with the way that they were read and the lines that say so."""
    reading, lines = Reading(), list[str]()
    try:
        return file.read(reading), reading, lines
    except SeveralSheets as error:
        first, *others = sorted(error.sheets, key=lambda name: bool(LIKE_USERS.search(name)))
        reading = Reading(sheet=first)
        lines = [f"sheet = {quoted(first)}  # or {listing(others, 4)}"]
        lines.append(f"# users_sheet = {quoted(others[0])}  # if it lists the users")
    return file.read(reading), reading, lines


def position_arrays(entries: Sequence[Entry]) -> list[str]:
    """Return the arrays, and the groups of vectors, whose shapes allow them to be positions."""
    shapes = {entry.name: entry.shape for entry in entries if entry.usable}
    groups = dict.fromkeys(map(group_of, shapes))
    found = [group for group in groups if vectors_in(shapes, group, Coordinates())]
    return found + [entry.name for entry in entries if entry.usable and _could_place(entry)]


def named_like_positions(path: Path, name: str, entries: Sequence[Entry]) -> bool:
    """Say whether one of `position_arrays` also has a name that says so."""
    entry = next((entry for entry in entries if entry.name == name and entry.usable), None)
    if entry is None or LIKE_POSITIONS.search(name):
        return True
    if not entry.real:
        return False
    role = PART.split(name)[-1].lower().removesuffix("s") in ("b", "ue", "ap", "station", "user")
    return role or (len(entries) == 1 and bool(LIKE_POSITIONS.search(path.stem)))


def started_from_arrays(
    file: SiteFile, entries: Sequence[Entry], variable: str | None
) -> tuple[Sites, Reading, list[str]]:
    """Return what `started` does, for `variable` or else for the array most like stations."""
    names = position_arrays(entries)
    if not names or (variable is not None and variable not in names):
        raise InputError(
            f"{file.path.name}: positions need a matrix with two or three numbers for each node, "
            f"or vectors x and y. {suggest(variable or '', names)}"
        )
    names.sort(key=lambda name: _rank(file.path, name, entries))
    name = names[0] if variable is None else variable
    others = [other for other in names if other and other != name]
    lines = []
    if name and (len(entries) > 1 or file.suffix != ".npy"):
        lines.append(f"variable = {quoted(name)}" + f"  # or {listing(others, 4)}" * bool(others))
    reading = Reading(variable=name or None)
    entry = next((entry for entry in entries if entry.name == name and entry.usable), None)
    if entry is not None and entry.real:
        rows, width = entry.shape if len(entry.shape) == 2 else (1, *_lengths(entry))[-2:]
        turned = width not in (2, 3)
        reading = replace(reading, transpose=turned)
        if turned or rows in (2, 3):
            lines.append(f"transpose = {str(turned).lower()}  # true if each column is a node")
        numbers = rows if turned else width
        columns = ["x", "y", "z"][:numbers]
        first = file.read(replace(reading, columns=columns)).nodes
        if numbers == 3 and len(first) > 1 and _counts(record.get("x") for record in first):
            columns = ["id", "x", "y"]
        reading = replace(reading, columns=columns)
        lines.append(
            f"columns = [{', '.join(map(quoted, columns))}]"
            '  # in metres; for degrees, "latitude" and "longitude"'
        )
    users = next((other for other in others if LIKE_USERS.search(other)), None)
    lines += [f"# users_variable = {quoted(users)}  # if it holds the users"] if users else []
    return file.read(reading), reading, lines


def topology_table(file: SiteFile, sites: Sites, reading: Reading, keys: list[str]) -> str:
    """Return the table for a file that was read so. It is refused if no table would load."""
    kind = "positions" if sites.edges is None else "graphml"
    lines = ["[topology]", f'kind = "{kind}"', file_line(file.path), *keys]
    if file.encoding and file.kind != ARRAYS:
        lines.append(f"encoding = {quoted(file.encoding)}")
    fields = survey_fields(sites.nodes)
    roles = [f.name for f in fields if 1 < f.distinct <= MOST_ROLES and f.distinct < f.filled]
    places = {name for axes in reading.coordinates.of(sites.nodes[0]) for name in axes[:2]}
    roles = [name for name in roles if name not in places | USUAL_NAMES] or [PLACEHOLDER]
    filters = [f'stations = {{ {quoted(name)} = "{PLACEHOLDER}" }}' for name in roles]
    gains = [
        f'# edge_gain_db = "{PLACEHOLDER}"  # if its values are negative',
        f'# edge_loss_db = "{PLACEHOLDER}"  # if they are positive',
    ]
    try:
        lines += _position_keys(sites.nodes, reading.coordinates)
    except NoPositions:
        losses = survey_fields(edge.record for edge in sites.edges or [])
        if not (spans := [field.span for field in losses if field.span]):
            raise
        gains[spans[0][0] >= 0] = gains[spans[0][0] >= 0].removeprefix("# ")
        lines += ["# The nodes have no positions, so name the stations and the edges' dB:"]
        return "\n".join([*lines, f"{filters[0]}  # the rest are users", *gains])
    except TooWide:
        lines += ["# The sites spread over more than 500 km, so choose those of one region:"]
        return "\n".join([*lines, filters[0], "users = false", "skip_incomplete = true"])
    lines += _azimuth_keys(sites.nodes)
    if len(sites.nodes) > limits.LINKS:
        lines += ["# There are more sites than a network may have, so choose some:"]
        return "\n".join([*lines, filters[0], "users = false", "users_per_cell = 1"])
    if len(sites.nodes) * USUAL_USERS > limits.LINKS:
        lines.append(f"users_per_cell = 1  # a network may have {limits.LINKS:,} links")
    lines.append("# Every entry is a station, with users dropped around it. Or:")
    lines += [f"# {line}  # the rest are users, unless users = false" for line in filters]
    for name in likely_serving(sites.nodes):
        if name.startswith(("serv", "assoc")) or any(
            not node.fields.get(name) for node in sites.nodes
        ):
            lines.append(f"# serving_column = {quoted(name)}  # if it names each user's station")
    if sites.edges:
        lines.append(
            "# Gains follow from the positions. To take them from the edges, name one attribute:"
        )
        lines += gains
    return "\n".join(lines)


def _position_keys(records: list[Record], coordinates: Coordinates) -> list[str]:
    """Return the keys without which the positions would not be read."""
    options = list(dict.fromkeys(axes for record in records for axes in coordinates.of(record)))
    if len(options) < 2:
        return _tried(records, coordinates, options[0] if options else None)
    found, failures = {}, []
    for axes in options[:MOST_ROLES]:
        try:
            found[axes] = _tried(records, _named(axes), axes)
        except InputError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    best = min(found, key=lambda axes: len(found[axes]))
    with suppress(InputError):
        usual = read_positions(records, coordinates, skip=True).axes
        best = usual if usual in found else best
    others = [f"# or: {_naming(axes)}" for axes in options if axes != best]
    return [_naming(best), *others, *found[best]]


def _tried(records: list[Record], coordinates: Coordinates, axes: Axes | None) -> list[str]:
    try:
        placed = read_positions(records, coordinates, skip=True)
    except TwoReadings:
        rest = _tried(records, replace(coordinates, decimal="."), axes)
        return [f'decimal = "{PLACEHOLDER}"  # "." or ",": its numbers do not show which', *rest]
    except MaybeDegrees:
        assert axes is not None
        as_metres = read_positions(records, _named(axes), skip=True)
        east, north = np.abs(list(as_metres.points.values())).min(axis=0)
        if max(east, north) < 1 or north > 90:
            raise
        degrees = Axes(axes.second, axes.first, True)
        remark = "  # latitude first. They span less than 1, so they are hardly metres"
        return [_naming(degrees) + remark, *_tried(records, _named(degrees), degrees)]
    if not placed.incomplete:
        return []
    return [f"skip_incomplete = true  # entries with no position: {len(placed.incomplete):,}"]


def _azimuth_keys(records: list[Record]) -> list[str]:
    names = sorted(USUAL_NAMES & {name for record in records for name in record.fields})
    if not names:
        return []
    try:
        read_azimuths(records, names[0], None)
    except InputError as error:
        return [
            f"# {' '.join(str(error).split())}",
            "azimuth_column = false  # until that is mended",
        ]
    others = f", or {listing(names[1:])}" * (len(names) > 1)
    return [f"azimuth_column = {quoted(names[0])}  # it makes sectors; or false{others}"]


def _naming(axes: Axes) -> str:
    key = "degree_columns" if axes.degrees else "metre_columns"
    return f"{key} = [{quoted(axes.first)}, {quoted(axes.second)}]"


def _named(axes: Axes) -> Coordinates:
    return Coordinates(degrees=axes[:2]) if axes.degrees else Coordinates(metres=axes[:2])


def _lengths(entry: Entry) -> list[int]:
    return [length for length in entry.shape if length > 1]


def _could_place(entry: Entry) -> bool:
    lengths = _lengths(entry)
    if entry.cells or math.prod(lengths) > 3 * limits.NODES:
        return False
    if not entry.real:
        return len(lengths) < 2
    return len(lengths) < 3 and bool({2, 3} & set(lengths))


def _rank(path: Path, name: str, entries: Sequence[Entry]) -> tuple[bool, bool, bool]:
    unlike = not named_like_positions(path, name, entries)
    return unlike, bool(LIKE_USERS.search(name)), not LIKE_STATIONS.search(name)


def _counts(values: Iterable[str]) -> bool:
    texts = list(values)
    return any(texts == [str(start + n) for n in range(len(texts))] for start in (0, 1))
