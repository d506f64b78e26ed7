"""Stations, users and their couplings, as a graph in the conventions of `channels.topology`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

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
