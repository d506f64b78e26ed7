"""The arrays of a solution, and their labels. "power" as a unit is the scenario's own."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from channels.errors import warn
from channels.linalg import Complex, Real
from emulator.engine.omitted import omits_pairs, omitted_effects
from emulator.metrics.declared.omitted import omitted_warning
from emulator.results.provenance import provenance
from emulator.results.variables import BITS, OMITTED, Variable, described
from emulator.solvers.algorithms import prices
from emulator.solvers.problem import stacks
from emulator.solvers.problem.goal import FAIR
from emulator.solvers.problem.structure import NATS_PER_BIT, Model
from emulator.solvers.problem.whitened_trials import Batch, Flags
from emulator.solvers.request import Job
from emulator.solvers.search.starts_and_orders import Found
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from xarray import Dataset

Record: TypeAlias = dict[str, NDArray]

UNGROUPED = (
    "The solver ignores band.group and gives each subband its own beams, so its gap to a run "
    "includes what grouping costs."
)
TRIAL, LINK, BY_LINK = ("trial",), ("link",), ("trial", "link")
STEPS = ("trial", "iteration", "link")
VARIABLES = {
    "power": Variable(BY_LINK, "power", "transmit power, Tr(Σ)"),
    "rate_bits": Variable(BY_LINK, BITS, "rate with an ideal receiver"),
    "target_bits": Variable(LINK, BITS, "target rate"),
    "water_level": Variable(BY_LINK, "power", "polite water level ν"),
    "status": Variable(TRIAL, "1", "converged, infeasible or max_iterations"),
    "cost": Variable(TRIAL, "power", "the sum of Tr(ΣŴ); without weights, the total power"),
    "alpha": Variable(TRIAL, "1", "the multiple α of all targets that the budget reaches"),
    "objective_bits": Variable(TRIAL, BITS, "weighted sum, or weighted geometric mean, of rates"),
    "admitted": Variable(BY_LINK, "1", "admission control keeps the link"),
    "iterations": Variable(TRIAL, "1", "iterations of the run that gave this answer"),
    "handed_over": Variable(TRIAL, "1", "PR1 swung, so a steadier algorithm gave the answer"),
    "structure_residual": Variable(TRIAL, "1", "relative distance from polite water-filling"),
    "rate_residual": Variable(TRIAL, "1", "relative distance of the rates from their aims"),
    "power_residual": Variable(TRIAL, "1", "share of the power that is misplaced"),
    "loop_gain": Variable(TRIAL, "1", "lowest spectral radius of DΨ if given up, else 0"),
    "zero_channel": Variable(BY_LINK, "1", "the link has a target, but its own channel is zero"),
    "over_cap": Variable(BY_LINK, "1", "the link's transmitter is over its max_power"),
    "coupling": Variable((*BY_LINK, "interferer"), "1", "Φ: 1 if the link hears the interferer"),
    "encoding_place": Variable(BY_LINK, "1", "place in the transmitter's order; -1 if none"),
    "decoding_place": Variable(BY_LINK, "1", "place in the receiver's order; -1 if none"),
    "order_settled": Variable(TRIAL, "1", "the order follows the water levels"),
    "covariance": Variable(
        (*BY_LINK, "antenna", "antenna_column"), "power", "covariance Σ, padded with zeros"
    ),
    "history_power": Variable(STEPS, "power", "Tr(Σ) after each plain iteration"),
    "history_rate_bits": Variable(STEPS, BITS, "rate after each plain iteration"),
    **OMITTED,
}
WIDEBAND = {
    "covariance": VARIABLES["covariance"]._replace(
        dims=("trial", "subband", "link", "antenna", "antenna_column")
    )
}
LABELS = {
    "trial": Variable(TRIAL, "1", "trial number"),
    "link": Variable(LINK, "1", "link name"),
    "interferer": Variable(("interferer",), "1", "link name"),
    "iteration": Variable(("iteration",), "1", "forward update: 0.5, 1.5, ..."),
    "subband": Variable(("subband",), "1", "subband number, without the null ones"),
    "weight": Variable(LINK, "1", "the link's weight in a rate objective"),
    "tx": Variable(LINK, "1", "the link's transmitter"),
    "rx": Variable(LINK, "1", "the link's receiver"),
    "tx_antennas": Variable(LINK, "1", "antennas at the link's transmitter"),
}


def recorded(job: Job, batch: Batch, trials: range, found: Found) -> Record:
    """Return the arrays of a batch, with the trial axis leading."""
    model, outcome = job.model, found.outcome
    beams, subbands, zero = model.physical(outcome.beams, trials), model.subbands, silenced(batch)
    dead, covariance = zero.any(axis=-1), stacks.gram(beams)
    if subbands > 1:
        covariance = covariance.reshape(len(batch), -1, subbands, *covariance.shape[2:])
        covariance = covariance.swapaxes(1, 2)
    status = np.where(outcome.converged, "converged", "max_iterations")
    record = {
        "power": batch.power(beams) / subbands,
        "rate_bits": outcome.rates / NATS_PER_BIT / subbands,
        "water_level": outcome.levels,
        "status": np.where(outcome.given_up | dead, "infeasible", status),
        "cost": stacks.power(outcome.beams).sum(axis=-1) / subbands,
        "iterations": outcome.iterations,
        "handed_over": outcome.swung,
        "structure_residual": outcome.structure,
        "rate_residual": np.where(dead, np.maximum(outcome.rate, 1.0), outcome.rate),
        "power_residual": outcome.power,
        "loop_gain": np.nan_to_num(outcome.loop_gain),
        "zero_channel": zero,
        "covariance": covariance,
    }
    record["over_cap"] = over_cap(model, record["power"], job.tolerance)
    if job.budget is not None:
        record["alpha"] = np.where(dead, 0.0, outcome.alpha)
    heard = np.broadcast_to(model.heard, (len(trials), len(model.edges)))
    if model.orders is not None:
        places = np.tile(model.orders.given, (len(trials), 1, 1))
        if job.optimize_order:
            places, record["order_settled"] = found.places, found.settled
            heard = model.orders.heard(model.edges, places)
        record["encoding_place"], record["decoding_place"] = places.swapaxes(0, 1)
    final = batch.coupled(heard) if job.optimize_order else batch
    if model.scenario is not None and omits_pairs(model.scenario):
        record |= _omitted(model, final, outcome.beams, trials, record)
    if model.goal is not None:
        point = prices.evaluated(final, outcome.beams)
        record["water_level"] = prices.conditions(final, point).levels
        record["objective_bits"] = np.where(dead, 0.0, point.value / NATS_PER_BIT / subbands)
    return record | {"coupling": model.coupling(heard)}


def _omitted(model: Model, batch: Batch, beams: Complex, trials: range, record: Record) -> Record:
    """Return what a deployment's uncoupled pairs would do to these answers."""
    assert model.scenario is not None
    streams, interference = (
        each.reshape(len(batch), -1, model.subbands, *each.shape[2:])
        for each in (stacks.product(batch.direct, beams), batch.interference(beams))
    )
    heard = {
        name: (np.concatenate(streams[:, link]), np.concatenate(interference[:, link]))
        for link, name in enumerate(model.links)
    }
    last = record["power"], record["rate_bits"], model.target_bits
    return omitted_effects(model.scenario, trials, heard, *last)


