"""Selfish iterative water-filling: the baseline that ignores the harm it does."""

from collections.abc import Sequence

import numpy as np

from channels import linalg
from nodes.protocols.interface import Decision, LinkView, Protocol
from nodes.protocols.prd import water_filled


class IterativeWaterFilling(Protocol):
    """Water-fill to the target over Ω^(-1/2) H, which is PRD with Ω̂ held at I.

    A receiver sends only its whitened channel pilots, from which its peer learns Ω^(-1/2) H.
    """

    name = "iwf"
    objectives = ("power",)
    wideband = True

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        if not self.node.is_transmitter:
            return [Decision(beams=np.zeros_like(link.interference[..., :1])) for link in links]
        plain = linalg.identity(len(links[0].channel), self.node.antennas)
        return water_filled(links, [plain] * len(links), self.node)
