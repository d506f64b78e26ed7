"""Showing one node its views again, with no other node running.

A node that decides from its own measurements must then decide the same. One that reads what
another node left in a global or a class attribute does not. A cache of constants passes.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from channels import linalg
from emulator.engine.plan import Plan
from emulator.engine.simulation import simulate
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol

AGREEMENT = 1e-7


class Turn(NamedTuple):
    """What one step was given, and what it returned."""

    round: float
    links: Sequence[LinkView]
    decisions: Sequence[Decision]


def transcripts(plan: Plan) -> list[tuple[NodeInfo, list[Turn]]]:
    """Run a plan, and return every step of each instance of its protocol."""
    found: list[tuple[NodeInfo, list[Turn]]] = []

    class Noted(Protocol):
        name = plan.protocol.name

        def __init__(self, node: NodeInfo) -> None:
            self.rule = plan.protocol(node)
            self.turns: list[Turn] = []
            found.append((node, self.turns))

        def step(self, round: float, links: Sequence[LinkView]) -> Sequence[Decision]:
            seen = deepcopy(links)
            decisions = self.rule.step(round, links)
            self.turns.append(Turn(round, seen, deepcopy(decisions)))
            return decisions

    simulate(replace(plan, protocol=Noted), range(plan.scenario.trials))
    return found


def first_departure(plan: Plan, node: NodeInfo, turns: Sequence[Turn]) -> float | None:
    """Return the first round in which a new instance, run alone, decides otherwise or raises."""
    rule = None
    for turn in turns:
        try:
            with linalg.use_kernels(plan.kernels):
                rule = rule or plan.protocol(node)
                decisions = rule.step(turn.round, turn.links)
            pairs = zip(decisions, turn.decisions, strict=True)
            same = all(agree(vars(a)[key], vars(b)[key]) for a, b in pairs for key in vars(b))
        except Exception:
            same = False
        if not same:
            return turn.round
    return None


def agree(first: object, second: object) -> bool:
    """Say whether two arrays are the same but for rounding."""
    if first is None or second is None:
        return first is second
    a, b = np.asarray(first, dtype=complex), np.asarray(second, dtype=complex)
    if a.shape != b.shape:
        return False
    size = np.abs(b[np.isfinite(b)]).max(initial=0.0)
    return bool(np.isclose(a, b, rtol=0, atol=AGREEMENT * size, equal_nan=True).all())
