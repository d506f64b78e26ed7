"""What a sweep keeps of each trial. A chunk file holds exactly these arrays."""

from dataclasses import replace

import numpy as np

from emulator.engine.aims import bandwidth_mhz
from emulator.engine.plan import Plan
from emulator.engine.record import derived
from emulator.engine.simulation import simulate
from emulator.experiments.sweeps.folder.chunks import Arrays
from emulator.metrics.declared import METRICS, measured
from emulator.metrics.declared.standard import PILOT_ENERGY
from emulator.metrics.metric import BITS, ENERGY, Trials
from emulator.results.variables import DERIVED, RECORDED, Variable
from emulator.workers import gathered, spans

WHOLE = (
    *("power", "rate_bits", "data_rate_bits", "data_outage", "net_rate_bits"),
    *("rounds_to_target", "recovery_rounds", "recovery_ms"),
)
BY_LINK = ("trial", "link")

PER_TRIAL = {
    **{name: (RECORDED | DERIVED)[name] for name in WHOLE},
    "all_met": Variable(("trial", "round"), "1", "1 if every link meets its target, else 0"),
    "last_power": Variable(BY_LINK, "power", "transmit power in the point's last round"),
    "last_rate_bits": Variable(BY_LINK, BITS, "rate in the point's last round"),
    "pilot_energy": Variable(("trial", "block"), ENERGY, "energy of all nodes' pilots"),
    **{
        metric.kept_as: Variable(("trial",), metric.unit, f"each trial's part in {metric.name}")
        for metric in METRICS.values()
        if metric.kept_as
    },
}


def measure(plans: dict[int, Plan], task: tuple[int, range]) -> Arrays:
    """Run some trials of one grid point."""
    plan, trials = plans[task[0]], task[1]
    return gathered(lambda plan, some, _: _kept(plan, some), plan, spans(trials, plan.batch_trials))


def _kept(plan: Plan, numbers: range) -> Arrays:
    record = simulate(plan, numbers)
    record |= derived(plan, record["rate_bits"])
    scenario, settings = plan.scenario, plan.scenario.settings
    weights = [link.weight for link in scenario.network.links.values()]
    fixed = {"target_bits": plan.targets, "weight": weights, "link_on": record["link_on"]}
    judged = (settings.training.tolerance, scenario.in_watts, settings.objective.kind)
    trials = Trials(record | fixed, *judged, bandwidth_mhz(scenario))
    kept = {name: record[name] for name in WHOLE if name in record} | {
        "all_met": np.asarray(trials.met.all(axis=2)),
        "last_power": record["power"][:, -1],
        "last_rate_bits": record["rate_bits"][:, -1],
        "pilot_energy": PILOT_ENERGY.value(trials),
    }
    # A metric that follows from those arrays is worked out again when it is read.
    follows = [m for m, _ in measured(replace(trials, arrays=kept | fixed))]
    return kept | {
        metric.kept_as or metric.name: values
        for metric, values in measured(trials)
        if metric.kept_as or metric not in follows
    }
