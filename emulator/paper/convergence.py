"""Figs. 4 and 5: how fast Algorithms PR, PR1 and B converge."""

import math
from typing import Any

import numpy as np

from channels.linalg import Real
from channels.units import from_db, to_db
from emulator.metrics.intervals import meets
from emulator.metrics.settling import rounds_until_settled
from emulator.paper.claims import SETTLED_DB, Claim, Reproduction, Setup
from emulator.solvers import Problem, Solution, solve
from emulator.views.plots.style import COLOURS, new_figure

SHOWN, LONGEST = 30, 200
STYLES = {"pr": (COLOURS[2], "^"), "pr1": (COLOURS[0], "o"), "b": (COLOURS[1], "s")}
RATE_TOLERANCE = 0.01


def fig4(setup: Setup) -> Reproduction:
    """The iTree network of Fig. 2. The strong case needs a gain for each pair of links."""
    scenario = setup.scenario({"kind": "itree", "antennas": 4, "target_bits": 5.0})
    channels, links = scenario.channels(), scenario.network.links.values()

    def problem(gain_db: float) -> Problem:
        blocks: Any = [[channels.get((to.rx, of.tx)) for of in links] for to in links]
        for hearer in (0, 1):
            blocks[hearer][2] = blocks[hearer][2] * math.sqrt(from_db(gain_db))
        return Problem(blocks, 5.0, scenario.network.coupling())

    cases = {"all gains 0 dB": problem(0.0), "g13 = g23 = 10 dB": problem(10.0)}
    return _compared(setup, "Fig. 4. The iTree network", cases, ("pr", "pr1"))


def fig5(setup: Setup) -> Reproduction:
    """A three-user interference channel."""
    topology = {"kind": "interference", "users": 3, "antennas": 4, "target_bits": 5.0}
    cases = {
        name: Problem.from_scenario(setup.scenario(topology, channel={"cross_gain_db": gain}))
        for name, gain in (("all gains 0 dB", 0.0), ("cross gains 10 dB", 10.0))
    }
    return _compared(setup, "Fig. 5. Three-user interference channel", cases, ("pr1",))


def iterations_to_settle(solution: Solution) -> Real:
    """Return from when the rates stay met and the power near its last value: inf if not seen."""
    record = solution.dataset
    totals = record["history_power"].values.sum(axis=-1)
    gap = to_db(totals / totals[:, -1:])
    met = meets(record["history_rate_bits"].values, record["target_bits"].values, RATE_TOLERANCE)
    return rounds_until_settled(met.all(axis=-1) & (np.abs(gap) <= SETTLED_DB)) + 0.5


def _compared(
    setup: Setup, title: str, cases: dict[str, Problem], rivals: tuple[str, ...]
) -> Reproduction:
    figure, axes = new_figure(1, 2)
    figure.suptitle(title)
    figure.supxlabel("A hollow marker misses a target by more than 1%.", size="small")
    made = Reproduction(figure)
    for index, (ax, (case, problem)) in enumerate(zip(axes, cases.items(), strict=True)):
        needed = {}
        for name in (*rivals, "b"):
            solution = solve(problem, algorithm=name, max_iterations=1, history=LONGEST)
            needed[name], first = iterations_to_settle(solution), solution.dataset.isel(trial=0)
            steps = first["iteration"].values[:SHOWN]
            powers = to_db(first["history_power"].values[:SHOWN].sum(axis=-1))
            rates = first["history_rate_bits"].values[:SHOWN].min(axis=-1)
            colour, marker = STYLES[name]
            met = meets(rates, 5.0, RATE_TOLERANCE)
            ax.plot(steps, powers, color=colour, marker=marker, markerfacecolor="white")
            ax.plot(steps[met], powers[met], marker, color=colour, label=name.upper())
            made.rows += [
                {
                    "case": case,
                    "algorithm": name,
                    "iteration": n,
                    "power_db": p,
                    "least_rate_bits": r,
                }
                for n, p, r in zip(steps, powers, rates, strict=True)
            ]
            if late := np.isinf(needed[name]).sum():
                made.notes.append(
                    f"With {case}, {name.upper()} had not settled by iteration {LONGEST:,} in "
                    f"{late} of {setup.trials} trials, which count as {LONGEST:,}."
                )
            needed[name] = np.minimum(needed[name], LONGEST)
        ax.set(xlabel="iterations", ylabel="total power (dB)", title=case)
        ax.legend(loc="lower right")
        made.claims += [
            Claim.of_mean(
                f"{name.upper()} converges faster than B, with {case}",
                f"iterations saved in settling to {SETTLED_DB} dB "
                f"({name.upper()} {needed[name].mean():.1f}, B {needed['b'].mean():.1f})",
                "iterations",
                (0.0, math.inf),
                needed["b"] - needed[name],
            )
            for name in rivals
        ]
        setup.report((index + 1) / len(cases))
    return made
