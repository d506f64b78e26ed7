"""The `positions` and `graphml` kinds: stations and users from a CSV or a GraphML file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channels.deployment.drops import in_disc, serving_stations
from channels.deployment.graph import Deployment
from channels.deployment.pathloss import ENVIRONMENTS
from channels.deployment.sites.azimuths import azimuth_field, read_azimuths
from channels.deployment.sites.csv_table import read_csv
from channels.deployment.sites.graphml import edge_gains, read_graphml
from channels.deployment.sites.positions import Coordinates, read_positions
from channels.deployment.sites.records import Record, chosen, names_of
from channels.deployment.sparsity import Pairs, Service, Tried
from channels.errors import InputError
from channels.linalg import Real
from channels.text import locate
from scenarios.schema.base import Name
from scenarios.schema.sited.base import SITE_DISTANCES_M, Metres, Sited
from scenarios.schema.topology import Context, Layout

TwoNames = Annotated[list[Name], Field(min_length=2, max_length=2)]
Filter = Annotated[dict[Name, str | int | bool | list[str | int | bool]], Field(min_length=1)]
DROP_KEYS = ("users_per_cell", "cell_radius_m", "min_distance_m", "redrop")
MODEL_KEYS = (
    *DROP_KEYS,
    *("association", "path_loss", "line_of_sight", "shadowing", "nearest_stations"),
    *("station_height_m", "user_height_m"),
    *("sectors", "downtilt_degrees", "azimuth_column", "steering"),
)


class FromFile(Sited):
    """The rows or nodes of a file, as stations with dropped users or as stations and users."""

    file: str
    encoding: Name | None = None
    decimal: Literal[".", ","] | None = None
    metre_columns: TwoNames | None = None
    degree_columns: TwoNames | None = None
    stations: Filter | None = None
    users: Filter | None = None
    cell_radius_m: Metres | None = None
    azimuth_column: Name | Literal[False] | None = None

    @model_validator(mode="after")
    def _one_reading(self) -> Self:
        if self.metre_columns and self.degree_columns:
            raise ValueError("metre_columns and degree_columns each give the positions. Keep one")
        return self

    @property
    def coordinates(self) -> Coordinates:
        """How the file gives positions."""
        return Coordinates(self.metre_columns, self.degree_columns, self.decimal)

    def roles(self, records: list[Record]) -> tuple[list[Record], list[Record]]:
        """Return the stations and the users. One filter alone leaves the rest to the other role."""
        stations = chosen(records, self.stations, "topology.stations")
        users = chosen(records, self.users, "topology.users")
        if both := set(stations) & set(users):
            raise InputError(
                f"{next(r for r in records if r in both).place}: it matches both topology.stations "
                "and topology.users. Narrow one of them."
            )
        taken = {*stations, *users}
        rest = [record for record in records if record not in taken]
        if not stations and not rest:
            raise InputError("topology.users: it leaves nothing to be a station. Narrow it.")
        return (stations, users or rest) if stations else (rest, users)

    def refuse_unused(self, keys: Sequence[str], reason: str) -> None:
        """Refuse keys that were changed from their defaults and would have no effect."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"topology.{key}: it has no effect, as {reason}. Remove it.")

    def positioned(
        self, context: Context, stations: list[Record], users: list[Record], column: str | None
    ) -> Layout:
        """Return the layout whose gains follow from positions. `column` holds the nodes' names."""
        self.check_size(len(stations) * self.sectors, len(users))
        points = read_positions(stations + users, self.coordinates)
        names, user_names = names_of(stations, users, column)
        azimuths = self.azimuths(stations)
        masts = self.erected(context, names, points[: len(names)], azimuths)
        if users:
            self.refuse_unused(DROP_KEYS, "the file gives the users")
            people = self.places(context, "user", user_names, points[len(names) :])
            strongest = self.association == "strongest"
            best = serving_stations(
                people, masts.places.on_masts(), self.terrain(context), strongest
            )
            layout = self.modelled(context, masts, (user_names, people, best))
        else:
            radius = self.cell_radius_m or SITE_DISTANCES_M[self.path_loss] / 2
            drop = self.dropped(context, masts, partial(in_disc, radius_m=radius), radius)
            layout, best = self.modelled(context, masts, drop), drop.serving
        if azimuths is not None:
            remark = (
                f"Azimuths, in degrees clockwise from north, make sectors of "
                f"{np.isfinite(azimuths).sum():,} of the stations."
            )
            layout = replace(layout, remarks=(remark, *layout.remarks))
        idle = len(masts.names) - len(np.unique(best))
        return self.described(layout, points, len(stations), len(users), idle)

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

    def described(
        self, layout: Layout, points: Real | None, stations: int, users: int, idle: int
    ) -> Layout:
        """Return the layout with an account of how the file was read, in which a slip shows."""
        remark = f"Read from {self.file}: {_counted(stations, 'station')}"
        remark += f" and {_counted(users, 'user')}." if users else ". Users are dropped at random."
        if idle:
            remark += f" Stations that serve no user are silent and left out: {idle:,} of them."
        layout = replace(layout, remarks=(remark, *layout.remarks))
        span = 0.0 if points is None else float(np.ptp(points, axis=0).max())
        if 0 < span < 2 * ENVIRONMENTS[self.path_loss].valid_m[0]:
            warning = (
                f"The positions in {self.file} span only {span:.3g} m. If they are in kilometres, "
                "convert them to metres; if in degrees, name them in topology.degree_columns."
            )
            return replace(layout, warnings=(*layout.warnings, warning))
        return layout


