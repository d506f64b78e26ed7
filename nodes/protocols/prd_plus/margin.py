"""The margin that the two ends of a `prd-plus` link set against estimation error.

Each end covers the error that it knows about: the receiver that in Ω, and the transmitter that
in the channel. To first order a stream with SINR γ passes on a share s = γ/(1 + γ) of an error.
"""

import numpy as np

from channels import linalg
from channels.linalg import Real
from nodes.protocols.interface import LinkView
from nodes.waterfilling import Modes

DEVIATIONS = 1.8
"""The margin, in standard deviations of the rate."""
BIAS = 1 / 3
"""Times antennas over snapshots, how far log Ω is taken to read low along the chosen beams."""
LARGEST_MARGIN = 0.5
"""The most that channel error may add to a target, as a share of it."""


def interference_inflation(modes: Modes, level: Real, noise: float, averaged: Real) -> Real:
    """Return the factor, shaped (trial,), by which a receiver overstates Ω to its transmitter.

    `noise` is one over the snapshots, and `averaged` counts the estimates that will go into Ω.
    Overstating Ω by e^x buys x·Σs nats.
    """
    shares = _shares(modes, level)
    deviation, slope = np.sqrt(_rate_variance(shares, noise, averaged)), shares.sum(axis=-1)
    spread = np.divide(deviation, slope, out=np.zeros_like(slope), where=slope > 0)
    return np.exp(DEVIATIONS * spread + BIAS * modes.directions.shape[1] * noise)


def extra_nats(link: LinkView, modes: Modes, level: Real, noise: float, averaged: Real) -> Real:
    """Return what a transmitter adds to its target, shaped (trial,), for the error in its channel.

    The two errors add in variance, so it adds only what the receiver's margin leaves uncovered.
    It judges that margin by its own pilots.
    """
    shares = _shares(modes, level)
    errors = (
        np.reshape(link.channel_error, (-1, 1))
        * linalg.column_powers(modes.beams(level))
        * (1 - shares)
    )
    covered = _rate_variance(shares, noise, averaged)
    uncovered = np.sqrt(covered + 2 * (shares * errors).sum(axis=-1)) - np.sqrt(covered)
    # The error's own energy passes for gain at each of the peer's antennas.
    illusion = link.channel.shape[1] * errors.sum(axis=-1)
    return np.minimum(DEVIATIONS * uncovered + illusion, LARGEST_MARGIN * link.target_nats)


def _shares(modes: Modes, level: Real) -> Real:
    sinr = modes.gains * modes.depths(level)
    return sinr / (1 + sinr)


def _rate_variance(shares: Real, noise: float, averaged: Real) -> Real:
    return (shares**2).sum(axis=-1) * noise / averaged
