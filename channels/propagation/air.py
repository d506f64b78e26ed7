"""The air in one direction at one instant: the only way from one node to another.

Channels are already divided by the noise amplitude. The work follows the coupled pairs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex
from channels.network import Network
from channels.randomness import Stream

FEWEST_JOINED, MOST_PADDING = 512, 5
"""The air is one matrix if it has this many coupled antenna pairs, and is at most this many times
as large with zeros for the others. BLAS then beats a sum over the pairs."""


class Listener(NamedTuple):
    """What one node hears, arranged so that its links share the common part of their Ω."""

    antennas: int
    senders: tuple[str, ...]
    strangers: tuple[str, ...]
    """The senders whose every link interferes with all of this node's links."""
    common: tuple[str, ...]
    """The other links that interfere with all of this node's links."""
    particular: Mapping[str, tuple[str, ...]]
    """For each of its links, the links that interfere besides those."""


@dataclass(frozen=True, eq=False)
class Direction:
    """Who hears whom, forward (Φ) or in reverse (Φᵀ). Everything is sorted by name."""

    sender: Mapping[str, str]
    hearer: Mapping[str, str]
    cancelled: Mapping[str, frozenset[str]]
    sent_by: Mapping[str, tuple[str, ...]]
    listeners: Mapping[str, Listener]
    columns: Mapping[str, slice]
    """Each sender's place among the antennas of all."""

    @classmethod
    def of(cls, network: Network, *, forward: bool) -> "Direction":
        """Return one direction of a network."""
        links = sorted(network.links.items())
        sender = {name: link.tx if forward else link.rx for name, link in links}
        hearer = {name: link.rx if forward else link.tx for name, link in links}
        cancelled = network.cancelled if forward else network.cancelled_in_reverse
        at = {node: tuple(sorted(names)) for node, names in network.links_at.items()}
        listeners = {}
        for node in sorted(set(hearer.values())):
            special = set(at[node]).union(*(cancelled[link] for link in at[node]))
            familiar = {sender[link] for link in special}
            listeners[node] = Listener(
                network.nodes[node].antennas,
                network.neighbours[node],
                tuple(other for other in network.neighbours[node] if other not in familiar),
                tuple(k for other in sorted(familiar) for k in at[other] if k not in special),
                {link: tuple(sorted(special - cancelled[link] - {link})) for link in at[node]},
            )
        sent_by = {node: at[node] for node in sorted(set(sender.values()))}
        sending = _spans({node: network.nodes[node].antennas for node in sent_by})
        return cls(sender, hearer, cancelled, sent_by, listeners, sending)

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Each listener's place among the antennas of all."""
        return _spans({node: listener.antennas for node, listener in self.listeners.items()})

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The antennas of all listeners, and of all senders."""
        return [*self.rows.values()][-1].stop, [*self.columns.values()][-1].stop

    @cached_property
    def is_dense(self) -> bool:
        """Whether symbols cross the air in one product."""
        coupled = sum(
            listener.antennas * (self.columns[node].stop - self.columns[node].start)
            for listener in self.listeners.values()
            for node in listener.senders
        )
        return coupled >= max(FEWEST_JOINED, self.shape[0] * self.shape[1] / MOST_PADDING)


def _spans(sizes: Mapping[str, int]) -> dict[str, slice]:
    ends = accumulate(sizes.values())
    return {node: slice(end - sizes[node], end) for node, end in zip(sizes, ends, strict=True)}


@dataclass(frozen=True, eq=False)
class Air:
    """`channels` maps (hearer, sender) to (trial, hearer antenna, sender antenna)."""

    direction: Direction
    channels: Mapping[tuple[str, str], Complex]

    def carry(self, blocks: Mapping[str, Complex], noise: Stream) -> dict[str, Complex]:
        """Return what each listener hears of the senders' (trial, antenna, symbol) blocks."""
        if self.direction.is_dense:
            return self._carry_at_once(blocks, noise)
        return {
            node: noise.child(node).noisy_signal(
                [(self.channels[node, sender], blocks[sender]) for sender in listener.senders]
            )
            for node, listener in self.direction.listeners.items()
        }

    def _carry_at_once(self, blocks: Mapping[str, Complex], noise: Stream) -> dict[str, Complex]:
        direction, joined = self.direction, self._joined
        sent = [blocks[node] for node in direction.columns]
        length = sent[0].shape[-1]
        heard = np.empty((*joined.shape[:2], length), complex)
        stacked = np.empty((direction.shape[1], length), complex)
        for trial, channel in enumerate(joined):
            np.concatenate([block[trial] for block in sent], out=stacked)
            np.matmul(channel, stacked, out=heard[trial])
        found = {node: heard[:, rows] for node, rows in direction.rows.items()}
        for node, block in found.items():
            block += noise.child(node).complex_normal(*block.shape[1:])
        return found

    @cached_property
    def _joined(self) -> Complex:
        """The channel from all senders' antennas to all listeners'."""
        direction = self.direction
        joined = np.zeros((len(next(iter(self.channels.values()))), *direction.shape), complex)
        for node, listener in direction.listeners.items():
            rows = joined[:, direction.rows[node]]
            for sender in listener.senders:
                rows[..., direction.columns[sender]] = self.channels[node, sender]
        return joined

    def through(self, link: str, weights: Complex) -> Complex:
        """Return a link's own channel times its sender's (trial, antenna, column) weights."""
        direction = self.direction
        return linalg.product(
            self.channels[direction.hearer[link], direction.sender[link]], weights
        )

    def interference(self, beams: Mapping[str, Complex]) -> dict[str, Complex]:
        """Return each link's Ω, equation (1) or (4), when every link k sends Σ = BB†."""
        channels, sender = self.channels, self.direction.sender
        trials = len(next(iter(beams.values())))
        everything = {
            node: beams[links[0]]
            if len(links) == 1
            else np.concatenate([beams[link] for link in links], axis=-1)
            for node, links in self.direction.sent_by.items()
        }
        found = {}
        for node, listener in self.direction.listeners.items():
            paths = [(channels[node, other], everything[other]) for other in listener.strangers]
            paths += [(channels[node, sender[k]], beams[k]) for k in listener.common]
            shared = linalg.received_covariance(linalg.identity(trials, listener.antennas), paths)
            for link, others in listener.particular.items():
                paths = [(channels[node, sender[k]], beams[k]) for k in others]
                found[link] = linalg.received_covariance(shared, paths)
        return found
