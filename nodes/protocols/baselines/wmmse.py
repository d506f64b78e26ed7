"""Weighted MMSE over the air.

Shi, Razaviyayn, Luo and He, "An iteratively weighted MMSE approach to distributed sum-utility
maximization for a MIMO interfering broadcast channel", IEEE Trans. Signal Process., 2011. The
pilots, and the robust form, are those of Brandt and Bengtsson, "Distributed CSI acquisition and
coordinated precoding for TDD multicell MIMO systems", IEEE Trans. Veh. Technol., 2016.

A receiver turns its streams so that W is diagonal. That changes no covariance, and leaves one
number to feed back for each stream.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.baselines.beams import RATE_OBJECTIVES, Starts, first_beams, stream_power
from nodes.protocols.baselines.multipliers import loading, multiplier
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.signalling.declaration import Feedback, Pilots, Signalling

NATS_PER_DB = math.log(10) / 10
ROUNDING = 64 * np.finfo(float).eps
"""An eigenvalue below this share of the largest cannot be told from zero."""
STRAY = 1e-12
"""In such a mode, less than this share of a link's signal is rounding too."""
PROBE = 1e-30
"""A transmitter that gets no answer at all sends its first beams at this share of their power."""
LEAST_NATS = 1e-100
"""Proportional fairness takes a lower rate for this one, so that α stays finite."""


class _Equation(NamedTuple):
    """V = (T + μI)⁻¹·right for one link, in the eigenvectors of T."""

    values: Real
    """Shaped (mode, row), as is `strengths`."""
    vectors: Complex
    right: Complex
    strengths: Real
    """The power in each row of `right`."""


