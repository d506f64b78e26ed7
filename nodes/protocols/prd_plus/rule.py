"""The half-round of `prd-plus`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.protocols.prd_plus.forecast import Forecast
from nodes.protocols.prd_plus.pace import lead
from nodes.protocols.steps.margin import Margin, snapshot_noise
from nodes.protocols.steps.pace import Pace
from nodes.protocols.steps.price import steered_price
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

BIAS = 1 / 3
"""Times antennas over snapshots, how far log Ω is taken to read low along the chosen beams."""
DRIFT_DECAY = 0.4
CAP_AIM = 0.98
"""The share of its cap that a transmitter's price steers towards."""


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
    wideband = True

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
        node = self.node
        factor = cap_factor(modes, levels, node.max_power, node.subbands)
        if node.is_transmitter and np.isfinite(node.max_power):
            wanted = np.sum([linalg.power(w.modes.beams(w.level)) for w in wishes], axis=0)
            wanted = band_mean(wanted, node.subbands)
            aim = CAP_AIM * node.max_power
            self.price = steered_price(self.price, wanted, aim, node.update_share)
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
        node, pace, noise = self.node, self.pace, snapshot_noise(link, self.node)
        forecast.update(link.interference, lead(pace), noise, pace.drift(DRIFT_DECAY))
        whitener = forecast.whitener(self.price)
        modes = polite_modes(link.channel, whitener).strongest(link.max_streams)
        nats = pace.target_share * link.target_nats
        level = level_for_rate(modes.gains, nats, node.subbands)
        if not noise:
            return Wish(modes, level, whitener)
        # Counting the estimates still to come keeps the margin steady, so the network can settle.
        averaged = 1 / forecast.variance + pace.steps_left // 2
        margin = Margin(modes, level, noise, averaged, node.subbands)
        if node.is_transmitter:
            level = level_for_rate(modes.gains, nats + margin.extra_nats(link), node.subbands)
            return Wish(modes, level, whitener)
        inflation = np.exp(margin.log_inflation() + BIAS * node.antennas * noise)
        return Wish(modes, level, whitener / np.sqrt(inflation)[:, None, None])