def silenced(batch: Batch) -> Flags:
    """Say where a link needs a rate, for a target or for fairness, but has no channel."""
    if batch.goal is None:
        return batch.dead
    return (batch.goal.weights > 0) & (prices.weights(batch) == 0) & (batch.goal.kind == FAIR)


def over_cap(model: Model, power: Real, tolerance: float) -> Flags:
    """Say where a link's transmitter spends more than its cap, shaped (trial, link)."""
    over = np.zeros(power.shape, dtype=bool)
    if model.scenario is not None:
        network, number = model.scenario.network, {name: n for n, name in enumerate(model.links)}
        for node in network.transmitters:
            links = [number[name] for name in network.links_at[node]]
            spent = power[:, links].sum(axis=-1, keepdims=True)
            over[:, links] = spent > network.nodes[node].max_power * (1 + tolerance)
    return over


def labelled(job: Job, record: Record, problem: str | None = None) -> "Dataset":
    """Return a solution's full record, which stands without its problem."""
    from xarray import Dataset

    model = job.model
    labels: dict[str, Any] = {
        "trial": np.arange(model.trials),
        "link": list(model.links),
        "interferer": list(model.links),
        "tx_antennas": model.tx_antennas,
    }
    if model.scenario is not None:
        links = model.scenario.network.links.values()
        labels |= {"tx": [link.tx for link in links], "rx": [link.rx for link in links]}
    if model.goal is not None:
        labels["weight"] = model.goal.weights
    if model.subbands > 1:
        labels["subband"] = np.arange(model.subbands)
    if job.history:
        labels["iteration"] = np.arange(job.history) + 0.5
    attributes = {
        "scenario_name": "problem",
        "in_watts": 0,
        "warnings": "",
        **provenance(model.scenario, "solve"),
        "algorithm": job.algorithm.title.lower() if model.goal is None else "ascent",
        "problem": problem or job.problem,
        "starts": int(job.starts),
        "max_iterations": int(job.max_iterations),
        "tolerance": float(job.tolerance),
        "coloured_noise": int(model.noise_whitener is not None),
        "weighted_power": int(model.weight_whitener is not None),
    }
    if model.scenario is not None:
        late = _omitted_cautions(model, record)
        warn(late)
        attributes["warnings"] = "\n".join(
            [*model.scenario.warnings, *_unlike_a_run(model.scenario), *late]
        )
        attributes["receiver"] = "ideal"
    if job.budget is not None:
        attributes["power_budget"] = float(job.budget)
    arrays = record | {"target_bits": model.target_bits}
    variables = VARIABLES if model.subbands == 1 else VARIABLES | WIDEBAND
    return Dataset(described(arrays, variables), described(labels, LABELS), attributes)


def _unlike_a_run(scenario: Scenario) -> list[str]:
    return [UNGROUPED] * (scenario.band.group > 1)


def _omitted_cautions(model: Model, record: Record) -> list[str]:
    """Return a warning if uncoupled pairs matter to the trials that a summary averages."""
    averaged = (record["status"] == "converged") | (model.goal is not None)
    if model.scenario is None or not omits_pairs(model.scenario) or not averaged.any():
        return []
    means = [float(record[name][averaged].mean()) for name in OMITTED]
    kind = model.scenario.settings.objective.kind
    return omitted_warning(means, kind, model.scenario.facts, "to the centralised answer")
