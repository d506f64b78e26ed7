"""The half-round of `prd-plus`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.protocols.prd_plus.forecast import Forecast
from nodes.protocols.prd_plus.margin import extra_nats, interference_inflation
from nodes.protocols.prd_plus.pace import Pace
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

CAP_AIM = 0.98
"""The share of its cap that a transmitter's price steers towards."""
HIGHEST_PRICE = 9.0
"""The bound on μ, which keeps a hopeless link from pushing its neighbours without end."""
MOST_AVERAGED = 10


class Wish(NamedTuple):
    """What a link would send if its node had no cap."""

    modes: Modes
    level: Real
    precoder: Complex


class PrdPlus(Protocol):
    """Polite water-filling on a forecast of the interference, with a price on a capped
    transmitter's power and a margin against estimation error.
    """

    name = "prd-plus"
    objectives = ("power",)

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.pace = Pace(node)
        self.forecasts: list[Forecast] = []

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        if not self.forecasts:
            trials = len(links[0].channel)
            self.forecasts = [Forecast(trials, self.node.antennas) for _ in links]
            self.price: Real = np.zeros(trials)
        self.pace.advance(round)
        wishes = [self._wish(*pair) for pair in zip(links, self.forecasts, strict=True)]
        modes, levels, _ = zip(*wishes, strict=True)
        factor = cap_factor(modes, levels, self.node.max_power)
        if self.node.is_transmitter and np.isfinite(self.node.max_power):
            self._set_price(wishes)
        return [
            Decision(
                beams=wish.modes.beams(factor * wish.level),
                precoder=wish.precoder,
                water_level=factor * wish.level,
                capped=factor < 1,
            )
            for wish in wishes
        ]

    def _wish(self, link: LinkView, forecast: Forecast) -> Wish:
        pace, snapshots = self.pace, self.node.snapshots
        noise = 0.0 if snapshots is None else 1 / max(snapshots - link.channel.shape[1], 1)
        forecast.update(link.interference, pace.lead, noise, pace.drift)
        whitener = forecast.whitener(self.price)
        modes, nats = polite_modes(link.channel, whitener), pace.target_share * link.target_nats
        level = level_for_rate(modes.gains, nats)
        if not noise:
            return Wish(modes, level, whitener)
        # Counting the estimates still to come keeps the margin steady, so the network can settle.
        averaged = np.minimum(1 / forecast.variance + pace.steps_left // 2, MOST_AVERAGED)
        if self.node.is_transmitter:
            extra = extra_nats(link, modes, level, noise, averaged)
            return Wish(modes, level_for_rate(modes.gains, nats + extra), whitener)
        inflation = interference_inflation(modes, level, noise, averaged)
        return Wish(modes, level, whitener / np.sqrt(inflation)[:, None, None])

    def _set_price(self, wishes: Sequence[Wish]) -> None:
        """Multiply 1 + μ by wanted power over cap. The peer then shouts louder in reverse."""
        wanted = np.sum([linalg.power(wish.modes.beams(wish.level)) for wish in wishes], axis=0)
        excess = (wanted / (CAP_AIM * self.node.max_power)) ** self.node.update_share
        self.price = np.clip((1 + self.price) * excess - 1, 0.0, HIGHEST_PRICE)
