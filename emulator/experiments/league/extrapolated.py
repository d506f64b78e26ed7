"""WMMSE with momentum: a harder rival than the published rule, for the league alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from channels.linalg import Complex
from nodes.protocols.baselines.wmmse import Wmmse
from nodes.protocols.interface import Decision, LinkView, NodeInfo
from nodes.protocols.steps.stride import Stride

MOMENTUM = 0.8


class ExtrapolatedWmmse(Wmmse):
    """Until the last round, a transmitter sends V + 0.8·(V - its previous V), at V's power."""

    name = "wmmse-extrapolated"

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.earlier: list[Complex] = []

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        decisions, earlier = super().step(round, links), self.earlier
        self.earlier = [np.asarray(decision.beams) for decision in decisions]
        if not (self.node.is_transmitter and earlier and 2 < round < self.node.rounds):
            return decisions
        return [
            replace(decision, beams=Stride(1 + MOMENTUM).take(old, new))
            for decision, old, new in zip(decisions, earlier, self.earlier, strict=True)
        ]
