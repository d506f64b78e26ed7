"""`polite-rate`: polite water-filling for the weighted sum rate and for proportional fairness."""

import math
from collections.abc import Sequence

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.protocols.steps.pace import Pace
from nodes.protocols.steps.price import Market
from nodes.protocols.steps.stride import Stride, ratio
from nodes.waterfilling import polite_modes

FIRST_NOISE = 30.0
"""The noise that receivers pretend to hear at the start, over the true noise."""
RAMP_SHARE = 0.7
"""The share of a block over which that falls to the true noise."""
LONGEST_STRIDE = 1.8


class PoliteRate(Protocol):
    """A receiver sends α(Ω⁻¹ - Q⁻¹), which prices the interference that it hears. A transmitter
    water-fills Ω^(-1/2) H Ω̂^(-1/2) at the level α, with Ω̂ = μI + those prices.

    Both ends ramp the noise down and stride towards their new beams. These two are heuristics.
    """

    name = "polite-rate"
    objectives = ("sum-rate", "proportional-fair")
    wideband = True

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.pace = Pace(node)
        self.fair = node.objective == "proportional-fair"
        self.strides: list[Stride] = []

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        node = self.node
        if not self.strides:
            longest = LONGEST_STRIDE if node.update_share == 1 else 1.0
            self.strides = [Stride(longest) for _ in links]
            self.market = Market(len(links[0].channel), node.max_power, node.subbands, self.fair)
        self.pace.advance(round)
        if not node.is_transmitter:
            return self._price(links)
        return self._start(links) if self.pace.age == 1 else self._fill(links)

    def _noise(self) -> float:
        """Return the noise assumed in this round's reverse half, which both ends can work out."""
        steps = 2 * RAMP_SHARE * (self.node.rounds - 0.5)
        return FIRST_NOISE ** self.pace.ramp(steps, math.floor(self.pace.round) + 0.5)

    def _start(self, links: Sequence[LinkView]) -> list[Decision]:
        beams = [first_beams(link, self.node) * (link.weight > 0) for link in links]
        streams = sum(_streams(link) for link in links if link.weight > 0)
        share = math.sqrt(self.node.max_power / max(streams, 1))
        return [Decision(beams=share * b, precoder=_plain(b)) for b in beams]

    def _price(self, links: Sequence[LinkView]) -> list[Decision]:
        node, noise = self.node, self._noise()
        wanted, whiteners = [], []
        for link in links:
            # Everything is in units of the assumed noise, so that no pilot grows weak.
            whitener = linalg.whitener(_plus(link.interference * (1 / noise), 1 - 1 / noise))
            heard = linalg.adjoint(link.streams[:, : _streams(link)]) * noise**-0.5
            white = linalg.product(linalg.adjoint(whitener), heard)
            root = linalg.whitener(_plus(linalg.gram(linalg.adjoint(white)), 1.0))
            level: Real | float = link.weight
            if self.fair:
                nats = linalg.mutual_information(white, _plain(white))
                level = ratio(level, band_mean(nats, node.subbands))
            wanted.append(
                times(np.sqrt(level), linalg.product(linalg.product(whitener, white), root))
            )
            whiteners.append(whitener)
        beams, over = self._strode(links, wanted)
        return [
            Decision(beams=b, precoder=w, capped=over)
            for b, w in zip(beams, whiteners, strict=True)
        ]

    def _fill(self, links: Sequence[LinkView]) -> list[Decision]:
        node, market, noise = self.node, self.market, self._noise()
        heard = [link.interference for link in links]
        if node.snapshots is not None:
            heard = [linalg.floor_eigenvalues(omega, 1.0) for omega in heard]
        harms = [_plus(omega * (1 / noise), -1 / noise) for omega in heard]
        channels = [link.channel * noise**-0.5 for link in links]
        modes = [
            polite_modes(channel, linalg.whitener(_plus(harm, market.price))).strongest(
                link.max_streams
            )
            for link, channel, harm in zip(links, channels, harms, strict=True)
        ]
        wanted = market.clear(modes, [link.weight for link in links])
        beams, _ = self._strode(links, wanted)
        return [
            Decision(beams=b, precoder=_plain(b), water_level=level, capped=market.binds)
            for b, level in zip(beams, market.levels, strict=True)
        ]

    def _strode(
        self, links: Sequence[LinkView], wanted: Sequence[Complex]
    ) -> tuple[list[Complex], np.ndarray]:
        """Return the beams after each link's stride, within the cap, and where it cut them."""
        pace, beams = self.pace, list(wanted)
        if pace.age > 1 + self.node.is_transmitter:
            most = 1.0 if pace.steps_left < 2 else np.inf
            beams = [
                stride.take(link.sent, b, most) if link.weight else b
                for stride, link, b in zip(self.strides, links, wanted, strict=True)
            ]
        total = band_mean(np.sum([linalg.power(b) for b in beams], axis=0), self.node.subbands)
        excess = np.maximum(total / self.node.max_power, 1.0)
        return [times(excess**-0.5, b) for b in beams], excess > 1


def _streams(link: LinkView) -> int:
    return min(*link.channel.shape[1:], link.max_streams or link.channel.shape[1])


def _plain(like: Complex) -> Complex:
    return linalg.identity(*like.shape[:2])


def _plus(matrices: Complex, diagonal: Real | float) -> Complex:
    """Return A + xI, with one x for all rows or one for each."""
    total = matrices.copy(order="K")
    np.einsum("rii->ir", total)[...] += diagonal
    return total


def first_beams(link: LinkView, node: NodeInfo) -> Complex:
    if node.first_beams == "dft":
        dft = np.fft.fft(np.eye(node.antennas), norm="ortho")[:, : _streams(link)]
        return np.tile(dft, (len(link.channel), 1, 1))
    return linalg.eigenmodes(link.channel)[1][..., : _streams(link)]
