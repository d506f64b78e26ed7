"""A batch of trials in the form that every solver works on.

Noise is white and power is unweighted here. Links with fewer antennas are padded with zeros,
which changes nothing, so that one array operation serves all links of all trials. A covariance
is held as its beams B, with Σ = BB†, shaped (trial, link, antenna, stream).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.problem import stacks
from nodes.waterfilling import Modes, level_for_rate

Index: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

FEW_EDGES = 16
"""Links that hear at most this many others are summed in one group."""


@dataclass(frozen=True, eq=False)
class Edges:
    """The ordered pairs of different links in which `hearer` may hear `sender`."""

    links: int
    hearer: Index
    sender: Index

    def __len__(self) -> int:
        return len(self.hearer)

    @cached_property
    def reverse(self) -> "Edges":
        """The edges of Φᵀ."""
        return Edges(self.links, self.sender, self.hearer)

    @cached_property
    def groups(self) -> list[tuple[Index, Index]]:
        """Links that hear about as many others, each with a (link, slot) table of their edges.

        A spare slot holds the number of edges. Grouping keeps the cost linear in the edges.
        """
        counts = np.bincount(self.hearer, minlength=self.links)
        order = np.append(np.argsort(self.hearer, kind="stable"), len(self))
        firsts = np.cumsum(counts) - counts
        sizes = np.ceil(np.log2(np.maximum(counts, FEW_EDGES)))
        found = []
        for size in np.unique(sizes[counts > 0]):
            links = np.flatnonzero((sizes == size) & (counts > 0))
            slots = np.arange(counts[links].max())
            places = np.where(slots < counts[links, None], firsts[links, None] + slots, len(self))
            found.append((links, order[places]))
        return found


@dataclass(frozen=True, eq=False)
class Batch:
    """Channels, targets and, for FOP, the budget.

    `direct` is H[l, l], shaped (trial, link, rx antenna, tx antenna). `cross` is Φ[l, k] H[l, k],
    shaped (trial, edge, rx antenna, tx antenna). `wanted` is the targets in nats, (trial, link).
    """

    edges: Edges
    direct: Complex
    cross: Complex
    wanted: Real
    budget: float | None = None

    def __len__(self) -> int:
        return len(self.direct)

    def take(self, trials: Any) -> "Batch":
        """Return the batch of some of the trials."""
        return replace(
            self, direct=self.direct[trials], cross=self.cross[trials], wanted=self.wanted[trials]
        )

    def coupled(self, coupling: Flags) -> "Batch":
        """Return the batch without the edges where `coupling`, (trial or 1, edge), is false."""
        kept = coupling.any(axis=0)
        edges = Edges(self.edges.links, self.edges.hearer[kept], self.edges.sender[kept])
        return replace(self, edges=edges, cross=self.cross[:, kept] * coupling[:, kept, None, None])

    @cached_property
    def reverse(self) -> "Batch":
        """The dual network (17)."""
        direct, cross = (np.ascontiguousarray(linalg.adjoint(h)) for h in (self.direct, self.cross))
        return Batch(self.edges.reverse, direct, cross, self.wanted, self.budget)

    @cached_property
    def dead(self) -> Flags:
        """Where a link has a target but no channel, shaped (trial, link)."""
        return (self.wanted > 0) & (stacks.power(self.direct) == 0)

    @cached_property
    def targets(self) -> Real:
        """The targets in nats, without those of dead links."""
        return np.where(self.dead, 0.0, self.wanted)

    @cached_property
    def lone_modes(self) -> Modes:
        """The modes that each link would have with no other link in the network."""
        return Modes(*stacks.eigenmodes(self.direct))

    @cached_property
    def lone_power(self) -> Real:
        """The power that each link would then need, shaped (trial, link): a lower bound."""
        modes = self.lone_modes
        return modes.depths(level_for_rate(modes.gains, self.targets)).sum(axis=-1)

    def leakage(self, beams: Complex) -> Complex:
        """Return Φ[l, k] H[l, k] B[k], shaped (trial, edge, rx antenna, stream)."""
        return stacks.product(self.cross, beams[:, self.edges.sender])

    def interference(self, beams: Complex) -> Complex:
        """Return Ω of equation (1), shaped (trial, link, rx antenna, rx antenna)."""
        trials, links, antennas, _ = self.direct.shape
        total = stacks.identity(trials, links, antennas)
        spare = np.zeros((trials, 1, antennas, beams.shape[-1]), dtype=np.complex128)
        heard = np.concatenate([self.leakage(beams), spare], axis=1)
        for hearers, table in self.edges.groups:
            abreast = heard[:, table].swapaxes(2, 3).reshape(trials, len(hearers), antennas, -1)
            total[:, hearers] += stacks.gram(abreast)
        return total

    def whitener(self, beams: Complex) -> Complex:
        """Return Ω^(-1/2) for each link."""
        return stacks.whitener(self.interference(beams))

    def rates(self, beams: Complex) -> Real:
        """Return equation (2) in nats, shaped (trial, link)."""
        signal = stacks.product(self.direct, beams)
        return stacks.mutual_information(signal, self.interference(beams))
