"""What a scenario's links are judged by, known before any trial is run."""

import numpy as np
from numpy.typing import NDArray

from emulator.engine.plan import Plan
from emulator.metrics.objectives import Objective, objective_for
from scenarios.scenario import Scenario


def links_on(plan: Plan) -> NDArray[np.bool_]:
    """Say where a link has joined, has not left and has both its nodes, shaped (round, link)."""
    indices, on = 2 * np.arange(len(plan.working)) + 1, plan.working.copy()
    for column, (name, link) in enumerate(plan.scenario.network.links.items()):
        for since, bits in plan.nodes[link.tx].agenda.targets[name]:
            on[indices >= since, column] = bits is not None
    return on & plan.working


def bandwidth_mhz(scenario: Scenario) -> float | None:
    """Return the bandwidth, if it is known."""
    return scenario.band.bandwidth_hz / 1e6 if scenario.band.bandwidth_hz else None


def scenario_objective(scenario: Scenario) -> Objective:
    """Return the objective that a run of this scenario will have."""
    links, settings = scenario.network.links.values(), scenario.settings
    return objective_for(
        settings.objective.kind,
        [k.target_bits for k in links] + [e.target_bits or 0.0 for e in settings.events],
        [link.weight for link in links],
        has_bandwidth=bandwidth_mhz(scenario) is not None,
    )
