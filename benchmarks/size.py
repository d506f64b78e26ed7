"""One trial of the `cellular` scenario as it grows, from building the network to the summary.

Each size has a process of its own, for its peak memory. All are held to the kernels, so that
the ratios compare like with like.
"""

import gc
import json
import sys
import time
import warnings

from benchmarks.measuring import Usage, finish, print_table, python

SMALL, LARGE, LARGEST = 100, 1_000, 3_334
"""Cells, of three links each."""
REPEATS = {SMALL: 3, LARGE: 1, LARGEST: 1}


def measure(cells: int) -> tuple[int, int, float]:
    """Return the links, the coupled pairs and the mean CPU seconds, once all code is loaded."""
    import emulator

    warnings.simplefilter("ignore")
    emulator.run("cellular", {"trials": 1}).summary()
    gc.collect()
    start = time.process_time()
    for _ in range(REPEATS[cells]):
        layout = {"topology.cells": cells, "topology.coupling_threshold_db": -20.0}
        scenario = emulator.load_scenario("cellular", {"trials": 1} | layout)
        emulator.run(scenario).summary()
    seconds = (time.process_time() - start) / REPEATS[cells]
    return len(scenario.network.links), len(scenario.network.gains), seconds


def in_own_process(cells: int) -> Usage:
    """Measure one size afresh."""
    return python("-m", "benchmarks.size", cells, BMAC_KERNELS="numba")


def main() -> None:
    # If the cache is cold, compiling must not count towards the first size's memory.
    python("-m", "emulator", "run", "cellular", BMAC_KERNELS="numba")
    used = {cells: in_own_process(cells) for cells in (SMALL, LARGE)}
    # The small size comes on both sides of the large one, in case the machine's speed drifts.
    again = json.loads(in_own_process(SMALL).output)
    used[LARGEST] = in_own_process(LARGEST)
    found = {cells: json.loads(usage.output) for cells, usage in used.items()}
    found[SMALL][2] = (found[SMALL][2] + again[2]) / 2
    ratios = {cells: seconds / found[SMALL][2] for cells, (_, _, seconds) in found.items()}
    rows = [
        [
            f"{links:,}",
            f"{pairs:,}",
            f"{time:.1f} s",
            f"{ratios[n]:.1f}×",
            f"{used[n].peak_mb:.0f} MB",
        ]
        for n, (links, pairs, time) in found.items()
    ]
    print_table(["links", "coupled pairs", "CPU time", "over 300 links", "peak memory"], rows)
    finish(
        {
            "3,000 links within 13× the time of 300": ratios[LARGE] <= 13,
            "3,000 links under 1 GB": used[LARGE].peak_mb < 1000,
        }
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(int(sys.argv[1]))))
    else:
        main()
