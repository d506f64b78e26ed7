"""Beyond one run of an algorithm: second opinions, Algorithm O (Table V), and random starts."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from channels.linalg import Complex
from channels.randomness import Stream
from emulator.solvers.algorithms import polite
from emulator.solvers.algorithms.catalogue import ALGORITHMS, PR1, Algorithm
from emulator.solvers.problem import stacks
from emulator.solvers.problem.orders import Orders
from emulator.solvers.problem.whitened_trials import Batch, Flags, Index
from emulator.solvers.search.climbing import climb
from emulator.solvers.search.damping import DAMPED
from emulator.solvers.search.iteration import Effort, Outcome, iterate, judged, overwritten, rows

RETRIES = 2
SHOWN_EXCESS = 1e6
"""A trial that is given up is shown with no link above this multiple of its lone power."""
START_SPREAD_DB = 20.0


def run(batch: Batch, algorithm: Algorithm, beams: Complex | None, effort: Effort) -> Outcome:
    """Return each trial's outcome. One is given up only if PR1, and other beams, fail on it too.

    Symmetric channels, such as identity matrices, can hold the first beams on a saddle. A batch
    with a rate objective has one algorithm, and is never given up.
    """
    if batch.goal is not None:
        return climb(batch, beams, effort)
    outcome = _steadily(batch, algorithm, beams, effort)
    effort = effort._replace(report=None)
    for retry in range(RETRIES if max(*batch.direct.shape[2:], batch.subbands) > 1 else 0):
        if len(trials := np.flatnonzero(outcome.given_up)):
            some, stream = batch.take(trials), Stream.from_seed(0).child("retry", retry)
            again = _steadily(some, algorithm, random_beams(some, stream), effort)
            better = ~(again.loop_gain >= outcome.loop_gain[trials])
            outcome = overwritten(outcome, trials[better], rows(again, better))
    if not (lost := outcome.given_up).any():
        return outcome
    some, last = batch.take(lost), rows(outcome, lost)
    if batch.subbands == 1 and (unsure := last.swung | (algorithm is not PR1)).any():
        last.loop_gain[unsure] = iterate(some.take(unsure), PR1, None, effort).loop_gain
    shown = judged(some, polite.held_down(some, last.beams, 1.0, SHOWN_EXCESS), 0, 0.0)
    shown = shown._replace(loop_gain=last.loop_gain, swung=last.swung, iterations=last.iterations)
    return overwritten(outcome, lost, shown)


def random_beams(batch: Batch, stream: Stream) -> Complex:
    """Return Gaussian beams, with powers spread above those that the links would need alone."""
    links, (_, _, antennas, columns) = batch.edges.links, batch.direct.shape
    beams = stream.child("beams").complex_normal(links, columns, min(antennas, columns))
    beams = batch.spread(beams) * (stacks.column_powers(batch.direct) > 0)[..., None]
    if batch.streams is not None:
        beams *= np.arange(beams.shape[-1]) < batch.spread(batch.streams[None])[..., None, None]
    powers = batch.lone_power * 10 ** (START_SPREAD_DB / 10 * stream.child("power").uniform(links))
    if batch.budget is not None:
        powers = batch.budget * stacks.ratio(powers, powers.sum(axis=-1, keepdims=True))
    return batch.scaled(beams, np.sqrt(stacks.ratio(powers, batch.power(beams))))


def _steadily(batch: Batch, algorithm: Algorithm, beams: Complex | None, effort: Effort) -> Outcome:
    """Iterate, and hand the trials in which PR1 swings to Algorithm B or, for FOP, A.

    On subbands they go to PR1 with more and more damping.
    """
    outcome = iterate(batch, algorithm, beams, effort, stop_swings=algorithm is PR1)
    swung, effort = outcome.swung, effort._replace(report=None)
    heirs = DAMPED if batch.subbands > 1 else [ALGORITHMS["b" if batch.budget is None else "a"]]
    for heir in heirs:
        if (some := outcome.swung).any():
            start = None if beams is None else beams[some]
            taken = iterate(batch.take(some), heir, start, effort, heir is not heirs[-1])
            outcome = overwritten(outcome, some, taken)
    return outcome._replace(swung=swung)


MOST_ORDERS = 50


class Found(NamedTuple):
    """The best outcome of each trial, and its orders if they were searched.

    `settled` is where those orders satisfy Theorem 11.
    """

    outcome: Outcome
    places: Index
    settled: Flags


def reordered(
    batch: Batch,
    orders: Orders,
    algorithm: Algorithm,
    beams: Complex | None,
    effort: Effort,
    first: Index | None = None,
) -> Found:
    """Run Algorithm O on a batch that has all of its edges, from the given or `first` places.

    A trial stops at an order that it has had before. Unless that is the order it has just had,
    it is cycling, and keeps the best that it has seen.
    """
    trials = np.arange(len(batch))
    places = np.tile(orders.given, (len(batch), 1, 1)) if first is None else first
    seen: list[set[bytes]] = [set() for _ in trials]
    best = None
    for _ in range(MOST_ORDERS):
        some = batch.take(trials).coupled(orders.heard(batch.edges, places))
        outcome = run(some, algorithm, None if beams is None else beams[trials], effort)
        onward = np.array(list(map(orders.improved, places, outcome.levels)))
        found = Found(outcome, places, outcome.converged & (onward == places).all(axis=(1, 2)))
        best = found if best is None else keeping_better(batch, best, trials, found, effort)
        for trial, order in zip(trials, places, strict=True):
            seen[trial].add(order.tobytes())
        new = [order.tobytes() not in seen[t] for t, order in zip(trials, onward, strict=True)]
        trials, places = trials[new], onward[new]
        if not len(trials):
            break
    assert best is not None
    return best


def search(
    batch: Batch,
    algorithm: Algorithm,
    effort: Effort,
    orders: Orders | None = None,
    starts: Iterable[Complex] = (),
    together: int = 1,
) -> Found:
    """Return the best outcome from the algorithm's own start and some other beams.

    With `orders`, each runs Algorithm O. So many `together` share a batch, which saves time when
    there are few trials.
    """

    def attempt(batch: Batch, beams: Complex | None) -> Found:
        if orders is not None:
            return reordered(batch, orders, algorithm, beams, effort)
        return unordered(run(batch, algorithm, beams, effort))

    best, trials, waiting = attempt(batch, None), np.arange(len(batch)), iter(starts)
    while group := list(islice(waiting, together)):
        found = attempt(batch.take(np.tile(trials, len(group))), np.concatenate(group))
        for part in np.arange(len(group) * len(batch)).reshape(len(group), -1):
            best = keeping_better(batch, best, trials, some_of(found, part), effort)
    return best


def unordered(outcome: Outcome) -> Found:
    """Return an outcome whose orders were not searched."""
    trials = len(outcome.cost)
    return Found(outcome, np.zeros((trials, 0), dtype=np.intp), np.zeros(trials, dtype=bool))


def some_of(found: Found, trials: Index) -> Found:
    """Return what was found in some of the trials."""
    return Found(rows(found.outcome, trials), found.places[trials], found.settled[trials])


def replaced(found: Found, trials: Index, other: Found, chosen: Any) -> Found:
    """Return what was found, with some trials replaced by the chosen rows of another."""
    places, settled = found.places.copy(), found.settled.copy()
    places[trials], settled[trials] = other.places[chosen], other.settled[chosen]
    return Found(overwritten(found.outcome, trials, rows(other.outcome, chosen)), places, settled)


def keeping_better(batch: Batch, best: Found, trials: Index, other: Found, effort: Effort) -> Found:
    """Prefer an answer that meets the targets, then a lower cost, then a certified one."""
    tolerance = effort.tolerance

    def standing(outcome: Outcome) -> Index:
        usable = (np.maximum(outcome.rate, outcome.power) <= tolerance) | (batch.goal is not None)
        return np.where(outcome.given_up, 0, 1 + usable)

    old, new = rows(best.outcome, trials), other.outcome
    level = standing(new) == standing(old)
    tied = np.abs(new.cost - old.cost) <= tolerance * np.abs(old.cost)
    proof = 1 * new.converged + other.settled - old.converged - best.settled[trials]
    cheaper = np.where(tied & (proof != 0), proof > 0, new.cost < old.cost)
    nearer = np.where(new.alpha == old.alpha, new.rate < old.rate, new.alpha > old.alpha)
    ahead = np.choose(standing(old), [new.loop_gain < old.loop_gain, nearer, cheaper])
    better = np.where(level, ahead, standing(new) > standing(old))
    return replaced(best, trials[better], other, better)
