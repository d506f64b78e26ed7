"""The least power of a MAC or BC over all orders and time sharing: OSPMP (33), by CVXPY.

The targets lie in a MAC's capacity region if log|I + Σ HΣH†|, summed over each subset of the
links, reaches that subset's total target. A BC is solved as its dual MAC (Theorem 1). Few
subsets bind, so the program starts with one chain of them and gains those that its answer breaks.
"""

import warnings
from collections.abc import Mapping
from functools import lru_cache
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np

from channels import linalg
from channels.errors import InputError
from channels.linalg import Complex, Real
from emulator.solvers.algorithms.catalogue import PR1
from emulator.solvers.centralised import Progress, Report, in_batches
from emulator.solvers.evidence.capacity import capacities
from emulator.solvers.problem import stacks
from emulator.solvers.problem.goal import FAIR
from emulator.solvers.problem.orders import Orders
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.problem.structure import Model
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.request import Job
from emulator.solvers.search.iteration import Effort
from emulator.solvers.search.starts_and_orders import reordered
from emulator.solvers.variables import Record

MOST_LINKS, MOST_ANTENNAS = 12, 16
SHORTFALL = 1e-7
"""The share of a subset's target by which it may be missed."""
MISSING = 'The convex optimum needs CVXPY. Install it with: pip install "bmac-emulator[convex]"'


def available() -> bool:
    """Say whether the `convex` extra is installed."""
    return find_spec("cvxpy") is not None


def convex_optimum(
    source: ProblemLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    workers: int = 1,
    progress: Progress | None = None,
) -> Real:
    """Return the least total power that any scheme needs on a MAC or BC, shaped (trial,).

    This is the paper's "MSP". The problem's own Φ plays no part. With weights it is the least
    Σ Tr(ΣŴ). It is infinite where a link with a target has a zero channel, and NaN, with a
    warning, where the convex solver fails.

    Under the sum-rate objective it is the weighted sum capacity in bits, within the caps.
    """
    model = model_of(source, overrides)
    check_convex(model)
    optimum = in_batches(_optima, Job(model), workers, progress)["optimum"]
    if failed := np.isnan(optimum).sum():
        warnings.warn(f"The convex solver failed in {failed} trials, which are NaN.", stacklevel=2)
    return optimum


def check_convex(model: Model) -> None:
    """Refuse, before any long work, a model whose convex optimum cannot be found."""
    antennas = max(model.rx_antennas.max(), model.tx_antennas.max())
    model.refuse_subbands("The convex optimum", "Solve with optimize_order instead.")
    if model.goal is not None and model.goal.kind == FAIR:
        raise InputError(
            "The convex optimum is the least power or the sum capacity, and not the proportional "
            'fair point. Set objective.kind = "sum-rate", or solve with many starts.'
        )
    if model.streams is not None:
        raise InputError(
            "streams: a limit on them is not convex. Remove it to get the convex optimum, which "
            "bounds the limited problem too."
        )
    _as_mac(model.uncancelled(range(1)))
    if len(model.links) > MOST_LINKS or antennas > MOST_ANTENNAS:
        raise InputError(
            f"The convex optimum takes up to {MOST_LINKS} links and {MOST_ANTENNAS} antennas at a "
            "node. For more, solve with optimize_order: an order that settles is optimal."
        )
    if not available():
        raise InputError(MISSING)


def optima(batch: Batch, report: Report | None = None) -> Real:
    """Return the optimum of each trial of a MAC or BC that has all of its edges."""
    batch = _as_mac(batch)
    links = batch.edges.links
    places = np.array([np.full(links, -1), np.arange(links)])
    node = np.array([np.arange(links), np.full(links, links)])
    last = np.array([np.full(links, -1), np.full(links, links - 1)])
    orders = Orders(node, last, places, np.zeros((2, links), dtype=bool))
    # A rough answer only scales the program and picks its first subsets.
    rough = reordered(batch, orders, PR1, None, Effort(20, 0.1))
    found = np.full(len(batch), np.inf)
    for trial in np.flatnonzero(~batch.dead.any(axis=-1)):
        order = np.argsort(-rough.places[trial, 1])
        order = order[batch.targets[trial, order] > 0]
        beams = rough.outcome.beams[trial, order]
        found[trial] = _optimum(batch.direct[trial, order], batch.targets[trial, order], beams)
        if report is not None:
            report(int(trial) + 1)
    return found


def _optima(job: Job, trials: range, report: Report) -> Record:
    batch = job.model.uncancelled(trials)
    if batch.goal is None:
        return {"optimum": optima(batch, report)}
    return {"optimum": capacities(_as_mac(batch), report)}


def _as_mac(batch: Batch) -> Batch:
    """Return the batch if all links share a receiver, or its dual if they share a transmitter."""
    links = batch.edges.links
    for side in (batch, batch.reverse) if len(batch.edges) == links * (links - 1) else ():
        error = stacks.power(side.cross - side.direct[:, side.edges.sender])
        one_cap = side is batch or batch.goal is None or not batch.goal.node.any()
        if one_cap and (error <= 1e-24 * stacks.power(side.cross)).all():
            return side
    raise InputError(
        "The convex optimum exists only for a MAC or a BC: all links share one receiver and its "
        "noise, or one transmitter and its weights. For other networks, solve with many starts."
    )


def _optimum(channels: Complex, nats: Real, rough: Complex) -> float:
    """Solve one MAC, whose links come in the reverse of a likely decoding order."""
    if not len(nats):
        return 0.0
    costs = linalg.power(rough)
    guess = linalg.gram(channels @ rough)
    _, directions = linalg.eigenmodes(channels)
    scaled = channels @ directions * np.sqrt(costs)[:, None, None]
    every = np.array(list(product((0, 1), repeat=len(nats)))[1:])
    subsets = [tuple(row) for row in np.tri(len(nats), dtype=int).tolist()]
    while True:
        program = _program(tuple(sorted(subsets)), *scaled.shape[1:])
        shares = program.solve(scaled, guess, nats, costs / costs.sum())
        if shares is None:
            return np.nan
        received = np.tensordot(every, scaled @ shares @ linalg.adjoint(scaled), axes=1)
        reached = np.log1p(np.maximum(np.linalg.eigvalsh(received), 0.0)).sum(axis=-1)
        missed = 1 - reached / (every @ nats)
        broken = [tuple(every[n].tolist()) for n in np.argsort(-missed) if missed[n] > SHORTFALL]
        new = [subset for subset in broken if subset not in subsets]
        if not new:
            total = float(costs @ stacks.trace(shares))
            return total if missed.max() <= 100 * SHORTFALL else np.nan
        subsets += new[: len(nats)]


@lru_cache(maxsize=128)
def _program(subsets: tuple[tuple[int, ...], ...], rows: int, columns: int) -> Any:
    from emulator.solvers.evidence.convex_program import Program

    return Program(subsets, rows, columns)
