"""Large arrays and `city`, with every pair coupled, against the machine's matrix-multiply rate.

A run is credited only with the textbook count of its dense algebra: see `operations`.
"""

from functools import partial

import numpy as np

import emulator
from benchmarks.measuring import cpu_seconds, print_table
from scenarios.scenario import Scenario

SIDE = 768
PILOTS, MASSIVE = {"estimation.model": "pilot"}, {"topology.station_antennas": 64}
CASES = {
    "`cellular`, 64 station antennas, 32 trials": ("cellular", MASSIVE | {"trials": 32}),
    "the same with pilots, 4 trials": ("cellular", MASSIVE | PILOTS | {"trials": 4}),
    "`city`, 10 trials": ("city", {}),
    "the same with pilots, 2 trials": ("city", PILOTS | {"trials": 2}),
}


def operations(scenario: Scenario) -> float:
    """Return the real operations in a downlink's products and factorisations, 8 to a complex one.

    A Hermitian product counts half, and an n×n eigendecomposition as 2n³. Noise, FFTs, the
    users' small matrices and the real receiver count for nothing.
    """
    network, settings = scenario.network, scenario.settings
    link = next(iter(network.links.values()))
    n, m = network.nodes[link.tx].antennas, network.nodes[link.rx].antennas
    links, stations = len(network.links), len(network.transmitters)
    # Each round: the signatures both ways, each station's Ω, and each link's whitener and its uses.
    count = 2 * stations * links * n * m * m + stations * links * m * n * n / 2
    count += links * (n**3 / 3 + 3 * m * n * n)
    if settings.estimation.model == "pilot":
        # Four segments cross the air, and each link's Ω is estimated and floored.
        length = settings.estimation.pilot_length
        count += 4 * stations * n * links * m * length + links * (n * n * length / 2 + 2 * n**3)
    return 8 * count * settings.training.rounds * scenario.trials * scenario.band.subbands


def main() -> None:
    matrix = np.exp(1j * np.arange(SIDE * SIDE)).reshape(SIDE, SIDE)
    scenarios = {name: emulator.load_scenario(*case) for name, case in CASES.items()}
    jobs = {name: partial(emulator.run, scenario) for name, scenario in scenarios.items()}
    seconds = cpu_seconds(jobs | {"multiply": partial(np.matmul, matrix, matrix)}, repeats=3)
    peak = 8 * SIDE**3 / seconds["multiply"]
    rows = [
        [
            name,
            f"{1000 * seconds[name] / scenario.trials:,.0f} ms",
            f"{operations(scenario) / seconds[name] / peak:.0%}",
        ]
        for name, scenario in scenarios.items()
    ]
    print_table(["job", "CPU time a trial", f"share of {peak / 1e9:.0f} Gflop/s"], rows)


if __name__ == "__main__":
    main()
