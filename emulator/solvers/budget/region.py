"""The boundary of a two-link rate region (Definition 1), found by FOP along rays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from channels.errors import InputError
from channels.linalg import Real
from channels.randomness import Stream
from emulator.solvers.algorithms.catalogue import PR1
from emulator.solvers.problem.structure import NATS_PER_BIT, Model
from emulator.solvers.problem.whitened_trials import Batch, Flags
from emulator.solvers.request import Job, check_count
from emulator.solvers.search.iteration import overwritten, rows
from emulator.solvers.search.starts_and_orders import random_beams, run, search

MOST_POINTS = 1000


class Boundary(NamedTuple):
    """The rates on each ray under one Φ, in bits, shaped (point, link). All can be achieved."""

    label: str
    rate_bits: Real
    converged: Flags


def check_two_links(links: int) -> None:
    """Refuse a network whose rate region is not a plane."""
    if links != 2:
        raise InputError(
            f"A rate region is drawn for two links, and this network has {links}. For more, "
            "solve with a power budget: α times the targets lies on the boundary."
        )


def boundaries(job: Job, trial: int, points: int) -> list[Boundary]:
    """Return a boundary for each order in which the nodes that cancel can take the two links."""
    model = job.model
    check_two_links(len(model.links))
    model.refuse_subbands("A rate region")
    check_count("trial", trial, 0, model.trials - 1)
    check_count("points", points, 3, MOST_POINTS)
    one = model.uncancelled(range(trial, trial + 1), job.budget)
    alone = replace(one.take([0, 0]), wanted=np.eye(2))
    reach = run(alone, PR1, None, job.effort).rates.diagonal()
    # Rays crowd towards the axes, where a boundary can bend sharply.
    angles = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, points)) ** 2
    rays = reach * np.column_stack([np.sin(angles[::-1]), np.sin(angles)])
    batch = replace(one.take([0] * points), wanted=rays)
    return [
        _boundary(job, batch.coupled(heard[None]), label) for label, heard in _orders(model).items()
    ]


def hull(rate_bits: Real) -> Real:
    """Return the corners that time sharing reaches among (point, link), from left to right.

    >>> hull(np.array([[0, 2.0], [0.5, 0.5], [2, 0]])).tolist()
    [[0.0, 2.0], [2.0, 0.0]]
    """
    ends = np.diag(rate_bits.max(axis=0))
    corners: list[Real] = []
    for point in sorted([*rate_bits, *ends], key=lambda rates: (rates[0], -rates[1])):
        while (
            len(corners) > 1
            and np.linalg.det([corners[-1] - corners[-2], point - corners[-2]]) >= 0
        ):
            corners.pop()
        corners.append(point)
    return np.array(corners)


def _boundary(job: Job, batch: Batch, label: str) -> Boundary:
    """Solve every ray, and then restart each from its neighbours for as long as that helps."""
    stream, last = Stream.from_seed(0, range(len(batch))), len(batch) - 1
    randoms = (random_beams(batch, stream.child("start", n)) for n in range(1, job.starts))
    best = search(batch, job.algorithm, job.effort, None, randoms, 8).outcome
    for way in (1, -1):
        changed = np.arange(1, last)
        while len(rays := np.intersect1d(changed + way, np.arange(1, last))):
            again = run(batch.take(rays), job.algorithm, best.beams[rays - way], job.effort)
            better = again.alpha > best.alpha[rays] * (1 + job.tolerance)
            best, changed = overwritten(best, rays[better], rows(again, better)), rays[better]
    return Boundary(label, best.alpha[:, None] * batch.targets / NATS_PER_BIT, best.converged)


def _orders(model: Model) -> dict[str, Flags]:
    orders = model.orders
    sides = [] if orders is None else np.flatnonzero(orders.last[:, 0] == 1).tolist()
    if orders is None or not sides:
        return {"boundary": model.heard}
    verb, found = " and ".join(("encoded", "decoded")[side] for side in sides), {}
    for first, name in enumerate(model.links):
        places = orders.given.copy()
        places[sides] = [first, 1 - first]
        found[f"{name} {verb} first"] = orders.heard(model.edges, places[None])[0]
    return found
