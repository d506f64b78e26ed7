"""What the kinds that read a site file share: their keys, and gains that follow from positions."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from channels.deployment.drops import in_disc, serving_stations
from channels.deployment.pathloss import ENVIRONMENTS
from channels.deployment.sites.azimuths import azimuth_field, read_azimuths
from channels.deployment.sites.columns import Coordinates
from channels.deployment.sites.names import Choices, likely_serving, named_stations, names_of
from channels.deployment.sites.positions import read_positions
from channels.deployment.sites.records import Record
from channels.deployment.sites.roles import Roles, roles_in, without
from channels.deployment.terrain import Indices, Places
from channels.errors import InputError, counted
from channels.linalg import Real
from scenarios.schema.base import Name
from scenarios.schema.sited.base import SITE_DISTANCES_M, Metres, Sited, Stations
from scenarios.schema.topology import Context, Layout

TwoNames = Annotated[list[Name], Field(min_length=2, max_length=2)]
Filter = Annotated[dict[Name, str | int | bool | list[str | int | bool]], Field(min_length=1)]
DROP_KEYS = ("users_per_cell", "cell_radius_m", "min_distance_m", "redrop")
WRITTEN_OUT = {
    *("direction", "cancellation", "users_per_cell", "association"),
    *("path_loss", "line_of_sight", "shadowing", "nearest_stations"),
}
"""The defaults that a saved scenario of any release spells out, whether or not they were asked."""


class FromFile(Sited):
    """The rows or nodes of a file, as stations with dropped users or as stations and users."""

    file: str
    """The path, from the scenario's folder. The file's contents tell its format."""
    encoding: Name | None = None
    """A legacy code page, such as `"cp1252"`. Default: UTF-8, or as the file marks."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: from the file."""
    metre_columns: TwoNames | None = None
    """The fields of x and y, in metres unless they state a unit. Default: found by name."""
    degree_columns: TwoNames | None = None
    """The fields of latitude and longitude. Default: found by name."""
    stations: Filter | None = None
    """The entries whose fields have these values, as in `{ role = "bs" }` or `{ id = [3, 7] }`.
    Default: all but the users."""
    users: Filter | bool | None = None
    """The same for users. `true` takes all but the stations; `false` takes none, and users are
    dropped at random. Default: all but the stations, unless a key such as `users_per_cell` asks for
    a drop."""
    cell_radius_m: Metres | None = None
    """Dropped users fall in a disc of this radius. Default: half the site distance."""
    azimuth_column: Name | Literal[False] | None = None
    """The field that makes a station a sector, in degrees clockwise from north. Empty is
    omnidirectional; `false` ignores it. Default: a field called azimuth or bearing."""
    name_column: Name | None = None
    """The field of the nodes' names. Default: a graph's own, or else B1, B2, ... and U1, U2, ..."""
    serving_column: Name | None = None
    """The field in which each user names its station. Default: the `association` rule."""
    skip_incomplete: bool = False
    """Whether entries with no position are counted and left out, instead of refused."""

    @field_validator("stations", "users", mode="wrap")
    @classmethod
    def _a_filter(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(
                'it must name fields and their values, as in { role = "ue" } or { id = [3, 7] }. '
                "Put a value in quotes unless it is a whole number, true or false"
            ) from None

    @model_validator(mode="after")
    def _one_reading(self) -> Self:
        if self.metre_columns and self.degree_columns:
            raise ValueError("metre_columns and degree_columns each give the positions. Keep one")
        return self

    @property
    def coordinates(self) -> Coordinates:
        """How the file gives positions."""
        return Coordinates(self.metre_columns, self.degree_columns, self.decimal)

    def changed(self, keys: Sequence[str]) -> list[str]:
        """Return those of these keys that do not have their defaults."""
        return [key for key in keys if getattr(self, key) != type(self).model_fields[key].default]

    def refuse_unused(self, keys: Sequence[str], reason: str, other_fix: str = "") -> None:
        """Refuse keys that were changed from their defaults and would have no effect."""
        for key in self.changed(keys):
            raise InputError(
                f"topology.{key}: it has no effect, as {reason}. Remove it{other_fix}."
            )

    def roles(self, records: list[Record], may_drop: bool = True) -> Roles:
        """Return the stations and the users of one file."""
        given = self.model_fields_set
        asked = self.changed(DROP_KEYS) or ("users_per_cell" in given and not given >= WRITTEN_OUT)
        dropping = may_drop and bool(asked) and self.serving_column is None
        return roles_in(records, self.stations, self.users, dropping, self.serving_column)

    def positioned(self, context: Context, roles: Roles) -> Layout:
        """Return the layout whose gains follow from positions."""
        if not self.skip_incomplete:
            self.check_size(len(roles.stations) * self.sectors, len(roles.users))
        points = self._placed(roles)
        stations, users = roles.stations, roles.users
        self.check_size(len(stations) * self.sectors, len(users))
        azimuths = self.azimuths(stations)
        sectors = set() if azimuths is None else set(compress(stations, np.isfinite(azimuths)))
        names, user_names = names_of(stations, users, self.name_column, sectors)
        masts = self.erected(context, names, points[: len(names)], azimuths)
        if users:
            other = ", or set topology.users = false to drop users in their place"
            self.refuse_unused(DROP_KEYS, "the file gives the users", other * self.one_table)
            people = self.places(context, "user", user_names, points[len(names) :])
            best = self._served(context, masts, people, self.choices(roles, names))
            layout = self.modelled(context, masts, (user_names, people, best))
        else:
            self.refuse_unused(["serving_column"], "no entry is a user")
            radius = self.cell_radius_m or SITE_DISTANCES_M[self.path_loss] / 2
            drop = self.dropped(context, masts, partial(in_disc, radius_m=radius), radius)
            layout, best = self.modelled(context, masts, drop), drop.serving
        if sectors:
            roles.remarks.append(
                f"Azimuths, in degrees clockwise from north, make sectors of {len(sectors):,} of "
                "the stations."
            )
        return self.described(layout, roles, points, len(masts.names) - len(np.unique(best)))

    @property
    def one_table(self) -> bool:
        """Whether stations and users come from the same table."""
        return True

    def _placed(self, roles: Roles) -> Real:
        """Return the positions of the stations and then the users, less those that are skipped."""
        placed = read_positions(
            roles.stations + roles.users, self.coordinates, self.skip_incomplete
        )
        roles.remarks += placed.remarks
        roles.warnings += placed.warnings
        if gone := placed.incomplete:
            counts = []
            for noun, records in (("station", roles.stations), ("user", roles.users)):
                kept = without(records, gone)
                if records and not kept:
                    raise InputError(f"{records[0].place}: no {noun} has a position. Fill them in.")
                counts += [counted(len(records) - len(kept), noun)] * (len(kept) < len(records))
                records[:] = kept
            roles.remarks.append(
                f"Left out for having no position: {' and '.join(counts)}, the first at "
                f"{gone[0].place}."
            )
        return placed.of(roles.stations + roles.users)

    def choices(self, roles: Roles, names: Sequence[str]) -> Choices:
        """Return the stations that the users name as their own."""
        read = partial(named_stations, roles.stations, names, roles.users)
        if self.serving_column is None:
            for field in likely_serving(roles.users):
                with suppress(InputError):
                    read(field, self.name_column)
                    roles.warnings.append(
                        f"The users' {field} names stations, but is not used. To join users as it "
                        f'says, set topology.serving_column = "{field}".'
                    )
            return {}
        choices, by = read(self.serving_column, self.name_column)
        roles.remarks.append(
            f"Each user joins the station whose {by} is its {self.serving_column}."
        )
        if free := len(roles.users) - len(choices):
            roles.warnings.append(
                f"{self.serving_column} is empty for {counted(free, 'user')}, who joined the "
                f"{self.association} station."
            )
        return choices

    def _served(self, context: Context, masts: Stations, users: Places, named: Choices) -> Indices:
        """Return each user's station. One that names a mast gets the best of its sectors."""
        places, terrain = masts.places.on_masts(), self.terrain(context)
        strongest = self.association == "strongest"
        best = serving_stations(users, places, terrain, strongest)
        groups: dict[tuple[int, ...], list[int]] = {}
        for user, rows in named.items():
            groups.setdefault(tuple(rows), []).append(user)
        for mast, its in groups.items():
            own = np.add.outer(np.multiply(mast, self.sectors), np.arange(self.sectors)).ravel()
            best[its] = own[serving_stations(users[its], places[own], terrain, strongest)]
        return best

    def azimuths(self, stations: list[Record]) -> Real | None:
        """Return where the file points each station, if it does."""
        if self.azimuth_column is False:
            return None
        field = azimuth_field(stations, self.azimuth_column)
        azimuths = None if field is None else read_azimuths(stations, field, self.decimal)
        if azimuths is not None and self.sectors > 1:
            raise InputError(
                f"topology.sectors: the field {field!r} already makes a sector of each station. "
                "Remove the key, or set topology.azimuth_column = false."
            )
        return azimuths

    def described(self, layout: Layout, roles: Roles, points: Real | None, idle: int) -> Layout:
        """Return the layout with an account of how the file was read, in which a slip shows."""
        users = len(roles.users)
        remark = f"Read from {self.file}: {counted(len(roles.stations), 'station')}"
        remark += f" and {counted(users, 'user')}." if users else ". Users are dropped at random."
        if idle:
            remark += f" Stations that serve no user are silent and left out: {idle:,} of them."
        span = 0.0 if points is None else float(np.ptp(points, axis=0).max())
        if 0 < span < 2 * ENVIRONMENTS[self.path_loss].valid_m[0]:
            roles.warnings.append(
                f"The positions in {self.file} span only {span:.3g} m. If they are in kilometres, "
                "convert them to metres; if in degrees, name them in topology.degree_columns."
            )
        return replace(
            layout,
            remarks=(remark, *roles.remarks, *layout.remarks),
            warnings=(*layout.warnings, *roles.warnings),
            settled={"users": False} if roles.spared else {},
        )
