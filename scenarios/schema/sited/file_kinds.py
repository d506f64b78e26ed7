"""The `positions` and `graphml` kinds: stations and users from a table, or from a graph."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from channels.deployment.graph import Deployment
from channels.deployment.sites.edges import edge_gains
from channels.deployment.sites.formats.opening import ARRAYS, GML, GRAPHML, Reading, SiteFile
from channels.deployment.sites.names import Choices, names_of
from channels.deployment.sites.positions import read_positions
from channels.deployment.sites.records import Sites
from channels.deployment.sites.roles import Roles, roles_apart
from channels.deployment.sparsity import Pairs, Service, Tried
from channels.errors import InputError
from channels.text import locate
from scenarios.schema.base import Name
from scenarios.schema.sited.from_files import DROP_KEYS, FromFile
from scenarios.schema.topology import Context, Layout

Columns = Annotated[list[Name], Field(min_length=2)]
MODEL_KEYS = (
    *DROP_KEYS,
    *("association", "path_loss", "line_of_sight", "shadowing", "nearest_stations"),
    *("station_height_m", "user_height_m"),
    *("sectors", "downtilt_degrees", "azimuth_column", "steering", "skip_incomplete"),
)


class PositionsFile(FromFile):
    """Positions in a table, a map, an array or a graph's nodes."""

    kind: Literal["positions"]
    sheet: Name | None = None
    """A workbook's sheet. Default: the only one with positions."""
    variable: Name | None = None
    """The array of positions, or the struct or group of vectors such as x and y. Default: the
    file's only array, or its vectors."""
    columns: Columns | None = None
    """Names for the columns of an array, or of a CSV file with no header, as in `["id", "x", "y"]`.
    Default: x, y and an unused height for an array."""
    transpose: bool | None = None
    """Whether an array has a node in each column. Default: one in each row."""
    users_file: str | None = None
    """A second file, with the users."""
    users_sheet: Name | None = None
    """The sheet of the users, in `users_file` or else in `file`."""
    users_variable: Name | None = None
    """The array of the users, in `users_file` or else in `file`."""
    users_columns: Columns | None = None
    """`columns` for the users' table. Default: the same, if the files are of one kind."""

    @property
    def one_table(self) -> bool:
        return not self.changed(["users_file", "users_sheet", "users_variable"])

    def layout(self, context: Context) -> Layout:
        file = theirs = self._opened(context, self.file, "topology.file")
        if self.users_file is not None:
            theirs = self._opened(context, self.users_file, "topology.users_file")
        if ARRAYS not in (file.kind, theirs.kind):
            self.refuse_unused(["transpose"], "no file holds arrays")
        reading = Reading(self.coordinates, self.sheet, self.variable, self.columns, self.transpose)
        tables = [file.read(reading)]
        if self.one_table:
            self.refuse_unused(["users_columns"], "the users have no table of their own")
            roles = self.roles(tables[0].nodes)
        elif isinstance(self.users, bool):
            raise InputError("topology.users: the users have a table of their own. Remove the key.")
        else:
            columns = self.users_columns or (self.columns if theirs.kind == file.kind else None)
            keys = self.users_sheet, self.users_variable, columns, self.transpose
            tables.append(theirs.read(Reading(self.coordinates, *keys, prefix="topology.users_")))
            roles = roles_apart(tables[0].nodes, tables[1].nodes, self.stations, self.users)
        roles.warnings += dict.fromkeys(warning for its in tables for warning in its.warnings)
        roles.warnings += _unused_edges(tables[0], self.file, 'kind = "graphml", with ')
        return self.positioned(context, roles)

    def _opened(self, context: Context, written: str, key: str) -> SiteFile:
        return SiteFile(locate(context.folder, written, key), self.encoding)


class GraphFile(FromFile):
    """A GraphML or GML file, whose nodes have positions or whose edges have gains."""

    kind: Literal["graphml"]
    edge_gain_db: Name | None = None
    """The edges' attribute with the gain, as negative dB."""
    edge_loss_db: Name | None = None
    """The edges' attribute with the loss, as positive dB."""

    @model_validator(mode="after")
    def _one_sign(self) -> Self:
        if self.edge_gain_db and self.edge_loss_db:
            raise ValueError("edge_gain_db and edge_loss_db each name the edges' gains. Keep one")
        return self

    def layout(self, context: Context) -> Layout:
        graph = self._graph(context)
        attribute = self.edge_gain_db or self.edge_loss_db
        roles = self.roles(graph.nodes, may_drop=attribute is None)
        if attribute is None:
            roles.warnings += _unused_edges(graph, self.file)
            return self.positioned(context, roles)
        self.refuse_unused(MODEL_KEYS, "the edges give the gains")
        stations, users = roles.stations, roles.users
        if not users:
            raise InputError(
                "topology.stations: edges are couplings, and do not say who serves whom. Pick the "
                f"stations by their attributes, from {graph.nodes[0].example()}, and leave some "
                "nodes to be users."
            )
        self.check_size(len(stations), len(users))
        names, user_names = names_of(stations, users, self.name_column)
        edges, is_loss = graph.edges or [], bool(self.edge_loss_db)
        heard, warnings = edge_gains(
            edges, stations, users, attribute, is_loss, self.uplink, self.decimal
        )
        best = _strongest(heard, self.choices(roles, names), roles)
        active = np.unique(best.station)
        service = Service(_renumbered(best, active), self.uplink)
        heard = _renumbered(heard, active)
        tried = [Tried(heard, service.weakest_db(heard))]
        threshold = self.threshold(service, tried, len(heard))
        cross = service.coupled(tried, threshold)
        left_out = service.left_out(cross, service.receivers(), [heard])
        points = None
        if self.metre_columns or self.degree_columns:
            drawn = [stations[i] for i in active] + users
            points = read_positions(drawn, self.coordinates, skip=None).of(drawn)
        serving = [names[index] for index in active]
        deployment = Deployment(serving, user_names, service, cross, points, listed=heard)
        layout = self.finished(context, deployment, threshold, left_out, warnings)
        return self.described(layout, roles, None, len(stations) - len(active))

    def _graph(self, context: Context) -> Sites:
        file = SiteFile(locate(context.folder, self.file, "topology.file"), self.encoding, GRAPHML)
        if file.kind not in (GRAPHML, GML):
            raise InputError(
                f'topology.kind: {self.file} is not GraphML or GML. Set kind = "positions".'
            )
        return file.read(Reading())


def _unused_edges(sites: Sites, file: str, kind: str = "") -> list[str]:
    if not sites.edges:
        return []
    return [
        f"The {len(sites.edges):,} edges of {file} are not used: gains come from the path loss "
        f"model. To use theirs, set {kind}topology.edge_gain_db or edge_loss_db."
    ]


def _strongest(heard: Pairs, named: Choices, roles: Roles) -> Pairs:
    """Return each user's strongest pair, among those with a station that it names, if it does."""
    ends = zip(heard.user.tolist(), heard.station.tolist(), strict=True)
    heard = heard[np.array([user not in named or its in named[user] for user, its in ends])]
    for user in sorted(set(named) - set(heard.user.tolist())):
        raise InputError(
            f"{roles.users[user].place}: no edge with a path loss joins it to the station that it "
            "names. Add one, or correct the name."
        )
    ranked = heard[np.lexsort((-heard.gain_db, heard.user))]
    return ranked[np.unique(ranked.user, return_index=True)[1]]


def _renumbered(pairs: Pairs, active: np.ndarray) -> Pairs:
    pairs = pairs[np.isin(pairs.station, active)]
    return replace(pairs, station=np.searchsorted(active, pairs.station))
