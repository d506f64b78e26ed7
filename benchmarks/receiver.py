"""CPU time with the real receiver, over that with the ideal one."""

from functools import partial

import emulator
from benchmarks.measuring import cpu_seconds, finish, print_table

NETWORKS = ("ic3", "mac4", "bc4")
CASES = {
    "exact CSI": {"trials": 4_000},
    "64 pilots": {"trials": 1_000, "estimation.model": "pilot"},
    "64 pilots, 10 km/h": {"trials": 1_000, "estimation.model": "pilot", "radio.speed_kmh": 10.0},
}
MOST = 1.5


def ratio(network: str, changes: dict[str, object]) -> float:
    """Return the real receiver's time over the ideal one's."""
    jobs = {
        name: partial(emulator.run, network, changes | {"scoring.receiver": name})
        for name in ("ideal", "estimated")
    }
    seconds = cpu_seconds(jobs, repeats=3)
    return seconds["estimated"] / seconds["ideal"]


def main() -> None:
    ratios = {case: [ratio(name, changes) for name in NETWORKS] for case, changes in CASES.items()}
    rows = [[case, *(f"{value:.2f}×" for value in values)] for case, values in ratios.items()]
    print_table(["real over ideal receiver", *(f"`{name}`" for name in NETWORKS)], rows)
    finish({f"{MOST}× with {case}": max(values) <= MOST for case, values in ratios.items()})


if __name__ == "__main__":
    main()
