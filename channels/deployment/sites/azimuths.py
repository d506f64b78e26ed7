"""Where the sectors of a site table point."""

from collections.abc import Sequence

import numpy as np

from channels.deployment.sites.columns import unit_of
from channels.deployment.sites.records import BLANKS, Record, check_field, read_numbers
from channels.errors import InputError
from channels.linalg import Real

USUAL_NAMES = {
    owner + stem + unit
    for owner in ("", "antenna", "ant", "sector", "cell")
    for stem in ("azimuth", "azimut", "bearing")
    for unit in ("", "deg", "degrees", "rad", "radians")
}
OMNIDIRECTIONAL = {*BLANKS, "omni", "nd"}


def azimuth_field(stations: Sequence[Record], named: str | None) -> str | None:
    """Return the field that the user named, or else the one with a usual name, if any."""
    if named is not None:
        check_field(stations, named, "topology.azimuth_column")
        return named
    found = sorted(USUAL_NAMES & {name for record in stations for name in record.fields})
    if len(found) > 1:
        raise InputError(
            f"{stations[0].path.name}: both {found[0]!r} and {found[1]!r} could be the azimuths. "
            "Name one in topology.azimuth_column."
        )
    return found[0] if found else None


def read_azimuths(stations: Sequence[Record], field: str, decimal: str | None) -> Real | None:
    """Return degrees clockwise from north, with NaN where there are none. None if all lack them."""
    rows = [n for n, row in enumerate(stations) if row.get(field).casefold() not in OMNIDIRECTIONAL]
    azimuths = np.full(len(stations), np.nan)
    unit = unit_of(stations[0], field, degrees=True)
    if not unit.angle:
        raise InputError(
            f"{stations[0].path.name}: {field} is in {unit.symbol}, so it is no azimuth. Correct "
            "its unit, or set topology.azimuth_column = false."
        )
    cells = [(stations[row], field) for row in rows]
    azimuths[rows] = np.multiply(read_numbers(cells, decimal, unit.symbol), unit.scale)
    for row in np.flatnonzero(np.abs(azimuths) > 360).tolist():
        raise InputError(
            f"{stations[row].place}: {field} is {azimuths[row]:g}, which is not a bearing. Give "
            "degrees clockwise from north, or leave it empty for an omnidirectional station."
        )
    return azimuths if rows else None
