"""The cost of the centralised solvers, as ratios of CPU time within one run.

    python benchmarks/solvers.py [--trials 100]

It compares the algorithms with one another, and PR1's iteration with the size of the network.
It exits with 1 if the cost of an edge grows more than threefold from 57 to 1,200 links.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import emulator
from channels.linalg import kernels_pay_off, use_kernels
from emulator.solvers.algorithms.catalogue import ALGORITHMS
from emulator.solvers.evidence import convex
from emulator.solvers.problem.statement import model_of
from emulator.solvers.search.iteration import trajectory

STEPS, BUDGET, MOST_GROWTH = 25, 10.0, 3.0
CASES = {
    "ic3": [("pr1", None), ("b", None), ("pr1", BUDGET), ("a", BUDGET)],
    "itree": [("pr1", None), ("pr", None), ("b", None)],
}


def seconds(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the least CPU time of some calls, and the last answer."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        answer = work()
        times.append(time.process_time() - began)
    return min(times), answer


def iteration_seconds(batch: Any, algorithm: str) -> float:
    """Return the time of one plain iteration."""
    return seconds(lambda: list(trajectory(batch, ALGORITHMS[algorithm], STEPS + 1)), 3)[0] / STEPS


def compare_algorithms(trials: int) -> None:
    """Print each algorithm's time over that of PR1 on SPMP, and the convex optimum's."""
    print("network  algorithm  problem  iteration  solve  median iterations  converged")
    for name, cases in CASES.items():
        scenario, first = emulator.load_scenario(name, {"trials": trials}), None
        for algorithm, budget in cases:
            step = iteration_seconds(model_of(scenario).batch(range(trials), budget), algorithm)
            work = partial(emulator.solve, scenario, algorithm=algorithm, power_budget=budget)
            whole, solution = seconds(work, 3)
            first, summary = first or (step, whole), solution.summary()
            print(
                f"{name:8} {algorithm:10} {summary['problem']:8} {step / first[0]:9.1f} "
                f"{whole / first[1]:6.1f} {summary['median_iterations']:18.0f} "
                f"{summary['status']['converged']:10}"
            )
        print(f"  PR1 took {first[1]:.2f} s for {trials} trials.")
    if convex.available():
        scenario = emulator.load_scenario("mac4", {"trials": trials})
        ordered, solution = seconds(partial(emulator.solve, scenario, optimize_order=True), 2)
        exact, optimum = seconds(partial(emulator.convex_optimum, scenario))
        gap = np.mean(10 * np.log10(solution.power.sum(axis=-1) / optimum))
        print(f"\nmac4: the convex optimum takes {exact / ordered:.1f} times as long as PR1 with")
        print(f"Algorithm O, and is {gap:.3f} dB lower on average.")


def scaling() -> float:
    """Print PR1's time on growing cellular networks, and return the growth of an edge's cost."""
    print("\nlinks   edges  iteration per edge  B over PR1  iterations  solve, s")
    costs = []
    for cells in (19, 100, 400):
        layout = {"topology.cells": cells, "topology.coupling_threshold_db": -20.0}
        scenario = emulator.load_scenario("cellular", {"trials": 1} | layout)
        batch = model_of(scenario).batch(range(1))
        step = iteration_seconds(batch, "pr1")
        costs.append(step / len(batch.edges))
        whole, solution = seconds(partial(emulator.solve, scenario))
        print(
            f"{batch.edges.links:5} {len(batch.edges):7} {costs[-1] / costs[0]:19.2f} "
            f"{iteration_seconds(batch, 'b') / step:11.1f} "
            f"{solution.dataset['iterations'].item():11} {whole:9.1f}"
        )
    return costs[-1] / costs[0]


def subbands() -> None:
    """Print the time of a solve on 64 subbands over that on 8, for the same iterations."""
    for kind in ("power", "sum-rate"):
        times = []
        for count in (8, 64):
            changes = {"objective.kind": kind, "topology.max_power_db": 30, "band.subbands": count}
            scenario = emulator.load_scenario("ic3", changes | {"trials": 8})
            work = partial(emulator.solve, scenario, starts=1, max_iterations=20)
            times.append(seconds(work, 2)[0])
        print(f"{kind}: 64 subbands take {times[1] / times[0]:.1f} times as long as 8.")


def main() -> None:
    """Run the comparisons with one thread, and with the kernels unless BMAC_KERNELS says not."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=100)
    trials = parser.parse_args().trials
    os.environ.setdefault("BMAC_KERNELS", "numba")
    with threadpool_limits(1), use_kernels(kernels_pay_off(np.inf)):
        compare_algorithms(trials)
        growth = scaling()
        subbands()
    sys.exit(int(growth > MOST_GROWTH))


if __name__ == "__main__":
    main()
