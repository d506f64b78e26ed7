"""What a round of each protocol costs on three 4×4 pairs, beside PRD and a plain NumPy WMMSE."""

from functools import partial

import numpy as np

import emulator
from benchmarks.measuring import cpu_seconds, finish, print_table
from benchmarks.plain import plain_wmmse, stacked_channels
from channels.linalg import Real
from scenarios.scenario import Scenario

ROUNDS, TRIALS, PLAIN_TRIALS, STREAMS = 19.5, 4096, 400, 2
SCENARIOS = {"prd": "ic3", "prd-steady": "ic3", "polite-rate": "ic3-rate", "wmmse": "ic3-rate"}
PLAIN = "plain batched NumPy WMMSE"


def scenario_of(protocol: str, trials: int) -> Scenario:
    """Return the bundled scenario that a protocol serves."""
    changes = {"trials": trials, "training.rounds": ROUNDS, "training.protocol": protocol}
    if protocol == "wmmse":
        changes |= {"training.first_beams": "dft", "topology.streams": STREAMS}
    return emulator.load_scenario(SCENARIOS[protocol], changes)


def plain_rates(scenario: Scenario) -> Real:
    """Return the yardstick's rates, shaped (trial, round, link)."""
    cap = scenario.network.nodes["T1"].max_power
    return plain_wmmse(stacked_channels(scenario, range(scenario.trials)), STREAMS, cap, ROUNDS)


def main() -> None:
    few = scenario_of("wmmse", 4)
    np.testing.assert_allclose(emulator.run(few).rate_bits, plain_rates(few), rtol=1e-6)
    jobs = {name: partial(emulator.run, scenario_of(name, TRIALS)) for name in SCENARIOS}
    seconds = cpu_seconds(
        jobs | {PLAIN: partial(plain_rates, scenario_of("wmmse", PLAIN_TRIALS))}, 4
    )
    plain = seconds.pop(PLAIN) * TRIALS / PLAIN_TRIALS
    costs = {f"`{name}`": each / seconds["prd"] for name, each in seconds.items()}
    row = ["cost over PRD's", *(f"{x:.1f}×" for x in (*costs.values(), plain / seconds["prd"]))]
    print_table(["a round", *costs, PLAIN], [row])
    print(f"`wmmse` is {plain / seconds['wmmse']:.1f}× as fast as the plain one.\n")
    finish(
        {f"`wmmse` 8× a {PLAIN}": plain >= 8 * seconds["wmmse"]}
        | {f"{k} within 3× of PRD": costs[k] <= 3 for k in ("`prd-steady`", "`polite-rate`")}
    )


if __name__ == "__main__":
    main()
