"""Running protocols through the suite's cases, each on the same channels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from channels.errors import InputError
from emulator.engine.plan import prepare
from emulator.engine.run import run_plan
from emulator.experiments.comparison.allowance import Allowance
from emulator.experiments.league.extrapolated import ExtrapolatedWmmse
from emulator.experiments.league.scoring import Score, leaders
from emulator.experiments.league.suite import SEED, SUITE, Case, Yardstick
from emulator.workers import Progress
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.loader import load_scenario
from scenarios.plugins import find_plugin
from scenarios.scenario import Scenario, with_protocol

FIRST_MARGINS, MARGIN_RANGE, SECANT_STEPS = (1.0, 1.1), (0.5, 2.0), 2


def league(
    cases: Sequence[Case],
    names: Sequence[str] = (),
    plugins: Sequence[type] = (),
    *,
    most_trials: int | None = None,
    seed: int = SEED,
    workers: int = 1,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Return what `bmac league --json` prints. No `names` means every protocol, and the user's."""
    own = (ExtrapolatedWmmse, *plugins)
    every = [find_plugin(Protocol, "--protocols", name, own) for name in names] or [
        each for each in (*PROTOCOLS, *own) if issubclass(each, Protocol)
    ]
    entrants, rows = {protocol.name: protocol for protocol in every}, []
    for number, case in enumerate(cases):
        size = {"seed": seed, "trials": min(case.trials, most_trials or case.trials)}
        scenario = load_scenario(case.source, {**case.changes, **size})
        kind, scores, refused = scenario.settings.objective.kind, {}, {}
        for place, (name, protocol) in enumerate(entrants.items()):
            if progress:
                progress(number + place / len(entrants), len(cases))
            if protocol.declines(kind):
                continue
            try:
                scores[name] = _played(with_protocol(scenario, protocol), case, workers)
            except InputError as error:
                refused[name] = str(error)
        if not (scores or refused):
            continue
        measured = [_measured(each, scenario, case, scores, workers) for each in case.yardsticks]
        rows.append(
            {"case": case.name, "about": case.about, "objective": kind, "trials": size["trials"]}
            | {"protocols": {name: score.figures() for name, score in scores.items()}}
            | {"leaders": leaders(scores), "refused": refused}
            | {"yardsticks": [each for each in measured if each]}
        )
    if not rows:
        raise InputError(
            "--protocols: none of them serves the objective of these cases. Name other protocols, "
            "or other cases from `bmac league --list`."
        )
    return {"suite": SUITE, "seed": seed, "cases": rows}


def _played(scenario: Scenario, case: Case, workers: int) -> Score:
    equal = Allowance.checked(scenario, overhead_symbols=case.overhead_symbols)
    plan = equal.plan(scenario) if equal else prepare(scenario)
    return Score.of(run_plan(plan, workers), case.by_link)


def _measured(
    yardstick: Yardstick, scenario: Scenario, case: Case, scores: Mapping[str, Score], workers: int
) -> dict[str, Any] | None:
    """Return a yardstick's figures, or None if it must match a protocol that did not run."""
    protocol, terms, changes, goal = yardstick
    if goal not in (None, "95%", *scores):
        return None

    def at(margin: float) -> Score:
        keys = {**changes, "training.protocol": protocol, "training.margin": margin}
        return Score.of(run_plan(prepare(load_scenario(scenario, keys)), workers), case.by_link)

    def excess(score: Score) -> float:
        if goal and goal in scores:
            return float(np.mean(np.subtract(score.value, scores[goal].value)))
        return float(np.quantile(score.worst, 0.05)) - 1

    tried = [(margin, at(margin)) for margin in (FIRST_MARGINS if goal else (1.0,))]
    for _ in range(SECANT_STEPS if goal else 0):
        (old, before), (new, now) = ((margin, excess(score)) for margin, score in tried[-2:])
        if now != before:
            margin = float(np.clip(new - now * (new - old) / (now - before), *MARGIN_RANGE))
            tried.append((margin, at(margin)))
    margin, score = tried[-1]
    return {"protocol": protocol, "terms": terms, "margin": margin} | score.figures()
