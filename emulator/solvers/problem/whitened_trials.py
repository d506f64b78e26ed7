"""A batch of trials in the form that every solver works on.

Noise is white and power is unweighted here. Links with fewer antennas are padded with zeros,
which changes nothing, so that one array operation serves all links of all trials. A covariance
is held as its beams B, with Σ = BB†, shaped (trial, link, antenna, stream).

With subbands, a link has a row of every matrix array for each of them, subband fastest, and a row
hears only its own subband. So the cost is linear in the subbands. Rates, powers, targets and
budgets stay (trial, link), and are sums over the band here, as on block-diagonal channels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.problem import stacks
from emulator.solvers.problem.goal import Goal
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

    def over(self, subbands: int) -> "Edges":
        """Return the edges between the links' rows, with each edge's subbands side by side."""
        if subbands == 1:
            return self
        ends = (end[:, None] * subbands + np.arange(subbands) for end in (self.hearer, self.sender))
        return Edges(self.links * subbands, *(end.ravel() for end in ends))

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
    `streams` holds each link's limit, if any binds, and `goal` is that of a rate objective.
    """

    edges: Edges
    direct: Complex
    cross: Complex
    wanted: Real
    budget: float | None = None
    subbands: int = 1
    streams: Index | None = None
    goal: Goal | None = None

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
        cross = self.cross[:, np.repeat(kept, self.subbands)]
        cross *= self.spread(coupling[:, kept])[..., None, None]
        return replace(self, edges=edges, cross=cross)

    @cached_property
    def paths(self) -> Edges:
        """The rows that each matrix of `cross` joins."""
        return self.edges.over(self.subbands)

    def pooled(self, values: Any) -> Any:
        """Return (trial, row, ...) as (trial, link, all that the link has in any subband)."""
        return values.reshape(len(values), self.edges.links, -1)

    def summed(self, values: Real) -> Real:
        """Return the sum of all that each link has in any subband, shaped (trial, link)."""
        return self.pooled(values).sum(axis=-1)

    def spread(self, values: Any) -> Any:
        """Return (trial, link) with each link's value in all of its rows."""
        return values if self.subbands == 1 else np.repeat(values, self.subbands, axis=1)

    def power(self, beams: Complex) -> Real:
        """Return Tr(BB†) over the band, shaped (trial, link)."""
        return self.summed(stacks.power(beams))

    def scaled(self, beams: Complex, factors: Real) -> Complex:
        """Return the beams times a factor for each (trial, link)."""
        return beams * self.spread(factors)[..., None, None]

    def modes(self, far: Complex, own: Complex) -> Modes:
        """Return the modes that the links may use, given the whiteners at their two ends."""
        found = stacks.modes(self.direct, far, own)
        return self.limited(found.gains, found.directions)

    def limited(self, gains: Real, directions: Complex) -> Modes:
        """Return modes, strongest first, with no gain in those past a link's limit on streams."""
        if self.streams is not None:
            gains = gains * (
                np.arange(gains.shape[-1]) < self.spread(self.streams[None])[..., None]
            )
        return Modes(gains, directions)

    def levels(self, modes: Modes, nats: Real) -> Real:
        """Return the one level ν at which a link's modes in all subbands carry these nats."""
        if self.subbands == 1:
            return level_for_rate(modes.gains, nats)
        return level_for_rate(-np.sort(-self.pooled(modes.gains), axis=-1), nats)

    def beams_at(self, modes: Modes, levels: Real) -> Complex:
        """Return the water-filling beams for levels shaped (trial, link)."""
        return stacks.beams_at(modes, self.spread(levels))

    @cached_property
    def reverse(self) -> "Batch":
        """The dual network (17)."""
        direct, cross = (np.ascontiguousarray(linalg.adjoint(h)) for h in (self.direct, self.cross))
        return replace(self, edges=self.edges.reverse, direct=direct, cross=cross)

    @cached_property
    def dead(self) -> Flags:
        """Where a link has a target but no channel, shaped (trial, link)."""
        return (self.wanted > 0) & (self.power(self.direct) == 0)

    @cached_property
    def targets(self) -> Real:
        """The targets in nats, without those of dead links."""
        return np.where(self.dead, 0.0, self.wanted)

    @cached_property
    def lone_modes(self) -> Modes:
        """The modes that each link would have with no other link in the network."""
        return self.limited(*stacks.eigenmodes(self.direct))

    @cached_property
    def lone_power(self) -> Real:
        """The power that each link would then need, shaped (trial, link): a lower bound."""
        modes = self.lone_modes
        return self.summed(modes.depths(self.spread(self.levels(modes, self.targets))))

    def leakage(self, beams: Complex) -> Complex:
        """Return Φ[l, k] H[l, k] B[k], shaped (trial, edge, rx antenna, stream)."""
        return stacks.product(self.cross, beams[:, self.paths.sender])

    def interference(self, beams: Complex, noise: float = 1.0) -> Complex:
        """Return Ω of equation (1), shaped (trial, link, rx antenna, rx antenna)."""
        trials, links, antennas, _ = self.direct.shape
        total = noise * stacks.identity(trials, links, antennas)
        spare = np.zeros((trials, 1, antennas, beams.shape[-1]), dtype=np.complex128)
        heard = np.concatenate([self.leakage(beams), spare], axis=1)
        for hearers, table in self.paths.groups:
            abreast = heard[:, table].swapaxes(2, 3).reshape(trials, len(hearers), antennas, -1)
            total[:, hearers] += stacks.gram(abreast)
        return total

    def whitener(self, beams: Complex) -> Complex:
        """Return Ω^(-1/2) for each link."""
        return stacks.whitener(self.interference(beams))

    def rates(self, beams: Complex) -> Real:
        """Return equation (2) in nats, shaped (trial, link)."""
        signal = stacks.product(self.direct, beams)
        return self.summed(stacks.mutual_information(signal, self.interference(beams)))
