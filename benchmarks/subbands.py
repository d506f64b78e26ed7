"""What more subbands cost: `ic3` on TDL-C, with each size in a process of its own."""

import json
import sys
import time
import tracemalloc

from benchmarks.measuring import finish, print_table, python

FEW, MANY, TRIALS = 8, 64, 200
ONE_BATCH = 16
"""Memory is measured on so few trials that smaller batches cannot hide its growth."""
MODELS = {"exact": "exact CSI", "pilot": "pilots"}


def measure(subbands: int, model: str) -> tuple[float, float]:
    """Return a run's least CPU seconds, and the most megabytes that it allocates at once."""
    import emulator
    from emulator.engine import simulation

    changes = {"band.subbands": subbands, "band.profile": "tdl-c", "estimation.model": model}
    scenario = emulator.load_scenario("ic3", changes | {"trials": TRIALS})
    emulator.run(scenario, {"trials": 2})
    seconds = []
    for _ in range(2):
        start = time.process_time()
        emulator.run(scenario)
        seconds.append(time.process_time() - start)
    # This block is never touched, but it would be the peak of a small run.
    simulation.HEAP_HINT_BYTES = 0
    tracemalloc.start()
    emulator.run(scenario, {"trials": ONE_BATCH})
    return min(seconds), tracemalloc.get_traced_memory()[1] / 1e6


def main() -> None:
    rows, targets = [], {}
    for model, words in MODELS.items():
        few, many = (
            json.loads(python("-m", "benchmarks.subbands", n, model, BMAC_KERNELS="numba").output)
            for n in (FEW, MANY)
        )
        ratios = [large / small for small, large in zip(few, many, strict=True)]
        rows.append([words, f"{few[0]:.2f} s", f"{few[1]:.0f} MB", *(f"{r:.1f}×" for r in ratios)])
        targets[f"{MANY} subbands within 10× of {FEW}, with {words}"] = max(ratios) <= 10
    sizes = [f"CPU time, {FEW} subbands", "memory", f"time of {MANY}", f"memory of {MANY}"]
    print_table(["`ic3`", *sizes], rows)
    finish(targets)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(int(sys.argv[1]), sys.argv[2])))
    else:
        main()
