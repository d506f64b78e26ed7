"""Solving every trial of a problem, batch by batch."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from channels.errors import InputError
from channels.linalg import Complex, use_kernels
from channels.randomness import Stream
from emulator.solvers.algorithms.itree import InterferenceLoop
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.problem.structure import NATS_PER_BIT
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.request import RATE_WORK, USUAL_STARTS, Job, chosen_algorithm, chosen_starts
from emulator.solvers.search import climbing, starts_and_orders
from emulator.solvers.search.iteration import MAX_ITERATIONS, trajectory
from emulator.solvers.search.race import race
from emulator.solvers.search.residuals import TOLERANCE
from emulator.solvers.search.starts_and_orders import random_beams
from emulator.solvers.solution import Solution
from emulator.solvers.variables import Record, labelled, recorded
from emulator.workers import Progress, Report, check_workers, gathered
from scenarios.scenario import Scenario

REFERENCE_WORK = 5_000_000
"""The channel entries that a reference may go through in a trial, over all its iterations."""


def solve(
    source: ProblemLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    algorithm: str = "pr1",
    problem: str | None = None,
    power_budget: float | None = None,
    optimize_order: bool = False,
    starts: int = USUAL_STARTS,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    history: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Solution:
    """Solve a `Problem`, or a scenario with `overrides` as in `load_scenario`, centrally.

    `problem` is "spmp", the least power that meets the targets, or "fop", the largest multiple α
    of them within `power_budget`. It is "fop" if there is a budget. `algorithm` is "pr1", "pr",
    "a" or "b". `optimize_order` runs Algorithm O. Each start after the first is random, and the
    best answer is kept. `history` records that many iterations from the first start, in the
    given order, without acceleration. `progress` is called with (trials done, trials in all).

    A scenario with a rate objective is solved for that, under its transmitters' caps. Unless
    `starts` is given it then has 16 of them, or fewer on a large network.

    >>> solution = solve("ic3", {"trials": 4})
    >>> solution.status.tolist(), solution.rate_bits[0].round(4).tolist()
    (['converged', 'converged', 'converged', 'converged'], [5.0, 5.0, 5.0])
    """
    model = model_of(source, overrides)
    if model.goal is not None and problem is not None:
        raise InputError(
            f"problem: the scenario's objective is {model.goal.kind}. Leave the problem out, or "
            'set objective.kind = "power" and give targets.'
        )
    job = Job(
        model,
        chosen_algorithm(algorithm, problem, power_budget),
        power_budget,
        optimize_order,
        chosen_starts(starts, model),
        max_iterations,
        tolerance,
        history,
    )
    return Solution(labelled(job, in_batches(_solved, job, workers, progress)), job.model)


def reference(scenario: Scenario, workers: int = 1, progress: Progress | None = None) -> Solution:
    """Solve a scenario as a yardstick for its runs, with an effort that suits its size.

    The last digits of a stationary point cost most of the time, and no plot shows them. So a rate
    objective, or a large network with subbands, gets a looser tolerance and fewer iterations.
    """
    model = model_of(scenario)
    affordable, most, tolerance = REFERENCE_WORK // model.work, MAX_ITERATIONS, TOLERANCE
    if model.goal is not None:
        most, tolerance = min(max(affordable, 40), 300), 1e-4
    elif model.subbands > 1 and model.work > RATE_WORK:
        most, tolerance = 300, 1e-2
    return solve(
        scenario, max_iterations=most, tolerance=tolerance, workers=workers, progress=progress
    )


def in_batches(
    work: Callable[[Job, range, Report], Record],
    job: Job,
    workers: int = 1,
    progress: Progress | None = None,
) -> Record:
    """Do some work on every batch of a job, and join its arrays along the trial axis."""
    check_workers(workers, None)
    kernels = job.kernels

    def task(job: Job, trials: range, report: Report) -> Record:
        with use_kernels(kernels):
            return work(job, trials, report)

    return gathered(task, job, list(job.model.batches(workers)), workers, progress)


def _solved(job: Job, trials: range, report: Report) -> Record:
    model, effort = job.model, job.effort
    orders = model.orders if job.optimize_order else None
    batch = (model.batch if orders is None else model.uncancelled)(trials, job.budget)
    scenario, together = model.scenario, model.room() // len(trials)
    stream = Stream.from_seed(0, trials) if scenario is None else scenario.stream(trials)
    if model.goal is not None or (job.starts == 1 and orders is None):
        effort = effort._replace(report=report)
    if model.goal is not None:
        found = race(batch, effort, orders, job.starts, stream, together)
    else:
        starts = _starts(job, batch, stream, report)
        try:
            found = starts_and_orders.search(batch, job.algorithm, effort, orders, starts, together)
        except InterferenceLoop as loop:
            raise InputError(_no_itree([model.links[link] for link in loop.links])) from None
    record = recorded(job, batch, trials, found)
    if job.history:
        batch = model.batch(trials, job.budget)
        path = (
            trajectory(batch, job.algorithm, job.history)
            if model.goal is None
            else climbing.trajectory(batch, job.history)
        )
        steps = [
            (batch.power(model.physical(beams, trials)), batch.rates(beams) / NATS_PER_BIT)
            for beams in path
        ]
        means = np.moveaxis(np.array(steps), 0, 2) / model.subbands
        record["history_power"], record["history_rate_bits"] = means
    return record


def _starts(job: Job, batch: Batch, stream: Stream, report: Report) -> Iterator[Complex]:
    for start in range(1, job.starts):
        report(len(batch) * start / job.starts)
        yield random_beams(batch, stream.child("start", start))


def _no_itree(loop: list[str]) -> str:
    chain = ", which hears ".join(repr(name) for name in [*loop[1:], loop[0]][:12])
    return (
        f"algorithm: Algorithm PR needs an iTree network, and this one has a loop of "
        f"{len(loop)} links: {loop[0]!r} hears {chain}. Use pr1, or break the loop with an order."
    )
