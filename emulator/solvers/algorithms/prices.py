"""A rate objective at some beams: its value, its gradient and its KKT conditions.

With w the worth of one more nat on a link, its receiver answers with the reverse covariance
w(Ω⁻¹ - Q⁻¹), where Q = Ω + HΣH†. What a transmitter hears of the other links' answers is A, the
price of its interference. With μ the price of its cap, a point is stationary when every link
water-fills Ω^(-1/2) H (A + μI)^(-1/2) at the level w, over as many modes as it may have streams.
"""

from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.solvers.problem import stacks
from emulator.solvers.problem.goal import FAIR, Goal, geometric_mean
from emulator.solvers.problem.whitened_trials import Batch

LEAST_PRICE = 1e-14
"""The share of the other prices that rounding cannot tell from a free cap."""


class Point(NamedTuple):
    """Beams B, with all that follows from them. The objective changes by 2 Re Tr(gradient† dB).

    `value` is the weighted sum of the rates, or their weighted geometric mean, shaped (trial,).
    `rates`, `worth` (w), `reverse_power` and `stake` are (trial, link). The stake is what the
    link's own rate would add to the objective for a relative rise in its power.
    """

    beams: Complex
    value: Real
    rates: Real
    worth: Real
    stake: Real
    reverse_power: Real
    sinr: Real
    whitener: Complex
    price: Complex
    gradient: Complex


class Conditions(NamedTuple):
    """Three residuals, shaped (trial,), the level w/μ, (trial, link), and the polite beams.

    `structure` is the Lagrangian's gradient on the worst link, whitened by A + μI, over the root
    of the largest stake. `rate` is the most nats by which a stream differs from water-filling,
    which exposes a silent stream that ought to speak. `power` is the larger of the share by which
    a cap is broken and the worth of unspent power over the largest stake.
    """

    structure: Real
    rate: Real
    power: Real
    levels: Real
    polite: Complex


def goal_of(batch: Batch) -> Goal:
    """Return the goal of a batch that has one."""
    assert batch.goal is not None
    return batch.goal


def caps(batch: Batch) -> Real:
    """Return the cap of each link's transmitter on its sum over the subbands, shaped (link,)."""
    return goal_of(batch).caps * batch.subbands


def at_node(batch: Batch, a: Complex, b: Complex) -> Real:
    """Return Re Tr(A†B), summed over each link's transmitter, shaped (trial, link)."""
    return goal_of(batch).at_node(batch.summed(a.real * b.real + a.imag * b.imag))


def weights(batch: Batch) -> Real:
    """Return the weights, (trial, link), with 0 for a link that can have no rate."""
    return goal_of(batch).weights * (batch.power(batch.direct) > 0)


def evaluated(batch: Batch, beams: Complex) -> Point:
    """Return the point at some beams."""
    whitener = batch.whitener(beams)
    white = stacks.product(linalg.adjoint(whitener), stacks.product(batch.direct, beams))
    sinr, turn = stacks.eigenmodes(white)
    rates, worth = batch.summed(np.log1p(sinr)), weights(batch)
    if goal_of(batch).kind == FAIR:
        value = geometric_mean(rates, worth)
        worth = stacks.ratio(worth * stacks.ratio(value, worth.sum(axis=-1))[:, None], rates)
    else:
        value = (worth * rates).sum(axis=-1)
    shares = batch.spread(worth)[..., None] / (1 + sinr)
    turn = turn * np.sqrt(shares)[..., None, :]
    reverse = stacks.product(whitener, stacks.product(white, turn))
    price = batch.reverse.interference(reverse, noise=0.0)
    own = stacks.product(batch.reverse.direct, stacks.product(reverse, linalg.adjoint(turn)))
    gradient = own - stacks.product(price, beams)
    stake = batch.summed(shares * sinr)
    return Point(
        beams, value, rates, worth, stake, batch.power(reverse), sinr, whitener, price, gradient
    )


def priced_whitener(batch: Batch, point: Point, cap_price: Real) -> Complex:
    """Return (A + μI)^(-1/2), for μ shaped (trial, link)."""
    usual = stacks.ratio(point.stake.max(axis=-1, keepdims=True), caps(batch))
    least = LEAST_PRICE * (stacks.trace(point.price) + batch.spread(usual))
    floor = np.maximum(batch.spread(cap_price), least)
    floor = np.where(floor > 0, floor, np.finfo(float).tiny ** 0.25)
    return stacks.whitener(point.price + floor[..., None, None] * np.eye(point.price.shape[-1]))


def conditions(batch: Batch, point: Point) -> Conditions:
    """Measure a point against the KKT conditions, with μ taken from its own gradient."""
    beams, cap = point.beams, caps(batch)
    cap_price = stacks.ratio(np.maximum(at_node(batch, beams, point.gradient), 0.0), cap)
    own, largest = priced_whitener(batch, point, cap_price), point.stake.max(axis=-1)
    pull = point.gradient - batch.scaled(beams, cap_price)
    pull = stacks.product(linalg.adjoint(own), pull)
    structure = np.sqrt(stacks.ratio(batch.power(pull).max(axis=-1), largest))

    modes = batch.modes(point.whitener, own)
    gaps = np.log(np.maximum(batch.spread(point.worth)[..., None] * modes.gains, 1.0))
    gaps[..., : point.sinr.shape[-1]] -= np.log1p(point.sinr)
    rate = np.abs(gaps).max(axis=(1, 2))
    starved = (point.value == 0) & weights(batch).any(axis=-1)

    spent = at_node(batch, beams, beams)
    unspent = stacks.ratio(cap_price * np.maximum(cap - spent, 0.0), largest[:, None])
    broken = spent / cap - 1
    binds = (broken > -1e-3) & (cap_price > 0)
    return Conditions(
        structure,
        np.where(starved, np.maximum(rate, 1.0), rate),
        np.maximum(unspent, broken).max(axis=-1),
        np.where(binds, stacks.ratio(point.worth, cap_price), np.nan),
        batch.beams_at(modes, point.worth),
    )
