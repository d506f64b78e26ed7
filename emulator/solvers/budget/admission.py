"""Admission control: which links to drop so that the rest fit in a power budget."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from emulator.solvers.centralised import Progress, Report, in_batches
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.problem.whitened_trials import Batch, Flags, Index
from emulator.solvers.request import Job, check_budget
from emulator.solvers.search.iteration import MAX_ITERATIONS, judged
from emulator.solvers.search.residuals import TOLERANCE
from emulator.solvers.search.starts_and_orders import (
    Found,
    reordered,
    replaced,
    run,
    search,
    unordered,
)
from emulator.solvers.solution import Solution
from emulator.solvers.variables import Record, labelled, recorded

CANDIDATES = 4
"""How many of the costliest links are tried for each drop."""
SCREENING_ITERATIONS, SCREENING_TOLERANCE = 300, 1e-3
"""Any α that is reached can be had, converged or not, so the search need not be exact."""


def admit(
    source: ProblemLike,
    power_budget: float,
    overrides: Mapping[str, Any] | None = None,
    *,
    optimize_order: bool = False,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    workers: int = 1,
    progress: Progress | None = None,
) -> Solution:
    """Return the least-power solution for links that fit in the budget at their full targets.

    Its `alpha` is FOP's α for all links, and `admitted` says which were kept. While α < 1, the
    link whose loss raises α most is dropped, from among those whose targets cost most (ν I⁰).
    Each dropped link is then offered a place again. The search is greedy, so a larger set may fit.

    >>> from emulator import Problem
    >>> solution = admit(Problem([[1, None], [None, 0.1]], target_bits=1), power_budget=2)
    >>> solution.admitted.tolist(), solution.power.round(9).tolist()
    ([[True, False]], [[1.0, 0.0]])
    """
    check_budget(power_budget)
    model = model_of(source, overrides)
    model.refuse_subbands("Admission control", "A power budget alone says what share fits.")
    job = Job(
        model,
        budget=power_budget,
        optimize_order=optimize_order,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    record = in_batches(_admitted, job, workers, progress)
    return Solution(labelled(job, record, "admission"), job.model)


def _admitted(job: Job, trials: range, report: Report) -> Record:
    model = job.model
    batch = (model.uncancelled if job.optimize_order else model.batch)(trials, job.budget)
    quick = replace(
        job,
        max_iterations=min(job.max_iterations, SCREENING_ITERATIONS),
        tolerance=max(job.tolerance, SCREENING_TOLERANCE),
    )

    def fits(found: Found, kept: Flags, some: Any) -> Flags:
        idle = ~(batch.targets[some] * kept).any(axis=-1)
        return idle | (found.outcome.alpha >= 1 - job.tolerance)

    def attempt(effort: Job, some: Index, kept: Flags) -> Found:
        orders = model.orders if job.optimize_order else None
        return search(_only(batch.take(some), kept), job.algorithm, effort.effort, orders)

    everyone, kept = np.arange(len(batch)), ~batch.dead
    best = attempt(job, everyone, kept)
    alpha = np.where(batch.dead.any(axis=-1), 0.0, best.outcome.alpha)
    drops: list[tuple[Index, Index]] = []
    while len(short := np.flatnonzero(~fits(best, kept, everyone))):
        report(len(batch) - len(short))
        live = kept[short] & (batch.targets[short] > 0)
        costs = np.where(live, best.outcome.levels[short] * batch.targets[short], -1.0)
        links = np.argsort(-costs, axis=-1, kind="stable")[:, :CANDIDATES]
        links = np.where(np.take_along_axis(live, links, axis=-1), links, links[:, :1])
        some = np.repeat(short, links.shape[1])
        tried = attempt(
            quick, some, kept[some] & (np.arange(kept.shape[1]) != links.reshape(-1, 1))
        )
        choice = tried.outcome.alpha.reshape(links.shape).argmax(axis=-1)
        chosen = np.arange(len(short)) * links.shape[1] + choice
        drops.append((short, links.ravel()[chosen]))
        kept[drops[-1]], best = False, replaced(best, short, tried, chosen)
    for (some, links), (later, _) in reversed(list(pairwise(drops))):
        # A trial's last drop is not offered again: it has just failed to fit.
        some, links = later, links[np.isin(some, later)]
        offer = kept[some] | (np.arange(kept.shape[1]) == links[:, None])
        tried = attempt(quick, some, offer)
        taken = fits(tried, offer, some)
        kept[some[taken]], best = offer[taken], replaced(best, some[taken], tried, taken)
    return _least_power(job, _only(batch, kept), trials, best) | {
        "alpha": alpha,
        "admitted": kept,
        "zero_channel": batch.dead,
    }


def _least_power(job: Job, batch: Batch, trials: range, fitting: Found) -> Record:
    """Solve SPMP from the beams that fit, and keep those beams wherever that does worse."""
    batch, orders, beams = replace(batch, budget=None), job.model.orders, fitting.outcome.beams
    if job.optimize_order and orders is not None:
        found = reordered(batch, orders, job.algorithm, beams, job.effort, fitting.places)
        before = batch.coupled(orders.heard(batch.edges, fitting.places))
    else:
        found, before = unordered(run(batch, job.algorithm, beams, job.effort)), batch
    fallback = fitting._replace(outcome=judged(before, beams, 0, job.tolerance))
    costly = found.outcome.cost > fallback.outcome.cost * (1 + 10 * job.tolerance)
    worse = np.flatnonzero(costly | (found.outcome.rate > job.tolerance))
    return recorded(job, batch, trials, replaced(found, worse, fallback, worse))


def _only(batch: Batch, kept: Flags) -> Batch:
    return replace(batch, wanted=batch.wanted * kept)
