"""Fig. 3: the rate region of a two-user MAC, by Algorithm A and by a general optimiser."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from channels import linalg
from channels.linalg import Complex, Real
from emulator.paper.claims import TOLERANCE, Claim, Reproduction, Setup
from emulator.solvers.algorithms.catalogue import ALGORITHMS
from emulator.solvers.budget.region import boundaries
from emulator.solvers.problem.structure import NATS_PER_BIT, scenario_model
from emulator.solvers.request import Job
from emulator.solvers.search.starts_and_orders import run
from emulator.views.plots.region import draw_boundaries
from emulator.views.plots.style import new_figure


def capacity_point(channels: Complex, weights: Real, budget: float) -> tuple[Real, float]:
    """Return the rates in nats that maximise a weighted sum, and an upper bound on that sum.

    `channels` is (link, rx antenna, tx antenna) and `weights` is (link,). The link of greater
    weight is decoded last, which makes the sum concave, so its gradient gives the bound.

    >>> rates, bound = capacity_point(np.ones((2, 1, 1)), np.array([1.0, 0.5]), np.e - 1)
    >>> rates.round(4).tolist(), round(bound, 4)
    ([1.0, 0.0], 1.0)
    """
    order, size = np.argsort(-weights), channels.shape[-1]
    ordered, steps = channels[order], -np.diff(weights[order], append=0.0)

    def evaluated(vector: Real) -> tuple[Complex, Real, Complex]:
        beams = vector.view(complex).reshape(2, size, size) * budget**0.5 / np.linalg.norm(vector)
        received = np.eye(channels.shape[1]) + np.cumsum(linalg.gram(ordered @ beams), axis=0)
        inverses = np.cumsum((steps[:, None, None] * np.linalg.inv(received))[::-1], axis=0)[::-1]
        return beams, np.linalg.slogdet(received)[1], linalg.adjoint(ordered) @ inverses @ ordered

    def loss(vector: Real) -> tuple[float, Real]:
        beams, sums, gradients = evaluated(vector)
        slope = gradients @ beams
        slope -= beams * np.vdot(beams, slope).real / budget
        scale = 2 * budget**0.5 / np.linalg.norm(vector)
        return -float(steps @ sums), -scale * slope.ravel().view(float)

    start = np.tile(np.eye(size, dtype=complex), (2, 1, 1)).ravel().view(float)
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-9})
    beams, sums, gradients = evaluated(best.x)
    slack = budget * np.linalg.eigvalsh(gradients).max() - np.vdot(beams, gradients @ beams).real
    return np.maximum(np.diff(sums, prepend=0.0), 0.0)[np.argsort(order)], float(
        steps @ sums + slack
    )


BUDGET, POINTS = 10.0, 33
TESTED_WEIGHTS = np.array([[0.8, 0.2], [0.55, 0.45], [0.45, 0.55], [0.2, 0.8]])


def fig3(setup: Setup) -> Reproduction:
    """Draw the first realisation, and test the claim on all of them."""
    topology = {"kind": "mac", "users": 2, "tx_antennas": 2, "rx_antennas": 4}
    model = scenario_model(setup.scenario(topology))
    job = Job(model, ALGORITHMS["a"], BUDGET, tolerance=TOLERANCE)
    found, channels = boundaries(job, 0, POINTS), model.batch(range(1)).direct[0]
    shares = np.linspace(1e-3, 1 - 1e-3, 80)
    edge = [capacity_point(channels, np.array([w, 1 - w]), BUDGET)[0] for w in shares]
    capacity = np.array(edge) / NATS_PER_BIT

    figure, (ax,) = new_figure()
    ax.plot(*capacity.T, "k--", linewidth=1, zorder=3, label="capacity region")
    draw_boundaries(ax, found, model.links)
    ax.set_title("Fig. 3. Two-user MAC, Algorithm A, total power 10 dB")
    curves = {each.label: each.rate_bits for each in found} | {"capacity region": capacity}
    rows = [
        {"curve": label, "rate_1_bits": first, "rate_2_bits": second}
        for label, rates in curves.items()
        for first, second in rates.tolist()
    ]
    claim = Claim.of_mean(
        "The hull of Algorithm A's regions is the capacity region",
        "shortfall from an upper bound on capacity, worst of 4 directions",
        "%",
        (-math.inf, 0.1),
        100 * np.concatenate([_shortfalls(job, trials) for trials in model.batches()]),
    )
    return Reproduction(figure, rows, [claim])


def _shortfalls(job: Job, trials: range) -> Real:
    """Aim Algorithm A at points of the capacity boundary, each in its optimal order."""
    batch, shortfalls = job.model.uncancelled(trials, BUDGET), []
    for weights in TESTED_WEIGHTS:
        rays, bounds = zip(*(capacity_point(h, weights, BUDGET) for h in batch.direct), strict=True)
        heard = weights[batch.edges.hearer] < weights[batch.edges.sender]
        # A rate that the optimiser has merely failed to round to zero is not a target.
        wanted = np.where(rays > TOLERANCE**2 * np.max(rays, axis=1, keepdims=True), rays, 0.0)
        aimed = replace(batch, wanted=wanted).coupled(heard[None])
        shortfalls.append(1 - run(aimed, job.algorithm, None, job.effort).rates @ weights / bounds)
    return np.max(shortfalls, axis=0)
