"""The network model: physical nodes, data links, coupled pairs, and the coupling matrix Φ."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing, suggest

Pair: TypeAlias = tuple[str, str]
"""A (receiver, transmitter) pair of node names, in the order of the paper's H[l, k]."""


@dataclass(frozen=True)
class Node:
    """A physical transmitter or receiver.

    `order` lists its links from first to last: DPC encoding at a transmitter, SIC decoding at
    a receiver. With no order the node cancels nothing. `position` is in metres.
    """

    antennas: int
    max_power: float = math.inf
    order: tuple[str, ...] | None = None
    position: tuple[float, float] | None = None


@dataclass(frozen=True)
class Link:
    """A data link with its target in bits per channel use, its weight, and its most streams."""

    tx: str
    rx: str
    target_bits: float
    weight: float = 1.0
    streams: int | None = None

    @property
    def pair(self) -> Pair:
        """The pair of nodes whose channel carries the link."""
        return self.rx, self.tx


@dataclass(frozen=True, eq=False)
class Network:
    """A B-MAC network. Links are numbered in the order of `links`.

    `gains` holds the mean power gain per antenna pair of every coupled pair of nodes, the
    paper's g. A pair that is absent does not interact and costs nothing.

    >>> nodes = {"T1": Node(2), "T2": Node(2), "R": Node(4, order=("l1", "l2"))}
    >>> links = {"l1": Link("T1", "R", 1.0), "l2": Link("T2", "R", 1.0)}
    >>> Network(nodes, links, {("R", "T1"): 1.0, ("R", "T2"): 1.0}).coupling()
    array([[0, 1],
           [0, 0]], dtype=int8)
    """

    nodes: Mapping[str, Node]
    links: Mapping[str, Link]
    gains: Mapping[Pair, float] = field(repr=False)

    def __post_init__(self) -> None:
        self._check_links()
        self._check_orders()
        self._check_pairs()

    @cached_property
    def links_at(self) -> Mapping[str, tuple[str, ...]]:
        """The links that each node sends or receives."""
        found: dict[str, list[str]] = {name: [] for name in self.nodes}
        for name, link in self.links.items():
            found[link.tx].append(name)
            found[link.rx].append(name)
        return {node: tuple(links) for node, links in found.items()}

    @cached_property
    def transmitters(self) -> tuple[str, ...]:
        """The transmitters, in the order of `nodes`."""
        sending = {link.tx for link in self.links.values()}
        return tuple(name for name in self.nodes if name in sending)

    @cached_property
    def receivers(self) -> tuple[str, ...]:
        """The receivers, in the order of `nodes`."""
        hearing = {link.rx for link in self.links.values()}
        return tuple(name for name in self.nodes if name in hearing)

    @cached_property
    def neighbours(self) -> Mapping[str, tuple[str, ...]]:
        """The nodes on the other side that each node is coupled to, sorted by name."""
        found: dict[str, list[str]] = {name: [] for name in self.nodes}
        for rx, tx in self.gains:
            found[rx].append(tx)
            found[tx].append(rx)
        return {name: tuple(sorted(others)) for name, others in found.items()}

    @cached_property
    def cancelled(self) -> Mapping[str, frozenset[str]]:
        """For each link, the links that DPC or SIC keeps it from hearing."""
        found: dict[str, set[str]] = {name: set() for name in self.links}
        for node in self.nodes.values():
            order = node.order or ()
            for place, name in enumerate(order):
                found[name].update(order[:place])
        return {name: frozenset(others) for name, others in found.items()}

    @cached_property
    def cancelled_in_reverse(self) -> Mapping[str, frozenset[str]]:
        """The same for the reverse network, whose coupling matrix is Φᵀ."""
        found: dict[str, set[str]] = defaultdict(set)
        for name, others in self.cancelled.items():
            for other in others:
                found[other].add(name)
        return {name: frozenset(found[name]) for name in self.links}

    def shape(self, pair: Pair) -> tuple[int, int]:
        """Return the (rx antenna, tx antenna) shape of a pair's channel."""
        return self.nodes[pair[0]].antennas, self.nodes[pair[1]].antennas

    def interferers(self, link: str) -> list[str]:
        """Return the links k with Φ[link, k] = 1."""
        return [
            other
            for tx in self.neighbours[self.links[link].rx]
            for other in self.links_at[tx]
            if other != link and other not in self.cancelled[link]
        ]

    def coupling(self) -> NDArray[np.int8]:
        """Return the dense matrix Φ, where Φ[l, k] = 1 if link k interferes with link l."""
        number = {name: index for index, name in enumerate(self.links)}
        matrix = np.zeros((len(number), len(number)), dtype=np.int8)
        for name, row in number.items():
            matrix[row, [number[other] for other in self.interferers(name)]] = 1
        return matrix

    def doubtful_cancellations(self) -> list[str]:
        """Return the links that are both dirty-paper coded and cancelled by SIC.

        Such a signal depends on other links' signals, which its receiver may not know, so the
        receiver may be unable to rebuild it. Φ is then an optimistic bound (section II-A).
        """
        return [
            name
            for name, link in self.links.items()
            if name in (self.nodes[link.tx].order or ())[1:]
            and name in (self.nodes[link.rx].order or ())[:-1]
        ]

    def _check_links(self) -> None:
        if not self.links:
            raise InputError("links: there are none. Add a [links.NAME] table or a [topology].")
        for name, link in self.links.items():
            for end, node in (("tx", link.tx), ("rx", link.rx)):
                if node not in self.nodes:
                    raise InputError(
                        f"links.{name}.{end}: there is no node {node!r}. "
                        + suggest(node, self.nodes)
                    )
        receivers = set(self.receivers)
        for name in self.transmitters:
            if name in receivers:
                raise InputError(
                    f"nodes.{name}: it is both a transmitter and a receiver, but in TDD it cannot "
                    "send and listen in one half-round. Split it into two nodes."
                )
        for name, links in self.links_at.items():
            if not links:
                raise InputError(f"nodes.{name}: no link uses it. Add a link or remove the node.")

    def _check_orders(self) -> None:
        for name, node in self.nodes.items():
            if node.order is not None and sorted(node.order) != sorted(self.links_at[name]):
                raise InputError(
                    f"nodes.{name}.order: it lists {listing(node.order) or 'nothing'}. List each "
                    f"of the node's links once: {listing(self.links_at[name])}."
                )
        for name, others in self.cancelled.items():
            for other in sorted(others & self.cancelled_in_reverse[name]):
                link = self.links[name]
                raise InputError(
                    f"nodes.{link.rx}.order: with the order at {link.tx!r}, links {name!r} and "
                    f"{other!r} would each cancel the other, which no coding scheme does. "
                    "Give both nodes the same order for them, or remove one order."
                )

    def _check_pairs(self) -> None:
        receivers, transmitters = set(self.receivers), set(self.transmitters)
        for rx, tx in self.gains:
            if rx not in receivers or tx not in transmitters:
                raise InputError(
                    f"The channel from {tx!r} to {rx!r} does not go from a transmitter to a "
                    "receiver. Turn it round or remove it."
                )
        for name, link in self.links.items():
            if link.pair not in self.gains:
                raise InputError(
                    f"links.{name}: there is no channel from {link.tx!r} to {link.rx!r}. "
                    "Every data link needs one."
                )
