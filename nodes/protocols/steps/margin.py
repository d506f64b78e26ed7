"""The margin that the two ends of a link set against estimation error.

Each end covers the error that it knows about: the receiver that in Ω, and the transmitter that
in the channel. To first order a stream with SINR γ passes on a share s = γ/(1 + γ) of an error.
"""

import numpy as np

from channels import linalg
from channels.linalg import Real
from nodes.band import band_mean
from nodes.protocols.interface import LinkView, NodeInfo
from nodes.protocols.steps.stride import ratio
from nodes.waterfilling import Modes

DEVIATIONS = 1.8
"""The margin, in standard deviations of the rate."""
LARGEST_MARGIN = 0.5
"""The most that channel error may add to a target, as a share of it."""
MOST_AVERAGED = 10


def snapshot_noise(link: LinkView, node: NodeInfo) -> float:
    """Return one over the snapshots in an estimate of Ω, or 0 with exact CSI."""
    return 0.0 if node.snapshots is None else 1 / max(node.snapshots - link.channel.shape[1], 1)


class Margin:
    """A link's streams at a water level, and how far noise leaves its rate in doubt.

    `noise` is one over the snapshots, and `averaged` counts the estimates that will go into Ω.
    """

    def __init__(
        self, modes: Modes, level: Real, noise: float, averaged: Real, subbands: int
    ) -> None:
        self.modes, self.level, self.subbands = modes, level, subbands
        self.sinr = modes.gains * modes.depths(level)
        self.shares = self.sinr / (1 + self.sinr)
        each = noise / np.minimum(averaged, MOST_AVERAGED)
        self.variance = self.total(self.shares**2 * each[:, None]) / subbands
        """What the error in Ω gives the rate, in nats², shaped (row,)."""

    def total(self, by_stream: Real) -> Real:
        """Return the band's mean of a sum over the streams."""
        return band_mean(by_stream.sum(axis=-1), self.subbands)

    def log_inflation(self, lost: Real | float = 0.0, scatter: Real | float = 0.0) -> Real:
        """Return x, where a receiver overstates Ω to its transmitter by e^x. That buys x·Σs nats.

        It also covers a loss of rate with the mean `lost` and the variance `scatter`.
        """
        nats = DEVIATIONS * np.sqrt(self.variance + scatter) + lost
        return ratio(nats, self.total(self.shares))

    def extra_nats(self, link: LinkView) -> Real:
        """Return what a transmitter adds to its target, for the error in its channel.

        The two errors add in variance, so it adds only what the receiver's margin leaves uncovered.
        It judges that margin by its own pilots.
        """
        powers = linalg.column_powers(self.modes.beams(self.level))
        errors = np.reshape(link.channel_error, (-1, 1)) * powers * (1 - self.shares)
        own = 2 * self.total(self.shares * errors) / self.subbands
        uncovered = np.sqrt(self.variance + own) - np.sqrt(self.variance)
        # The error's own energy passes for gain at each of the peer's antennas.
        illusion = link.channel.shape[1] * self.total(errors)
        return np.minimum(DEVIATIONS * uncovered + illusion, LARGEST_MARGIN * link.target_nats)
