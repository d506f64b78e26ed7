"""Algorithm PRD, Table IV of the paper."""

from collections.abc import Sequence

from channels import linalg
from channels.linalg import Complex
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.waterfilling import cap_factor, level_for_rate, polite_modes


class PoliteWaterFilling(Protocol):
    """Water-fill to the target over Ω^(-1/2) H Ω̂^(-1/2), and lower the level to fit the cap."""

    name = "prd"
    objectives = ("power",)
    wideband = True

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        whiteners = [linalg.whitener(link.interference) for link in links]
        return water_filled(links, whiteners, self.node)


def water_filled(
    links: Sequence[LinkView], whiteners: Sequence[Complex], node: NodeInfo
) -> list[Decision]:
    """Return a node's decisions, given what stands for Ω̂^(-1/2) on each of its links."""
    modes = [
        polite_modes(link.channel, w).strongest(link.max_streams)
        for link, w in zip(links, whiteners, strict=True)
    ]
    wanted = [
        level_for_rate(m.gains, link.target_nats, node.subbands)
        for link, m in zip(links, modes, strict=True)
    ]
    factor = cap_factor(modes, wanted, node.max_power, node.subbands)
    return [
        Decision(
            beams=link_modes.beams(factor * level),
            precoder=whitener,
            water_level=factor * level,
            capped=factor < 1,
        )
        for link_modes, level, whitener in zip(modes, wanted, whiteners, strict=True)
    ]