class PositionsFile(FromFile):
    """Positions in a CSV file."""

    kind: Literal["positions"]
    users_file: str | None = None
    name_column: Name | None = None

    def layout(self, context: Context) -> Layout:
        records = self._rows(context, self.file, "topology.file")
        if self.users_file is None:
            stations, users = self.roles(records)
        else:
            others = self._rows(context, self.users_file, "topology.users_file")
            stations = chosen(records, self.stations, "topology.stations") or records
            users = chosen(others, self.users, "topology.users") or others
        return self.positioned(context, stations, users, self.name_column)

    def _rows(self, context: Context, written: str, key: str) -> list[Record]:
        return read_csv(locate(context.folder, written, key), self.coordinates, self.encoding)


class GraphFile(FromFile):
    """A GraphML file, whose nodes have positions or whose edges have gains."""

    kind: Literal["graphml"]
    edge_gain_db: Name | None = None
    edge_loss_db: Name | None = None

    @model_validator(mode="after")
    def _one_sign(self) -> Self:
        if self.edge_gain_db and self.edge_loss_db:
            raise ValueError("edge_gain_db and edge_loss_db each name the edges' gains. Keep one")
        return self

    def layout(self, context: Context) -> Layout:
        graph = read_graphml(locate(context.folder, self.file, "topology.file"), self.encoding)
        stations, users = self.roles(graph.nodes)
        attribute = self.edge_gain_db or self.edge_loss_db
        if attribute is None:
            layout = self.positioned(context, stations, users, None)
            unused = (
                f"The {len(graph.edges):,} edges of {self.file} are not used: gains come from the "
                "path loss model. To use theirs, set topology.edge_gain_db or edge_loss_db."
            )
            return replace(layout, warnings=(*layout.warnings, *[unused] * bool(graph.edges)))
        self.refuse_unused(MODEL_KEYS, "the edges give the gains")
        if not users:
            raise InputError(
                "topology.stations: edges are couplings, and do not say who serves whom. Pick the "
                f"stations by their attributes, from {graph.nodes[0].example()}, and leave some "
                "nodes to be users."
            )
        self.check_size(len(stations), len(users))
        names, user_names = names_of(stations, users, None)
        heard, warnings = edge_gains(
            graph, names, user_names, attribute, bool(self.edge_loss_db), self.uplink, self.decimal
        )
        strongest_first = heard[np.lexsort((-heard.gain_db, heard.user))]
        best = strongest_first[np.unique(strongest_first.user, return_index=True)[1]]
        active = np.unique(best.station)
        service = Service(_renumbered(best, active), self.uplink)
        heard = _renumbered(heard, active)
        tried = [Tried(heard, service.weakest_db(heard))]
        threshold = self.threshold(service, tried, len(heard))
        cross = service.coupled(tried, threshold)
        left_out = service.left_out(cross, service.receivers(), [heard])
        points = None
        if self.metre_columns or self.degree_columns:
            points = read_positions([stations[i] for i in active] + users, self.coordinates)
        serving = [names[index] for index in active]
        deployment = Deployment(serving, user_names, service, cross, points, listed=heard)
        layout = self.finished(context, deployment, threshold, left_out, warnings)
        return self.described(layout, None, len(stations), len(users), len(stations) - len(active))


def _renumbered(pairs: Pairs, active: np.ndarray) -> Pairs:
    pairs = pairs[np.isin(pairs.station, active)]
    return replace(pairs, station=np.searchsorted(active, pairs.station))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
