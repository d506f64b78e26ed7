"""Land: keep a covariance's shape, and scale it until the link reaches its target."""

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.steps.stride import ratio
from nodes.waterfilling import LARGEST_LOG_SNR

NEWTON_STEPS = 6


def land(channel: Complex, beams: Complex, nats: float | Real, subbands: int = 1) -> Complex:
    """Return the beams times the one factor at which they carry `nats` over Ω^(-1/2) H.

    The power that this asks for is a standard interference function (Yates, 1995). So on a still
    channel with exact CSI, links that all keep landing converge to the least powers at which their
    shapes meet the targets, if there are any. Beams that carry nothing become silence.

    >>> one = np.ones((1, 1, 1), dtype=complex)
    >>> linalg.power(land(one, one, np.log(16))).round(9)
    array([15.])
    """
    sinr = linalg.eigenmodes(linalg.product(channel, beams))[0]
    return times(np.sqrt(factor_for_rate(sinr, nats, subbands)), beams)


def factor_for_rate(sinr: Real, nats: float | Real, subbands: int = 1) -> Real:
    """Return x, shaped (row,), at which the band's mean of Σ log(1 + xγ) is `nats`.

    The rate is convex in log x, so Newton's method comes down to it from any bound above.
    """
    best = sinr[:, 0].reshape(-1, subbands).max(axis=-1).repeat(subbands)
    most = ratio(np.expm1(np.minimum(subbands * nats, LARGEST_LOG_SNR)), best)
    factor = np.minimum(most, 1.0)
    for _ in range(NEWTON_STEPS):
        scaled = factor[:, None] * sinr
        short = nats - band_mean(np.log1p(scaled).sum(axis=-1), subbands)
        slope = band_mean((scaled / (1 + scaled)).sum(axis=-1), subbands)
        factor = np.minimum(factor * np.exp(np.minimum(ratio(short, slope), LARGEST_LOG_SNR)), most)
    return factor
