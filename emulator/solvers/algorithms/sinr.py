"""The SINR-based Algorithms A and B (section IV-B).

Link l has Rank(H[l, l]) streams, which all aim at the same SINR (Theorem 4).
"""

import numpy as np

from channels.linalg import Complex, Real
from emulator.solvers.algorithms import polite
from emulator.solvers.algorithms.polite import State
from emulator.solvers.algorithms.streams import Reception, receive
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch, Flags
from nodes.waterfilling import LARGEST_LOG_SNR


def start(batch: Batch, beams: Complex | None = None) -> State:
    """Begin with streams of equal power that each mix all of their link's directions.

    The singular vectors themselves are a trap: the algorithms never leave them (Remark 1).
    """
    used = _used(batch)
    counts, place = used.sum(axis=-1), np.arange(used.shape[-1])
    turns = np.outer(place, place) * stacks.ratio(1.0, counts)[..., None, None]
    mixing = np.exp(-2j * np.pi * turns) * used[..., None, :] * used[..., None]
    beams = stacks.product(batch.lone_modes.directions if beams is None else beams, mixing)
    powers = batch.lone_power
    if batch.budget is not None:
        powers = stacks.ratio(batch.budget * powers, powers.sum(axis=-1, keepdims=True))
    beams = stacks.with_powers(beams, stacks.ratio(powers, counts)[..., None])
    return polite.plain_state(batch, beams)


def step_b(batch: Batch, state: State) -> State:
    """In each direction: take the MMSE-SIC receivers, apply (23) or (24), and cross by (15)."""
    beams, aims = state.beams, _aims(batch, state.alpha)
    for side, order in ((batch, 1), (batch.reverse, -1)):
        heard = receive(side, beams)
        factors = stacks.ratio(aims[..., ::order].reshape(heard.sinr.shape), heard.sinr)
        beams = heard.repowered(factors).dual_beams()
        beams = polite.held_down(batch, beams, polite.NOISELESS, polite.CEILING)
    return state._replace(beams=beams)


def step_a(batch: Batch, state: State) -> State:
    """In each direction: take the MMSE-SIC receivers, balance the SINRs, and cross by (15).

    As printed, the algorithm ends on the ray of the target rates only if α = 1 (Remark 1). So
    the SINR targets are those of α times the rates, and α follows what has been achieved.
    """
    beams, alpha = state.beams, state.alpha
    for side, order in ((batch, 1), (batch.reverse, -1)):
        heard = receive(side, beams)
        aims = _aims(batch, alpha)[..., ::order].reshape(heard.sinr.shape)
        heard = heard.repowered(heard.balanced(aims, batch.budget or 0.0))
        beams, alpha = heard.dual_beams(), reachable_alpha(heard, batch.targets)
    return state._replace(beams=beams, alpha=alpha)


def reachable_alpha(heard: Reception, targets: Real) -> Real:
    """Return the α at which the present total power would put all links, to first order.

    It is the mean of I/I⁰ with each link weighted by the power that its target costs.
    """
    sinr = heard.sinr
    levels = stacks.ratio(heard.dual_powers() * heard.signal * (1 + sinr), sinr**2)
    nats = heard.by_link(np.log1p(sinr))
    rates, costs = nats.sum(axis=-1), (heard.by_link(levels) * nats).sum(axis=-1)
    return stacks.ratio(costs.sum(axis=-1), stacks.ratio(costs * targets, rates).sum(axis=-1))


def _used(batch: Batch) -> Flags:
    return (batch.lone_modes.gains > 0) & (batch.targets > 0)[..., None]


def _aims(batch: Batch, alpha: Real) -> Real:
    used = _used(batch)
    nats = stacks.ratio(alpha[:, None] * batch.targets, used.sum(axis=-1))
    return np.expm1(np.minimum(nats, LARGEST_LOG_SNR))[..., None] * used
