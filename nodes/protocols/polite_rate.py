"""`polite-rate`: polite water-filling for the weighted sum rate and for proportional fairness."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.baselines.beams import RATE_OBJECTIVES, first_beams, stream_power
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.protocols.steps.pace import Pace
from nodes.protocols.steps.price import Market, priced, within_cap
from nodes.protocols.steps.stride import Stride, ratio
from nodes.signalling.declaration import CHANNEL_PILOTS, Pilots, Signalling
from nodes.waterfilling import polite_modes

FIRST_NOISE = 15.0
"""The noise that receivers assume at the start, over what they assume at the end."""
RAMP_SHARE = 0.7
"""The share of a block over which that falls."""
LONGEST_STRIDE, TURN, CUT = 1.8, 0.7, 0.7
LEAKS, FAIR_LEAKS = 10.0, 25.0
"""With pilots the assumed noise stays this many times `agreed.leakage` above the true one. Nulls
deeper than that cannot be aimed, and a receiver that asks for them grows too quiet to be heard.
Under proportional fairness it is quieter still, since α is the weight over the rate."""
NOISE = 1 - 1e-14
"""The noise to take from what was heard: a little less than all, so that Ω̂ stays positive."""
DOUBT = 3.0
"""How fast the last estimates lose weight as their relative error grows."""


class PoliteRate(Protocol):
    """A receiver sends α(Ω⁻¹ - Q⁻¹), which prices the interference that it hears. A transmitter
    water-fills Ω^(-1/2) H Ω̂^(-1/2) at the level α, with Ω̂ = μI + those prices.

    Both ends ramp the noise down and stride towards their new beams. These two are heuristics.
    """

    name = "polite-rate"
    objectives = RATE_OBJECTIVES
    wideband = True
    signalling = Signalling(forward=[Pilots()], reverse=[CHANNEL_PILOTS, Pilots()])

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.pace = Pace(node)
        self.fair = node.objective == "proportional-fair"
        self.strides: list[Stride] = []
        self.heard: dict[str, Complex] = {}
        """The running mean of each link's reverse interference, with pilots."""

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        node = self.node
        if not self.strides:
            longest = LONGEST_STRIDE if self.pace.hurries else 1.0
            self.strides = [Stride(longest, TURN, CUT) for _ in links]
            self.market = Market(len(links[0].channel), node.max_power, node.subbands, self.fair)
        self.pace.advance(round)
        if not node.is_transmitter:
            return self._price(links)
        return self._start(links) if self.pace.age == 1 else self._fill(links)

    def _noise(self) -> float:
        """Return the noise assumed in this round's reverse half, which both ends can work out."""
        steps = 2 * RAMP_SHARE * (self.node.rounds - 0.5)
        left = self.pace.ramp(steps, math.floor(self.pace.round) + 0.5)
        leaks = FAIR_LEAKS if self.fair else LEAKS
        return (1 + leaks * self.node.agreed.leakage) * FIRST_NOISE**left

    def _trust(self) -> float:
        """Return the weight of a new estimate. With pilots it falls through each block."""
        node = self.node
        if node.snapshots is None:
            return 1.0
        last = 1 / (1 + DOUBT * (min(node.agreed.leakage, 1.0) + node.antennas / node.snapshots))
        return 1 - (1 - last) * self.pace.round / node.rounds

    def _start(self, links: Sequence[LinkView]) -> list[Decision]:
        share = stream_power(links, self.node)
        return [
            Decision(beams=first_beams(link, self.node) * math.sqrt(share * bool(link.weight)))
            for link in links
        ]

    def _price(self, links: Sequence[LinkView]) -> list[Decision]:
        node, noise = self.node, self._noise()
        wanted, whiteners = [], []
        for link in links:
            # Everything is in units of the assumed noise, so that no pilot grows weak.
            whitener = linalg.whitener(priced(link.interference * (1 / noise), 1 - 1 / noise))
            white = linalg.product(link.streams * noise**-0.5, whitener)
            root = linalg.whitener(priced(linalg.gram(white), 1.0))
            level: Real | float = node.agreed.stream_power * link.weight / node.agreed.top_weight
            if self.fair:
                nats = linalg.mutual_information(white, linalg.identity(*white.shape[:2]))
                level = ratio(level, band_mean(nats, node.subbands))
            filters = linalg.product(linalg.product(whitener, linalg.adjoint(white)), root)
            wanted.append(times(np.sqrt(level), filters))
            whiteners.append(whitener)
        beams, over = self._strode(links, wanted)
        return [
            Decision(beams=b, precoder=w, capped=over)
            for b, w in zip(beams, whiteners, strict=True)
        ]

    def _fill(self, links: Sequence[LinkView]) -> list[Decision]:
        node, market, noise = self.node, self.market, self._noise()
        scale, modes = node.agreed.stream_power * noise, []
        for link in links:
            heard = link.interference
            if node.snapshots is not None:
                mean = self.heard.get(link.name, heard)
                mean = self.heard[link.name] = mean + self._trust() * (heard - mean)
                heard = linalg.floor_eigenvalues(mean, 1.0)
            whitener = linalg.whitener(priced(heard * (1 / scale), market.price - NOISE / scale))
            found = polite_modes(link.channel * noise**-0.5, whitener)
            modes.append(found.strongest(link.stream_count))
        wanted = market.clear(modes, [link.weight / node.agreed.top_weight for link in links])
        beams, _ = self._strode(links, wanted)
        return [
            Decision(beams=b, water_level=level, capped=market.binds)
            for b, level in zip(beams, market.levels, strict=True)
        ]

    def _strode(
        self, links: Sequence[LinkView], wanted: Sequence[Complex]
    ) -> tuple[list[Complex], NDArray[np.bool_]]:
        """Return the beams after each link's stride, within the cap, and where it cut them."""
        node, pace = self.node, self.pace
        if pace.age > 1 + node.is_transmitter:
            most = min(LONGEST_STRIDE * self._trust(), 1.0 if pace.steps_left < 2 else np.inf)
            wanted = [
                stride.take(link.sent, beams, most) if link.weight else beams
                for stride, link, beams in zip(self.strides, links, wanted, strict=True)
            ]
        return within_cap(wanted, node.max_power, node.subbands)
