"""What a round of each protocol costs on three 4×4 pairs, beside PRD and a plain NumPy WMMSE."""

from functools import partial

import numpy as np

import emulator
from benchmarks.measuring import cpu_seconds, finish, print_table
from benchmarks.plain import plain_wmmse, stacked_channels
from channels.linalg import Real
from scenarios.scenario import Scenario

ROUNDS, TRIALS, PILOT_TRIALS, PLAIN_TRIALS, STREAMS = 19.5, 4096, 1000, 400, 2
SCENARIOS = {"prd": "ic3", "prd-steady": "ic3", "polite-rate": "ic3-rate", "wmmse": "ic3-rate"}
PLAIN = "plain batched NumPy WMMSE"


def scenario_of(protocol: str, trials: int, model: str = "exact") -> Scenario:
    """Return the bundled scenario that a protocol serves."""
    changes = {"trials": trials, "training.rounds": ROUNDS, "training.protocol": protocol}
    changes["estimation.model"] = model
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
    noisy = {k: partial(emulator.run, scenario_of(k, PILOT_TRIALS, "pilot")) for k in SCENARIOS}
    times = {"exact CSI": seconds, "pilots": cpu_seconds(noisy, 3)}
    rows = [[case, *(f"{x / t['prd']:.1f}×" for x in t.values())] for case, t in times.items()]
    rows[0].append(f"{plain / seconds['prd']:.1f}×")
    rows[1].append("")
    print_table(["a round, over PRD's", *(f"`{name}`" for name in SCENARIOS), PLAIN], rows)
    print(f"`wmmse` is {plain / seconds['wmmse']:.1f}× as fast as the plain one.\n")
    finish(
        {f"`wmmse` 8× a {PLAIN}": plain >= 8 * seconds["wmmse"]}
        | {
            f"`{name}` within 3× of PRD with {case}": t[name] <= 3 * t["prd"]
            for case, t in times.items()
            for name in ("prd-steady", "polite-rate")
        }
    )


if __name__ == "__main__":
    main()
