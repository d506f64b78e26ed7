"""Encoding and decoding orders, their Φ, and pseudo BCs and MACs (section IV-F).

An order is held as places, shaped (trial, side, link). Side 0 is a link's place in its
transmitter's encoding order and side 1 its place in its receiver's decoding order, counted
from 0. It is -1 at a node that has no order.
"""

from dataclasses import dataclass

import numpy as np

from channels.linalg import Real
from channels.network import Network
from emulator.solvers.problem.whitened_trials import Edges, Flags, Index

ENCODING, DECODING = 0, 1
TIE = 1e-5
"""Water levels that are relatively closer than this ask for no change of order."""


@dataclass(frozen=True, eq=False)
class Orders:
    """The nodes that cancel. Arrays are (side, link).

    `node` numbers each link's two nodes, `last` is the last place at them, and `given` holds the
    scenario's own places. Algorithm O leaves a link where it is on a side that is `pinned`.
    """

    node: Index
    last: Index
    given: Index
    pinned: Flags

    @classmethod
    def of(cls, network: Network) -> "Orders":
        """Return the orders of a network."""
        number = {name: index for index, name in enumerate(network.links)}
        node, last, given = np.full((3, 2, len(number)), -1)
        receivers = set(network.receivers)
        for index, (name, each) in enumerate(network.nodes.items()):
            side = DECODING if name in receivers else ENCODING
            node[side, [number[link] for link in network.links_at[name]]] = index
            links = [number[link] for link in each.order or ()]
            given[side, links], last[side, links] = np.arange(len(links)), len(links) - 1
        return cls(node, last, given, np.zeros(node.shape, dtype=bool))

    def heard(self, edges: Edges, places: Index) -> Flags:
        """Return Φ on the edges, (trial, edge): no link hears one before it at a shared node."""
        shared = self.node[:, edges.hearer] == self.node[:, edges.sender]
        return ~(shared & (places[..., edges.sender] < places[..., edges.hearer])).any(axis=1)

    def groups(self, places: Index, side: int) -> list[Index]:
        """Return one trial's pseudo BCs (side 0) or pseudo MACs (side 1), each in its order.

        The links of a receiver hear the same outsiders unless DPC hides some from one of them.
        So a pseudo MAC (Definition 4) is a run of its order whose links are all encoded first,
        if at all. Likewise a pseudo BC is a run of links that are all decoded last, if at all.
        """
        other = 1 - side
        free = places[other] <= 0 if side == DECODING else places[other] == self.last[other]
        links = np.flatnonzero(free & (places[side] >= 0) & ~self.pinned[side])
        links = links[np.lexsort((places[side, links], self.node[side, links]))]
        apart = (np.diff(self.node[side, links]) != 0) | (np.diff(places[side, links]) != 1)
        return [run for run in np.split(links, np.flatnonzero(apart) + 1) if len(run) > 1]

    def improved(self, places: Index, levels: Real) -> Index:
        """Return one trial's places with its groups sorted by water level, as Theorem 11 asks.

        A link can be in a group at each end, and moving it in one can take it out of the other.
        So the pseudo BCs are found only once the pseudo MACs have been sorted.
        """
        places = places.copy()
        for side, sign in ((DECODING, 1), (ENCODING, -1)):
            for links in self.groups(places, side):
                rising = sign * levels[links]
                if (np.diff(rising) < -TIE * levels[links[1:]]).any():
                    places[side, links[np.argsort(rising, kind="stable")]] = places[side, links]
        return places
