"""Selfish iterative water-filling: the baseline that ignores the harm it does."""

from collections.abc import Sequence

from channels import linalg
from nodes.protocols.interface import Decision, LinkView, Protocol
from nodes.protocols.prd import water_filled
from nodes.signalling.declaration import CHANNEL_PILOTS, INTERFERENCE_PILOTS, Signalling


class IterativeWaterFilling(Protocol):
    """Water-fill to the target over Ω^(-1/2) H, which is PRD with Ω̂ held at I.

    A receiver sends only its whitened channel pilots, from which its peer learns Ω^(-1/2) H.
    A transmitter sends only its signal, from which the receivers learn Ω.
    """

    name = "iwf"
    objectives = ("power",)
    wideband = True
    signalling = Signalling(forward=[INTERFERENCE_PILOTS], reverse=[CHANNEL_PILOTS])

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        if not self.node.is_transmitter:
            return [Decision() for _ in links]
        plain = linalg.identity(len(links[0].channel), self.node.antennas)
        return water_filled(links, [plain] * len(links), self.node)