class Wmmse(Protocol):
    """Receivers take U = Q⁻¹F and W = (I - U†F)⁻¹, and transmitters V = α(T + μI)⁻¹H†UW.

    Reverse pilots go through γ√α·UW^(1/2), with one γ for all, and W is fed back in dB. α is the
    link's weight, divided by its rate under proportional fairness.
    """

    name = "wmmse"
    objectives = RATE_OBJECTIVES
    wideband = True
    signalling = Signalling(
        forward=[Pilots(raw=True)], reverse=[Pilots(raw=True), Feedback("streams", span=(0, 60))]
    )

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.starts = Starts()
        self.ratio = 1.0
        """ρ, by which the robust form scales the forward powers."""

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        if self.node.is_transmitter:
            return self._transmit(links)
        return [self._receive(link) for link in links]

    def filters(self, link: LinkView) -> tuple[Complex, Real]:
        """Return UW^(1/2), shaped (trial, antenna, stream), and W - I, shaped (trial, stream)."""
        return _weighted_filters(link.streams, link.interference)

    def _receive(self, link: LinkView) -> Decision:
        node, count = self.node, link.stream_count
        filters, sinrs = self.filters(link)
        nats = np.log1p(sinrs)
        power = linalg.power(filters)
        factor = count / np.maximum(power, count)
        if node.objective == "proportional-fair":
            rate = np.maximum(band_mean(nats.sum(axis=-1), node.subbands), LEAST_NATS)
            nats, factor = nats - np.log(rate)[:, None], factor / rate
        scale = node.agreed.stream_power * link.weight / node.agreed.top_weight
        beams, report = times(np.sqrt(scale * factor), filters), nats / NATS_PER_DB
        if node.objective == "proportional-fair" and link.weight:
            # Exact CSI keeps within this bound by itself, since Tr(UWU†) is at most the rate.
            excess = band_mean(linalg.power(beams), node.subbands) / (scale * count)
            beams = times(1 / np.sqrt(np.maximum(excess, 1.0)), beams)
        return Decision(beams=beams, feedback=report)

    def _transmit(self, links: Sequence[LinkView]) -> list[Decision]:
        node, share = self.node, stream_power(links, self.node)
        waiting, probing = zip(*(self._interruptions(link, share) for link in links), strict=True)
        cap = np.full(len(waiting[0]), node.max_power)
        for link, rows in zip(links, waiting, strict=True):
            cap -= rows * (share * link.stream_count)
        # Where every link starts, no equation has a right side, and any cap will do.
        cap = np.maximum(cap, share)
        equations = [self._equation(link, ~rows) for link, rows in zip(links, waiting, strict=True)]
        values = np.concatenate([equation.values for equation in equations])
        strengths = np.concatenate([equation.strengths for equation in equations])
        shift, power = multiplier(values, strengths, cap, node.subbands)
        trim = np.sqrt(cap / np.maximum(power, cap))
        decisions = []
        for link, rows, probes, equation in zip(links, waiting, probing, equations, strict=True):
            gains = trim * (equation.strengths > 0) / (equation.values + shift)
            beams = linalg.product(equation.vectors, equation.right * gains.T[:, :, None])
            if (starts := rows | probes).any():
                first = times(np.sqrt(share * np.where(rows, 1, PROBE)), first_beams(link, node))
                beams = np.where(starts[:, None, None], first, beams)
            decisions.append(Decision(beams=beams, capped=(shift > 0) | rows))
        return decisions

    def _interruptions(self, link: LinkView, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the trials in which a link sends its first beams, and those in which it probes.

        Silence is a fixed point of the updates, so with exact CSI a peer that missed its turns
        would end the link for good. Hence the probe, and a new start once that is answered. A link
        that the updates let fade is left alone. A link also waits until its first W has arrived.
        """
        waiting = self.starts.waiting(link)
        if not link.weight:
            return waiting, waiting
        heard, sent = (
            band_mean(linalg.power(each), self.node.subbands) for each in (link.streams, link.sent)
        )
        sent = sent / (share * link.stream_count)
        probed = np.abs(sent - PROBE) < 1e-9 * PROBE
        # Under a schedule, the peer may still be repeating its answer to a probe.
        again = probed | ((sent > 1e-3) & (heard < 1e10 * PROBE))
        if link.feedback_lost.any():
            told = band_mean(np.abs(link.feedback).sum(axis=1), self.node.subbands)
            again |= link.feedback_lost & (told == 0)
        return waiting | (again & (heard > 0)), (heard == 0) & (sent > PROBE**2)

    def _equation(self, link: LinkView, running: np.ndarray) -> _Equation:
        """Return a link's equation times γ². So T is what was heard, less the noise in it."""
        signal = linalg.adjoint(link.streams)
        squares, vectors = linalg.eigenmodes(link.interference + linalg.gram(signal))
        values = np.sqrt(squares.T)
        least = ROUNDING * values[0]
        values = values - np.minimum(values[-1], 1.0)
        agreed = self.node.agreed
        scale = math.sqrt(agreed.stream_power * link.weight / (agreed.top_weight * self.ratio))
        weights = np.exp(link.feedback * (NATS_PER_DB / 2)) * (scale * running)[:, None]
        right = linalg.product(linalg.adjoint(vectors), linalg.scale_columns(signal, weights))
        strengths = linalg.column_powers(linalg.transpose(right)).T
        if (empty := values <= least).any():
            strengths = strengths * ~(empty & (strengths <= STRAY * strengths.sum(axis=0)))
        return _Equation(np.maximum(values, least), vectors, right, strengths)


class RobustWmmse(Wmmse):
    """Both ends act as if the forward power were as low as the reverse one, ρP.

    A receiver also loads Q with the least ν that keeps ‖UW^(1/2)‖² within its streams, as
    exact CSI would.
    """

    name = "wmmse-robust"

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.ratio = node.agreed.cap_ratio

    def filters(self, link: LinkView) -> tuple[Complex, Real]:
        streams, interference = link.streams * math.sqrt(self.ratio), link.interference * self.ratio
        total = interference + linalg.gram(linalg.adjoint(streams))
        quiet, loud = (np.sqrt(linalg.eigenmodes(a)[0].T) for a in (interference, total))
        least = ROUNDING * loud[0]
        shift = loading(np.maximum(quiet, least), np.maximum(loud, least), link.stream_count)
        loaded = interference + times(shift, linalg.identity(*interference.shape[:2]))
        return _weighted_filters(streams, loaded)


def _weighted_filters(streams: Complex, interference: Complex) -> tuple[Complex, Real]:
    """Factor UWU† = Ω⁻¹ - Q⁻¹ over the modes of the whitened streams, whose SINRs are W - I."""
    sinrs, directions = linalg.whitened_modes(streams, linalg.whitener(interference))
    return linalg.scale_columns(directions, np.sqrt(sinrs / (1 + sinrs))), sinrs
