"""Protocols that steer streams of fixed, equal powers. Both ends apply the same rule.

Gomadam, Cadambe and Jafar, "A distributed numerical approach to interference alignment and
applications to wireless interference networks", IEEE Trans. Inf. Theory, 2011, gives minimum
leakage and Max-SINR. Shi, Berry and Honig, "Adaptive beamforming in interference networks via
bi-directional training", arXiv 1003.4764, gives direct least squares.
"""

from collections.abc import Sequence

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.band import times
from nodes.protocols.baselines.beams import RATE_OBJECTIVES, Starts, first_beams, stream_power
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.signalling.declaration import Pilots, Signalling

TIE_BREAK = 1e-9
"""Directions whose interference differs by less than this share of the noise are equally quiet."""


def _both_ways(pilots: Pilots) -> Signalling:
    return Signalling(forward=[pilots], reverse=[pilots])


class FixedPower(Protocol):
    """A transmitter shares its cap equally over its streams. Reverse streams all have one power."""

    objectives = RATE_OBJECTIVES
    wideband = True

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.starts = Starts()

    def filters(self, link: LinkView) -> Complex:
        """Return a receive filter for each stream, (trial, antenna, stream), at any scale."""
        raise NotImplementedError

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        node = self.node
        power = stream_power(links, node) if node.is_transmitter else node.agreed.stream_power
        return [
            Decision(beams=self._directions(link) * np.sqrt(power if link.weight else 0.0))
            for link in links
        ]

    def _directions(self, link: LinkView) -> Complex:
        waiting = self.starts.waiting(link) & self.node.is_transmitter
        if waiting.all() or not link.weight:
            return first_beams(link, self.node)
        beams = self.filters(link)
        if (unheard := linalg.column_powers(beams) == 0).any():
            beams = np.where(unheard[:, None, :], link.sent, beams)
        if (blank := (linalg.column_powers(beams) == 0) | waiting[:, None]).any():
            beams = np.where(blank[:, None, :], first_beams(link, self.node), beams)
        return linalg.scale_columns(beams, 1 / np.sqrt(linalg.column_powers(beams)))


class MinLeakage(FixedPower):
    """Take the weakest eigenvectors of the interference. Of several as weak, favour the signal."""

    name = "min-leakage"
    signalling = _both_ways(Pilots(raw=True))

    def filters(self, link: LinkView) -> Complex:
        signal = linalg.adjoint(link.streams)
        strength = linalg.power(signal)
        nudge = times(TIE_BREAK / np.maximum(strength, TIE_BREAK), linalg.gram(signal))
        return linalg.eigenmodes(link.interference - nudge)[1][..., : -link.stream_count - 1 : -1]


class MaxSinrFixed(FixedPower):
    """Each stream f takes (Q - ff†)⁻¹f, which points along Q⁻¹f. Q is all that was heard."""

    name = "max-sinr-fixed"
    signalling = _both_ways(Pilots())

    def filters(self, link: LinkView) -> Complex:
        signal = linalg.adjoint(link.streams)
        return _solved(link.interference + linalg.gram(signal), signal)


class DirectLeastSquares(FixedPower):
    """Each stream takes (YY†)⁻¹Yb†, from the block Y and its own sequence b, with no estimates."""

    name = "direct-ls"
    signalling = _both_ways(Pilots(sequences="random", raw=True))

    def filters(self, link: LinkView) -> Complex:
        block = link.blocks["beams"]
        return _solved(linalg.gram(block.heard), linalg.correlation(block.heard, block.sequences))


def _solved(covariance: Complex, columns: Complex) -> Complex:
    whitener = linalg.whitener(covariance)
    return linalg.product(whitener, linalg.product(linalg.adjoint(whitener), columns))
