"""Max-SINR training: the distributed cousin of the paper's Algorithm B."""

import math
from collections.abc import Sequence

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean
from nodes.protocols.interface import Decision, LinkView, Protocol
from nodes.waterfilling import LARGEST_LOG_SNR


class MaxSinr(Protocol):
    """Send each stream along its own MMSE-SIC receive filter, at the power that gives it γ⁰.

    A link has M = min(antennas at its two ends) streams, each with the target SINR
    γ⁰ = e^(target/M) - 1, which by Theorem 4 loses nothing. A node over its cap scales all of its
    streams by one factor. Every subband has the same target, and the cap bounds their mean.
    """

    name = "max-sinr"
    objectives = ("power",)
    wideband = True

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        wanted = [self._beams(link) for link in links]
        total = np.sum([linalg.power(beams) for beams in wanted], axis=0)
        excess = np.maximum(band_mean(total, self.node.subbands) / self.node.max_power, 1.0)
        return [
            Decision(beams=beams / np.sqrt(excess)[:, None, None], capped=excess > 1)
            for beams in wanted
        ]

    def _beams(self, link: LinkView) -> Complex:
        count = min(*link.channel.shape[1:], link.max_streams or link.channel.shape[1])
        # Forward streams are decoded first to last, and reverse streams last to first.
        decoded = range(count) if self.node.is_transmitter else range(count)[::-1]
        directions = _directions(link, decoded)
        sinr = math.expm1(min(link.target_nats, LARGEST_LOG_SNR) / count)
        powers = _powers(linalg.product(link.channel, directions), sinr, decoded)
        return linalg.scale_columns(directions, np.sqrt(powers))


def _directions(link: LinkView, decoded: range) -> Complex:
    """Return the unit vectors of (22), or of (8) at a receiver: (trial, antenna, stream)."""
    count = len(decoded)
    heard = linalg.adjoint(link.streams)[..., :count]
    heard = np.pad(heard, ((0, 0), (0, 0), (0, count - heard.shape[-1])))
    filters, covariance = np.empty_like(heard), link.interference
    for stream in decoded:
        signature = heard[..., [stream]]
        inverse = linalg.gram(linalg.whitener(covariance))
        filters[..., [stream]] = linalg.product(inverse, signature)
        covariance = covariance + linalg.gram(signature)
    unheard = linalg.column_powers(filters) == 0
    if unheard.any():
        filters = np.where(unheard[:, None, :], _first_directions(link.channel, count), filters)
    return linalg.scale_columns(filters, _ratio(1.0, np.sqrt(linalg.column_powers(filters))))


def _first_directions(channel: Complex, count: int) -> Complex:
    """Return beams that each spread over all of the channel's modes, favouring the strong ones.

    One stream on each mode would be a fixed point that spends most of its power on the weakest.
    """
    gains, vectors = linalg.eigenmodes(channel)
    gains, vectors, mixing = gains[..., :count], vectors[..., :count], np.fft.fft(np.eye(count))
    return linalg.product(linalg.scale_columns(vectors, np.sqrt(gains)), mixing)


def _powers(arrivals: Complex, sinr: float, decoded: range) -> Real:
    """Return p ← p·γ⁰/γ of (23) and (24), shaped (trial, stream).

    `arrivals` is Ω^(-1/2) H T, shaped (trial, peer antenna, stream). A stream hears those decoded
    after it, so they go first. Its γ is linear in its own power, which therefore drops out.
    """
    powers = np.zeros((len(arrivals), len(decoded)))
    covariance = linalg.identity(*arrivals.shape[:2])
    for stream in reversed(decoded):
        signature = arrivals[..., [stream]]
        gain = linalg.power(linalg.product(linalg.adjoint(linalg.whitener(covariance)), signature))
        powers[:, stream] = _ratio(sinr, gain)
        covariance = covariance + linalg.gram(signature) * powers[:, stream, None, None]
    return powers


def _ratio(top: float, bottom: Real) -> Real:
    return np.divide(top, bottom, out=np.zeros_like(bottom), where=bottom > 0)
