"""Measure what `bmac league` cannot: random ragged networks, and the cost of a round.

python -m benchmarks.protocols ragged [--protocol prd-steady] [--networks 1000]
python -m benchmarks.protocols cost
"""

import argparse
import os
import warnings
from collections import Counter
from functools import partial

import numpy as np

import emulator
from benchmarks.measuring import cpu_seconds, finish, print_table

FIRST_SEED = 1000
"""The protocols' constants were chosen on networks with seeds below 100."""
SOLVER_ITERATIONS = 1000


def ragged_network(seed):
    """Return 2 to 5 links of 0.3 to 6 bits, between nodes of 1 to 4 antennas that they may share.

    Half of the nodes cancel. Cross gains are from -10 to 10 dB, and there are no caps.
    """
    random = np.random.default_rng(seed)
    count = random.integers(2, 6)
    links = {
        f"l{i}": {
            "tx": f"T{random.integers(count)}",
            "rx": f"R{random.integers(count)}",
            "target_bits": 0.3 * 20 ** random.random(),
        }
        for i in range(count)
    }
    nodes = {}
    for name in sorted({link[end] for link in links.values() for end in ("tx", "rx")}):
        own = [key for key, link in links.items() if name in link.values()]
        antennas = int(random.integers(1, 5))
        nodes[name] = {"antennas": antennas, "order": own if random.random() < 0.5 else []}
    tables = {"nodes": nodes, "links": links, "channel": {"cross_gain_db": random.uniform(-10, 10)}}
    return tables | {"seed": seed, "trials": 1, "training": {"rounds": 19.5}}


def ragged(options):
    """Count the misses on feasible networks. Only where the protocol misses is PR1 asked."""
    warnings.simplefilter("ignore", emulator.ScenarioWarning)
    found = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + options.networks):
        scenario = emulator.load_scenario(ragged_network(seed))
        if emulator.run(scenario, protocol=options.protocol).met()[0, -1].all():
            found["met"] += 1
            continue
        status = emulator.solve(scenario, max_iterations=SOLVER_ITERATIONS).dataset["status"].item()
        found[
            {"converged": "missed, and feasible", "infeasible": status}.get(status, "unsolved")
        ] += 1
    print_table(["networks", "count"], [[name, str(count)] for name, count in found.items()])
    finish({"99% of feasible networks": found["met"] >= 99 * found["missed, and feasible"]})


def cost(options):
    """Time whole runs of three 4×4 pairs with the compiled kernels, over PRD's."""
    os.environ["BMAC_KERNELS"] = "numba"
    objectives = {"prd": "power", "prd-steady": "power", "polite-rate": "sum-rate"}
    rows = {}
    for model, trials in (("exact", 4000), ("pilot", 1000)):
        changes = {"trials": trials, "estimation.model": model}
        jobs = {
            name: partial(emulator.run, "ic3", changes | {"objective.kind": kind}, protocol=name)
            for name, kind in objectives.items()
        }
        seconds = cpu_seconds(jobs, repeats=3)
        rows[model] = [each / seconds["prd"] for each in seconds.values()]
    table = [[model, *(f"{each:.2f}" for each in ratios)] for model, ratios in rows.items()]
    print_table(["CSI", *objectives], table)
    finish({"3 times PRD's cost": max(map(max, rows.values())) <= 3})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("section", choices=["ragged", "cost"])
    parser.add_argument("--protocol", default="prd-steady")
    parser.add_argument("--networks", type=int, default=1000)
    options = parser.parse_args()
    {"ragged": ragged, "cost": cost}[options.section](options)
