"""Comparing at equal cost: each protocol trains for as many rounds as an allowance pays for.

A protocol is told its own number of rounds, so one that plans for the end is not cut short.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channels import limits
from channels.errors import InputError
from channels.linalg import Real
from emulator.engine.plan import Plan, prepare
from emulator.engine.record import labels
from scenarios.overrides import with_overrides
from scenarios.scenario import Scenario

UNITS = {"air_time_ms": "ms of air time", "overhead_symbols": "symbols of pilots and feedback"}


def spent(run: Mapping[Any, Any], cost: str) -> Real:
    """Return a cost in `UNITS` by the end of each round, from a run's labels."""
    if cost == "air_time_ms":
        return np.asarray(run["time_ms"])
    return np.asarray(run["pilot_symbols"]) + np.asarray(run.get("feedback_symbols", 0))


@dataclass(frozen=True)
class Allowance:
    """The most that a training stage may cost."""

    cost: str
    amount: float

    @classmethod
    def checked(cls, scenario: Scenario, **amounts: Any) -> "Allowance | None":
        """Return the one allowance that is not None, if there is one."""
        given = {cost: amount for cost, amount in amounts.items() if amount is not None}
        if not given:
            return None
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each fix the length of training. Keep one.")
        ((cost, amount),) = given.items()
        if (
            isinstance(amount, bool)
            or not isinstance(amount, int | float | np.number)
            or not 0 < amount < math.inf
        ):
            raise InputError(f"{cost}: give a positive number of {UNITS[cost]}, not {amount!r}.")
        if scenario.settings.events or scenario.settings.training.blocks > 1:
            raise InputError(
                f"{cost}: it compares one training stage, without events. Set training.blocks = 1 "
                "and remove [[events]], or compare at equal rounds."
            )
        return cls(cost, float(amount))

    def plan(self, scenario: Scenario) -> Plan:
        """Return the longest training that fits."""
        unbounded = _changed(replace(scenario, trials=1), "tdd", block_ms=None)
        count = 8
        while True:
            longer = prepare(_changed(unbounded, "training", rounds=count - 0.5))
            costs = spent(labels(longer), self.cost)
            if (fitting := int((costs <= self.amount * (1 + 1e-9)).sum())) < count:
                break
            if count == limits.ROUNDS:
                raise InputError(
                    f"{self.cost}: it pays for more than the limit of {limits.ROUNDS:,} rounds. "
                    f"Use under {math.floor(costs[-1])}."
                )
            count = min(4 * count, limits.ROUNDS)
        if not fitting:
            raise InputError(
                f"{self.cost}: its first round takes {costs[0]:.4g} {UNITS[self.cost]}. "
                f"Use at least {math.ceil(100 * costs[0]) / 100:g}."
            )
        return prepare(_changed(scenario, "training", rounds=fitting - 0.5))


def _changed(scenario: Scenario, table: str, **values: Any) -> Scenario:
    """Change keys that leave the channels alone, without reading any file again."""
    recipe, settings = scenario.recipe, scenario.settings
    tables = with_overrides(recipe.tables, {f"{table}.{key}": v for key, v in values.items()})
    fresh = {table: getattr(settings, table).model_copy(update=values)}
    return replace(
        scenario, recipe=replace(recipe, tables=tables), settings=settings.model_copy(update=fresh)
    )
