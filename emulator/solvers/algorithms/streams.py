"""Links as MMSE-SIC streams: cross-talk, power control and duality (section III).

The paper's equations are used here with each stream's present power folded in, so that the
unknowns are factors near one, however far apart the powers lie. A stream with no power or no
gain gets the factor zero, which is the same as dropping it from (15).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.problem import stacks
from emulator.solvers.problem.nonnegative import Nonnegative
from emulator.solvers.problem.whitened_trials import Batch


@dataclass(frozen=True, eq=False)
class Reception:
    """What the MMSE-SIC receivers make of some beams. Vectors are (trial, link × stream).

    `receivers` holds the unit vectors r of (8), shaped (trial, link, rx antenna, stream).
    `signal` is p |r†Ht|², and `talk` is Ψ diag(p), with Ψ as in (11).
    """

    beams: Complex
    receivers: Complex
    signal: Real
    talk: Nonnegative
    subbands: int = 1

    @cached_property
    def powers(self) -> Real:
        """The stream powers p."""
        return stacks.column_powers(self.beams).reshape(self.signal.shape)

    @cached_property
    def sinr(self) -> Real:
        """γ of equation (12)."""
        return self.signal / (1 + self.talk.row_sums())

    def by_link(self, vector: Real) -> Real:
        """Return a vector over all streams as (trial, link, stream in any subband)."""
        return vector.reshape(len(vector), self.beams.shape[1] // self.subbands, -1)

    def _amplitudes(self, powers: Real) -> Real:
        return np.sqrt(powers).reshape(*self.beams.shape[:2], 1, -1)

    def scaled(self, factors: Real) -> Complex:
        """Return the beams with each stream's power multiplied by its factor."""
        return self.beams * self._amplitudes(factors)

    def repowered(self, factors: Real) -> "Reception":
        """Return what the same receivers make of the scaled beams."""
        talk = replace(self.talk, values=self.talk.values * factors[:, self.talk.columns])
        return replace(self, beams=self.scaled(factors), signal=self.signal * factors, talk=talk)

    def loop(self, sinr: Real) -> Nonnegative:
        """Return a matrix similar to DΨ. The SINRs can be had only if its radius is below one."""
        return self.talk.rows_scaled(stacks.ratio(sinr, self.signal))

    def factors_for(self, sinr: Real) -> Real:
        """Return the factors on p that give these SINRs. Some are negative if none do."""
        demand = stacks.ratio(sinr, self.signal)
        return np.where(demand > 0, self.loop(sinr).fixed_point(demand), 0.0)

    def dual_powers(self, costs: Real | None = None) -> Real:
        """Return q of (15). `costs` is p t†Ŵt, for a dual network whose noise is Ŵ."""
        prices = self.loop(self.sinr).transposed()
        solved = prices.fixed_point(self.powers if costs is None else costs)
        return np.maximum(stacks.ratio(self.sinr, self.signal) * solved, 0.0)

    def dual_beams(self, costs: Real | None = None) -> Complex:
        """Return the beams of the covariance transformation (18), in reverse stream order.

        The order is reversed because the dual network decodes the last stream first. Where
        noise is lost in rounding, (15) has no solution and the beams are zero.
        """
        powers = np.nan_to_num(self.dual_powers(costs), posinf=0.0)
        return (self.receivers * self._amplitudes(powers))[..., ::-1]

    def balanced(self, sinr: Real, budget: float) -> Real:
        """Return the factors on p that spend the budget with all SINRs one multiple of `sinr`.

        They are the dominant eigenvector of the extended coupling matrix (section IV-B).
        """
        loop, demand = self.loop(sinr), stacks.ratio(sinr, self.signal)
        shares, size = self.powers / budget, loop.size
        every, last = np.arange(size), np.full(size, size)
        spending = loop.rows_scaled(shares).transposed().row_sums()
        corner = (shares * demand).sum(axis=-1, keepdims=True)
        extended = Nonnegative(
            size + 1,
            np.concatenate([loop.rows, every, last, [size]]),
            np.concatenate([loop.columns, last, every, [size]]),
            np.concatenate([loop.values, demand, spending, corner], axis=-1),
        )
        factors = np.where(demand > 0, extended.dominant()[1][:, :size], 0.0)
        return stacks.ratio(factors, (shares * factors).sum(axis=-1, keepdims=True))


def receive(batch: Batch, beams: Complex) -> Reception:
    """Apply the MMSE-SIC receivers (8) to beams shaped (trial, link, tx antenna, stream).

    With S the whitened signal, last stream first, the filters are the columns of S times the
    inverse Cholesky factor of I + S†S.
    """
    trials, links, _, count = beams.shape
    whitener, arriving = batch.whitener(beams), stacks.product(batch.direct, beams)
    white = stacks.product(linalg.adjoint(whitener), arriving[..., ::-1])
    inverse = stacks.whitener(np.eye(count) + stacks.gram(linalg.adjoint(white)))
    filters = stacks.product(whitener, stacks.product(white, inverse))[..., ::-1]
    receivers = stacks.with_powers(filters, 1.0)

    edges, listening = batch.paths, linalg.adjoint(receivers)
    own = np.abs(stacks.product(listening, arriving)) ** 2
    others = np.abs(stacks.product(listening[:, edges.hearer], batch.leakage(beams))) ** 2
    earlier, later = np.triu_indices(count, 1)
    row, column = np.indices((count, count)).reshape(2, -1)
    firsts = count * np.arange(links)[:, None]
    talk = Nonnegative(
        links * count,
        np.append(firsts + earlier, firsts[edges.hearer] + row),
        np.append(firsts + later, firsts[edges.sender] + column),
        np.hstack([own[..., earlier, later].reshape(trials, -1), others.reshape(trials, -1)]),
    )
    signal = np.diagonal(own, 0, -2, -1).reshape(trials, -1)
    return Reception(beams, receivers, signal, talk, batch.subbands)
