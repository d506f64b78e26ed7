"""The weighted sum capacity of a MAC under its transmitters' caps, by CVXPY.

The heaviest link is decoded last. With the weights in falling order, the weighted sum of the rates
is Σ (wₖ - wₖ₊₁) log|I + Σ HQH†|, the inner sum running over the first k links, which is concave.
A BC is its dual MAC, in which all links share the one cap.
"""

from typing import Any

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.metrics.intervals import mean_interval
from emulator.solvers.algorithms.prices import goal_of
from emulator.solvers.problem import stacks
from emulator.solvers.problem.structure import NATS_PER_BIT
from emulator.solvers.problem.whitened_trials import Batch
from emulator.workers import Report

GAP = 1e-3
"""The share by which an answer may lie below its own upper bound."""


def capacities(mac: Batch, report: Report) -> Real:
    """Return the weighted sum capacity of each trial in bits, or NaN where the solver fails."""
    from emulator.solvers.evidence.convex_program import Capacity

    goal, found = goal_of(mac), np.zeros(len(mac))
    order = np.argsort(-goal.weights, kind="stable")[: np.count_nonzero(goal.weights)]
    if not len(order):
        return found
    steps = -np.diff(goal.weights[order], append=0.0)
    subsets, steps = np.tri(len(order), dtype=int)[steps > 0], steps[steps > 0]
    nodes = 1.0 * (goal.node[order] == np.unique(goal.node[order])[:, None])
    channels = mac.direct[:, order] * np.sqrt(goal.caps[order])[:, None, None]
    channels = channels @ stacks.eigenmodes(channels)[1]
    chain = tuple(map(tuple, subsets.tolist()))
    program = Capacity(chain, steps / steps.sum(), nodes, *channels.shape[2:])
    for trial, each in enumerate(channels):
        program.load(each, linalg.gram(each) / each.shape[-1])
        found[trial] = _checked(program.answer(), each, subsets, steps, nodes) / NATS_PER_BIT
        report(trial + 1)
    return found


def gap_to_capacity(reached: Real, capacity: Real) -> dict[str, Any]:
    """Return how many bits an answer lies below the capacity. Both are shaped (trial,)."""
    usable = np.isfinite(capacity)
    found: dict[str, Any] = {"trials": int(usable.sum()), "optimum": capacity.tolist()}
    if usable.any():
        gaps = (capacity - reached)[usable]
        gap = mean_interval(gaps)
        found |= {
            "mean_capacity_bits": float(capacity[usable].mean()),
            "gap_bits": float(gap.value),
            "gap_bits_interval": [float(gap.low), float(gap.high)],
            "largest_gap_bits": float(gaps.max()),
        }
    return found


def _checked(
    shares: Complex | None, channels: Complex, subsets: Any, steps: Real, nodes: Real
) -> float:
    """Return the value of an answer, unless the tangent there leaves room for a better one."""
    if shares is None:
        return np.nan
    shares = linalg.floor_eigenvalues(shares, 0.0)
    shares = shares / np.maximum(nodes @ stacks.trace(shares) @ nodes, 1.0)[:, None, None]
    received = np.tensordot(subsets, channels @ shares @ linalg.adjoint(channels), axes=1)
    value = float(steps @ np.log1p(np.maximum(np.linalg.eigvalsh(received), 0.0)).sum(axis=-1))
    inverses = np.linalg.inv(np.eye(received.shape[-1]) + received)
    heard = np.tensordot(subsets.T * steps, inverses, axes=1)
    gradients = linalg.adjoint(channels) @ heard @ channels
    best = (nodes * np.linalg.eigvalsh(gradients)[:, -1]).max(axis=-1).sum()
    return value if best - stacks.trace(gradients @ shares).sum() <= GAP * value else np.nan
