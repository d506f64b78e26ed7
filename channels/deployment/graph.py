"""Stations, users and their couplings, as a graph in the conventions of `channels.topology`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from channels.deployment.ground import Ground
from channels.deployment.sparsity import Pairs, Service
from channels.errors import InputError
from channels.linalg import Real


@dataclass(frozen=True, eq=False)
class Deployment:
    """Named stations and users. `points` holds the stations' positions and then the users'."""

    stations: Sequence[str]
    users: Sequence[str]
    service: Service
    cross: Pairs
    points: Real | None
    ground: Ground | None = None
    """The model behind the gains, if they have one."""
    listed: Pairs | None = None
    """Every pair that has a gain, if they were given one by one."""

    @property
    def all_pairs(self) -> int:
        """How many pairs have a gain, whether or not they are coupled."""
        return len(self.users) * len(self.stations) if self.listed is None else len(self.listed)

    @property
    def coupled_pairs(self) -> int:
        """How many pairs are kept, data links included."""
        return len(self.users) + len(self.cross)

    @property
    def kept(self) -> Pairs:
        """The data links and then the coupled cross pairs."""
        return Pairs.joined([self.service.links, self.cross])

    def named_pairs(self) -> list[tuple[str, str]]:
        """Return the kept pairs as (receiver, transmitter)."""
        return [(rx, tx) for tx, rx, _ in self._edges(self.kept)]

    def positions(self, trial: int) -> dict[str, tuple[float, float]]:
        """Return where the users stand in a trial, if each trial has its own."""
        if self.ground is None or self.ground.redrop is None:
            return {}
        points = self.ground.users_in(range(trial, trial + 1)).points[0].tolist()
        return {name: (x, y) for name, (x, y) in zip(self.users, points, strict=True)}

    def graph(self, cancellation: bool) -> nx.DiGraph:
        """Return the graph, with link l<i> for the i-th user.

        With `cancellation`, a station encodes its weakest user first, or decodes it last.
        """
        if shared := sorted(set(self.stations) & set(self.users)):
            raise InputError(f"topology: a station and a user are both {shared[0]!r}. Rename one.")
        graph, links = nx.DiGraph(), self.service.links
        graph.add_nodes_from([*self.stations, *self.users])
        if self.points is not None:
            for name, point in zip(graph, self.points.tolist(), strict=True):
                graph.nodes[name]["position"] = tuple(point)
        for number, (tx, rx, gain_db) in enumerate(self._edges(links), start=1):
            graph.add_edge(tx, rx, gain_db=gain_db, link=f"l{number}", number=number)
        graph.add_weighted_edges_from(self._edges(self.cross), weight="gain_db")
        if cancellation:
            for user in np.argsort(-links.gain_db if self.service.uplink else links.gain_db):
                station = graph.nodes[self.stations[links.station[user]]]
                station.setdefault("order", []).append(f"l{user + 1}")
        return graph

    def _edges(self, pairs: Pairs) -> Iterator[tuple[str, str, float]]:
        users = [self.users[index] for index in pairs.user.tolist()]
        stations = [self.stations[index] for index in pairs.station.tolist()]
        senders, receivers = (users, stations) if self.service.uplink else (stations, users)
        return zip(senders, receivers, pairs.gain_db.tolist(), strict=True)
