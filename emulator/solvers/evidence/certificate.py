"""Theorem 8's conditions, or those of a rate objective, checked for any covariances."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError
from channels.linalg import Complex, Real
from channels.network import Pair
from channels.propagation.true_channels import Propagation
from emulator.engine.plan import prepare
from emulator.results.result import Result
from emulator.solvers.algorithms import prices
from emulator.solvers.problem import given_arrays, stacks
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.problem.structure import NATS_PER_BIT, Model, scenario_model
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.request import check_budget, check_number
from emulator.solvers.search.residuals import TOLERANCE, Residuals, residuals
from emulator.solvers.solution import Solution
from emulator.solvers.variables import over_cap, silenced

SAME_RATE = 1e-3
"""Rates that differ by more than this share were not scored on the same channels."""


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """Three relative residuals, each shaped (trial,), that are zero at a stationary point.

    `structure` is the distance from polite water-filling, and `rate` that of the rates from α
    times their targets, both for the worst link. `power` is the share of the total power that
    mending the rates would move or, for FOP, by which the budget is missed. `alpha` is 1 for
    SPMP. `water_level`, `rate_bits` and `over_cap` are shaped (trial, link).

    Under a rate objective they are the KKT conditions. `structure` is the gradient along the
    caps, `rate` the most nats by which a stream differs from polite water-filling, and `power`
    the share by which a cap is broken, or the worth of the power that is left unspent.
    """

    structure: Real
    rate: Real
    power: Real
    alpha: Real
    water_level: Real
    rate_bits: Real
    over_cap: NDArray[np.bool_]
    tolerance: float

    @property
    def holds(self) -> NDArray[np.bool_]:
        """Where all three residuals are within the tolerance, shaped (trial,)."""
        return np.max([self.structure, self.rate, self.power], axis=0) <= self.tolerance

    def __repr__(self) -> str:
        return (
            f"<Certificate: holds to {self.tolerance:g} in {self.holds.sum()} of "
            f"{len(self.holds)} trials; median residuals: structure "
            f"{np.median(self.structure):.1e}, rate {np.median(self.rate):.1e}, power "
            f"{np.median(self.power):.1e}>"
        )


def certify(
    answer: Any,
    source: ProblemLike | None = None,
    *,
    power_budget: float | None = None,
    tolerance: float | None = None,
) -> Certificate:
    """Measure an answer against the optimality conditions of its objective.

    `answer` is a `Solution`, the `Result` of a run, or each link's covariance in a list or a
    mapping. Covariances, and answers that were read from a file, need their problem or scenario
    as `source`. With `power_budget` the conditions are FOP's. A solution brings its own Φ, budget
    and tolerance. A run is judged on the true channel and the targets of its last round,
    with the ideal receiver.

    >>> from emulator import Problem
    >>> link = Problem([[np.diag([2, 1])]], target_bits=4)
    >>> [certify([np.diag(p)], link).holds.item() for p in ([1.75, 1], [0.75, 3])]
    [True, False]
    """
    model = _model(answer, source)
    if isinstance(answer, Solution):
        attributes = answer.dataset.attrs
        tolerance = attributes["tolerance"] if tolerance is None else tolerance
        if power_budget is None and attributes["problem"] == "fop":
            power_budget = attributes["power_budget"]
    tolerance = TOLERANCE if tolerance is None else tolerance
    check_number("tolerance", tolerance, 0, 1)
    if power_budget is not None:
        check_budget(power_budget)
        if model.goal is not None:
            raise InputError(f"power_budget: the {model.goal.kind} objective has caps. Remove it.")
    covariances, parts = given_arrays.transmit_covariances(answer, model), []
    for trials in model.batches():
        batch = _batch(answer, model, trials, power_budget)
        beams = model.beams_of(covariances[trials.start : trials.stop], trials)
        found = (residuals if model.goal is None else _kkt)(batch, beams)
        dead = silenced(batch).any(axis=-1)
        parts.append(
            found._replace(
                rate=np.where(dead, np.maximum(found.rate, 1.0), found.rate),
                alpha=np.where(dead & (power_budget is not None), 0.0, found.alpha),
            )
        )
    structure, rate, power, alpha, levels, nats = map(np.concatenate, zip(*parts, strict=True))
    bits = nats / NATS_PER_BIT / model.subbands
    _check_same_channels(answer, bits)
    spent = stacks.trace(covariances).reshape(*bits.shape, -1).mean(axis=-1)
    over = over_cap(model, spent, TOLERANCE)
    return Certificate(structure, rate, power, alpha, levels, bits, over, tolerance)


def _kkt(batch: Batch, beams: Complex) -> Residuals:
    point = prices.evaluated(batch, beams)
    found = prices.conditions(batch, point)
    return Residuals(*found[:3], np.ones(len(batch)), found.levels, point.rates)


def _model(answer: Any, source: ProblemLike | None) -> Model:
    if source is not None:
        model = model_of(source)
    elif isinstance(answer, Solution) and answer._model is not None:
        model = answer._model
    elif isinstance(answer, Result) and answer.scenario is not None:
        model = scenario_model(answer.scenario)
    else:
        raise InputError(
            "source: this answer does not hold its channels. Give its problem or scenario too."
        )
    scenario = model.scenario
    if not isinstance(answer, Result) or scenario is None:
        return model
    if scenario.band.group > 1:
        raise InputError(
            "band.group: the certificate is for beams that are free in every subband, and this "
            "run's were shared. Run with band.group = 1."
        )
    if not scenario.settings.radio.speed_kmh:
        return model
    plan = prepare(scenario)
    clock, last = plan.clock, plan.clock.half_rounds[-1]

    def aged(trials: range) -> dict[Pair, Complex]:
        world = scenario.network, scenario.source, scenario.noise_power, plan.impairments
        seconds = clock.seconds(clock.block_end(last))
        air = Propagation(*world, scenario.stream(trials), seconds, scenario.band)
        return air.forward(clock.seconds((last.start + last.end) / 2))

    return replace(model, draw=scenario_model(scenario, aged).draw)


def _batch(answer: Any, model: Model, trials: range, budget: float | None) -> Batch:
    batch, some = model.uncancelled(trials, budget), slice(trials.start, trials.stop)
    heard, wanted = model.heard[None], batch.wanted
    if isinstance(answer, Result):
        last = answer.dataset["target_bits"].values[-1]
        wanted = np.tile(last * NATS_PER_BIT * model.subbands, (len(trials), 1))
        if model.goal is not None and "link_on" in answer.dataset:
            weights = model.goal.weights * answer.dataset["link_on"].values[-1]
            batch = replace(batch, goal=replace(model.goal, weights=weights))
    elif isinstance(answer, Solution):
        heard = answer.coupling[some, model.edges.hearer, model.edges.sender] == 1
        if "admitted" in answer.dataset:
            wanted = wanted * answer.admitted[some]
    return replace(batch, wanted=wanted).coupled(heard)


def _check_same_channels(answer: Any, bits: Real) -> None:
    if isinstance(answer, Solution):
        stated, sound = answer.rate_bits, answer.status[:, None] == "converged"
    elif isinstance(answer, Result):
        ideal = answer.dataset.get("ideal_rate_bits")
        stated = answer.rate_bits[:, -1] if ideal is None else ideal.values
        sound = (stated > 0) & ~answer.dataset["runaway"].values[:, -1].any(axis=-1, keepdims=True)
    else:
        return
    if (sound & (np.abs(bits - stated) > SAME_RATE * stated)).any():
        raise InputError(
            "source: its channels do not give the rates that the answer records. Give the same "
            "problem, or the same scenario with the same seed and overrides."
        )
