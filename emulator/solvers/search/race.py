"""Many starts on a rate objective: all climb a little way, and the best goes on to the top.

At high SNR a climb creeps, and stays near whichever alignment it first falls into. So most starts
begin at a lower SNR, which rises in stages to the true one.
"""

from dataclasses import replace

import numpy as np

from channels.linalg import Complex
from channels.randomness import Stream
from emulator.solvers.algorithms import ascent, prices
from emulator.solvers.algorithms.catalogue import PR1
from emulator.solvers.problem import stacks
from emulator.solvers.problem.orders import Orders
from emulator.solvers.problem.whitened_trials import Batch, Flags, Index
from emulator.solvers.search.climbing import allowed_streams, climb, usual_beams
from emulator.solvers.search.iteration import Effort
from emulator.solvers.search.starts_and_orders import (
    Found,
    keeping_better,
    reordered,
    some_of,
    unordered,
)

FIRST_SNR, STAGES, STAGE_ITERATIONS = 300.0, 3, 20
"""The median link's SNR in the first stage, if the true one is higher, and the stages' size."""
HEAT_ITERATIONS = 60
QUIET_DB = 30.0
"""How far below the others a start may put a link."""
PLAIN, LONE = 1, 2
"""The two starts that begin at the true SNR."""


def race(
    batch: Batch, effort: Effort, orders: Orders | None, starts: int, stream: Stream, together: int
) -> Found:
    """Return the best point of each trial. With `orders`, the batch has all of its edges.

    The first start always goes on too, so that more starts never give less than one.
    """
    trials, count = np.arange(len(batch)), len(batch)
    brief = Effort(min(HEAT_ITERATIONS, effort.max_iterations), effort.tolerance)

    def attempt(some: Batch, beams: Complex, effort: Effort, places: Index | None) -> Found:
        if orders is None:
            return unordered(climb(some, beams, effort))
        return reordered(some, orders, PR1, beams, effort, places)

    heats: list[Found] = []
    for begin in range(0, starts, together):
        group = np.arange(begin, min(begin + together, starts))
        many = batch if len(group) == 1 else batch.take(np.tile(trials, len(group)))
        beams = np.concatenate([_beams(batch, int(start), stream) for start in group])
        given = (
            many if orders is None else many.coupled(orders.heard(many.edges, orders.given[None]))
        )
        beams = _eased_in(given, beams, np.repeat(~np.isin(group, (PLAIN, LONE)), count), brief)
        found = attempt(many, beams, brief, None)
        for part in np.arange(len(many)).reshape(len(group), count):
            one = some_of(found, part)
            heats = (
                [heats[0], keeping_better(batch, heats[1], trials, one, brief)]
                if heats
                else [one] * 2
            )
        if effort.report is not None:
            effort.report(count * int(group[-1] + 1) // (2 * starts))
    first, best = heats
    rivals = np.flatnonzero(best.outcome.cost < first.outcome.cost)
    final = attempt(
        batch.take(np.append(trials, rivals)) if len(rivals) else batch,
        np.concatenate([first.outcome.beams, best.outcome.beams[rivals]]),
        effort._replace(report=None),
        np.concatenate([first.places, best.places[rivals]]),
    )
    kept, others = some_of(final, trials), some_of(final, count + np.arange(len(rivals)))
    return keeping_better(batch, kept, rivals, others, effort)


def _beams(batch: Batch, start: int, stream: Stream) -> Complex:
    """Return the usual beams, or those that favour the link that is best alone, or random ones.

    Every second random start has random powers too, for the best point often has silent links.
    All subbands share the draws, so that a repeated channel gives the flat answer.
    """
    if start <= PLAIN:
        return usual_beams(batch)
    links, allowed = batch.edges.links, allowed_streams(batch)
    if start == LONE:
        snr = batch.pooled(batch.lone_modes.gains) * prices.goal_of(batch).caps[:, None]
        best = (np.log1p(snr).sum(axis=-1) * prices.weights(batch)).argmax(axis=-1)
        faint = np.sqrt(10 ** (-QUIET_DB / 10) / (1 + snr.max(axis=(1, 2))))
        factors = np.where(np.arange(links) == best[:, None], 1.0, faint[:, None])
        return batch.scaled(usual_beams(batch), factors)
    stream = stream.child("start", start)
    mix = stream.child("beams").complex_normal(links, batch.direct.shape[2], allowed.shape[-1])
    mix = batch.spread(mix)
    beams = stacks.with_powers(stacks.product(batch.reverse.direct, mix), 1.0) * allowed
    quiet = stream.child("power").uniform(links) * (start % 2)
    quiet -= quiet.min(axis=-1, keepdims=True)
    return batch.scaled(ascent.within_caps(batch, beams, True), 10 ** (-QUIET_DB / 20 * quiet))


def _eased_in(batch: Batch, beams: Complex, wanted: Flags, effort: Effort) -> Complex:
    """Return where the wanted trials get to at SNRs that rise towards the true one."""
    strongest = batch.pooled(batch.lone_modes.gains).max(axis=-1)
    excess = np.median(strongest * prices.goal_of(batch).caps, axis=-1) / FIRST_SNR
    if not (wanted := wanted & (excess > 1)).any():
        return beams
    some, effort = batch.take(wanted), Effort(min(STAGE_ITERATIONS, effort.max_iterations))
    for stage in range(STAGES):
        fade = excess[wanted, None, None, None] ** ((stage / STAGES - 1) / 2)
        faded = replace(some, direct=some.direct * fade, cross=some.cross * fade)
        beams[wanted] = climb(faded, beams[wanted], effort).beams
    return beams
