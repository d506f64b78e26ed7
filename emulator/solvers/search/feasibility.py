"""Aids for a trial that converges slowly, and the evidence on which it is called infeasible.

Near the edge of feasibility the powers creep, so they are solved for outright. At high SNR the
beams creep along a valley, so they are given momentum. Neither aid moves a fixed point.

For fixed beams and receivers, some powers meet the targets exactly when the loop gain, the
spectral radius of DΨ, is below one. Noise plays no part in that, so neither high power nor slow
growth can mislead it. A trial is suspected when its loop gain has stopped falling at one or
more. It then goes on at a power where noise is lost in rounding, so that the beams do nothing
but avoid interference, and is given up if the loop gain stops falling there too.
"""

from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.algorithms import polite
from emulator.solvers.algorithms.polite import State
from emulator.solvers.algorithms.sinr import reachable_alpha
from emulator.solvers.algorithms.streams import Reception, receive
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch, Flags
from nodes.waterfilling import LARGEST_LOG_SNR

EDGE = 1e-12
"""A loop gain within this of one cannot be told from one."""
SETBACK = 1e-10
"""A relative loss that rounding does not explain."""


class Momentum(NamedTuple):
    """The beams at the last check, those from which the trial went on, its streak and its cost."""

    arrived: Complex
    departed: Complex
    streak: Real
    cost: Real

    @classmethod
    def at_rest(cls, beams: Complex) -> "Momentum":
        """Return no momentum, and a cost that keeps the first check from gaining any."""
        return cls(beams, beams, np.zeros(len(beams)), np.full(len(beams), -np.inf))


def sinr_for(heard: Reception, targets: Real) -> Real:
    """Return the SINRs that meet the targets with each link's rate split as it is now."""
    nats = heard.by_link(np.log1p(heard.sinr))
    shares = stacks.ratio(nats, nats.sum(axis=-1, keepdims=True))
    wanted = np.minimum(shares * targets[..., None], LARGEST_LOG_SNR)
    return np.expm1(wanted).reshape(heard.sinr.shape)


def repowered(batch: Batch, beams: Complex) -> tuple[Complex, Flags]:
    """Return the beams with the powers that solve the problem along them, and where any do."""
    heard = receive(batch, beams)
    if batch.budget is None:
        sinr = sinr_for(heard, batch.targets)
        factors = heard.factors_for(sinr * (1 + EDGE))
    else:
        sinr = sinr_for(heard, reachable_alpha(heard, batch.targets)[:, None] * batch.targets)
        factors = heard.balanced(sinr, batch.budget)
    possible = (np.isfinite(factors) & ((factors > 0) | (sinr == 0))).all(axis=-1)
    possible &= (heard.by_link(sinr).any(axis=-1) | (batch.targets == 0)).all(axis=-1)
    if batch.budget is None:
        factors = heard.factors_for(sinr)
    return heard.scaled(np.where(possible[:, None], np.maximum(factors, 0.0), 1.0)), possible


def pushed(batch: Batch, beams: Complex, cost: Real, momentum: Momentum) -> tuple[Momentum, Flags]:
    """Extrapolate from the last check by Nesterov's rule, and stop when that stops helping.

    Return the new momentum, whose `departed` beams are to be used, and where they can meet the
    targets. `cost` is the objective, lower being better.
    """
    stride = beams - aligned(momentum.arrived, beams)
    pull = beams - aligned(momentum.departed, beams)
    agreement = stacks.ratio(batch.summed((stride.conj() * pull).real), batch.power(beams))
    helping = (agreement.sum(axis=-1) > 0) & (cost - SETBACK * np.abs(cost) <= momentum.cost)
    streak = np.where(helping, momentum.streak + 1, 0.0)
    weight = (streak / (streak + 3))[:, None, None, None]
    onward, possible = repowered(batch, beams + weight * stride)
    onward = np.where(possible[:, None, None, None], onward, beams)
    return Momentum(beams, onward, streak * possible, cost), possible


def aligned(beams: Complex, reference: Complex) -> Complex:
    """Return the beams of the same covariance that lie nearest to the reference."""
    left, _, right = np.linalg.svd(stacks.product(linalg.adjoint(beams), reference))
    return stacks.product(beams, stacks.product(left, right))


PROGRESS = 0.01
"""The share of its logarithm that the loop gain must lose to count as falling."""
PATIENCE = 6
"""Checks in a row without that."""


class Watch(NamedTuple):
    """For each trial: whether its targets were ever within reach, and how its loop gain fares."""

    feasible: Flags
    noiseless: Flags
    lowest: Real
    mark: Real
    idle: Real

    @classmethod
    def fresh(cls, trials: int) -> "Watch":
        """Return a watch that has seen nothing."""
        no, unknown = np.zeros(trials, dtype=bool), np.full(trials, np.inf)
        return cls(no, no, unknown, unknown, np.zeros(trials))

    def seeing(self, batch: Batch, beams: Complex, possible: Flags) -> "Watch":
        """Return the watch after one more check. `possible` is where the beams can do the job."""
        feasible, gain = self.feasible | possible, np.zeros(len(batch))
        if not feasible.all():
            gain[~feasible] = loop_gain(batch.take(~feasible), beams[~feasible])
        lowest = np.fmin(self.lowest, gain)
        idle = (gain >= 1 - 2 * EDGE) & (lowest >= self.mark ** (1 - PROGRESS) - 2 * EDGE)
        mark = np.where(idle, self.mark, lowest)
        return Watch(feasible, self.noiseless, lowest, mark, (self.idle + 1) * idle)

    @property
    def stalled(self) -> Flags:
        """Where the loop gain has stopped falling."""
        return self.idle >= PATIENCE


def loop_gain(batch: Batch, beams: Complex) -> Real:
    """Return the spectral radius of DΨ at the targets, shaped (trial,)."""
    heard = receive(batch, beams)
    return heard.loop(sinr_for(heard, batch.targets)).dominant()[0]


def without_noise(batch: Batch, state: State, watch: Watch) -> tuple[State, Watch]:
    """Raise the power of the stalled trials, in both directions, until noise is negligible."""
    stalled, largest = watch.stalled, polite.excess(batch, state.beams).max(axis=-1)
    boost = np.where(stalled, polite.NOISELESS / np.clip(largest, 1.0, polite.NOISELESS), 1.0)
    root = np.sqrt(boost)[:, None, None, None]
    return (
        State(state.beams * root, state.alpha, state.reverse_whitener / root),
        watch._replace(noiseless=watch.noiseless | stalled, idle=watch.idle * ~stalled),
    )
