"""Measure what `bmac league` cannot: how often a protocol lands on random ragged networks.

python -m benchmarks.ragged [--protocol prd-steady] [--networks 1000]
"""

import argparse
import warnings
from collections import Counter

import numpy as np

import emulator
from benchmarks.measuring import finish, print_table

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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--protocol", default="prd-steady")
    parser.add_argument("--networks", type=int, default=1000)
    ragged(parser.parse_args())
