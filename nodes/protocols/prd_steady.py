"""`prd-steady`: PRD that damps its swings, and lands on its targets from above."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean, times
from nodes.protocols.interface import Decision, LinkView, NodeInfo, Protocol
from nodes.protocols.steps.average import Average
from nodes.protocols.steps.land import land
from nodes.protocols.steps.margin import Margin, snapshot_noise
from nodes.protocols.steps.motion import Motion
from nodes.protocols.steps.pace import Pace
from nodes.protocols.steps.price import priced, steered_price, within_cap
from nodes.protocols.steps.stride import Stride, ratio
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

LONGEST_STRIDE = 1.7
MOVING_STRIDE = 1.5
"""On a moving channel a node leads to the very end, so as not to lag."""
LONGEST_LANDING = 5
"""The landing takes the last quarter of the rounds, and at most this many."""
GLIDE = 0.01
"""The share by which the aim falls in each round of the landing, to end on the target."""
UPSET = 2.0
"""A shape that would need more than this factor on its power is given up, as after an event."""
MOTION_MARGIN = 0.25
"""The share added to a target for each radian by which the channel turns in a round."""
FILTER_LOSS = 0.75
"""The share of the textbook loss of an estimated filter that the margin covers."""
RESIDUE = 1.0
"""Over the snapshots, the share by which a node's other links add to Ω, since it knows their
channels too poorly to cancel or avoid them wholly."""
DRIFT_DECAY = 0.55
MOVING_DRIFT = 10.0
"""So much drift that Ω is hardly averaged."""
NEAR_CAP = 0.5
"""A node that has wanted this share of its cap has no room to aim high, and must keep yielding."""
CAP_AIM = 0.96


class Track(NamedTuple):
    """What a node remembers of one link."""

    motion: Motion
    average: Average
    stride: Stride


class Wish(NamedTuple):
    """The rate that a link aims at, and how it would water-fill if its node had no cap."""

    nats: Real
    modes: Modes
    level: Real
    precoder: Complex


class PrdSteady(Protocol):
    """Average Ω, water-fill politely, and stride towards the answer. In the last rounds a
    transmitter keeps its covariance's shape and only scales it.

    That scaling converges on a still channel if the shapes are feasible. The rest is a heuristic.
    """

    name = "prd-steady"
    objectives = ("power",)
    wideband = True

    def __init__(self, node: NodeInfo) -> None:
        super().__init__(node)
        self.pace = Pace(node)
        self.landing = min(int(node.rounds + 0.5) // 4, LONGEST_LANDING)
        self.leeway = self.landing / LONGEST_LANDING if node.snapshots is None else 1.0
        """A short landing absorbs less glide and less upset. Noisy estimates need all of both."""
        self.tracks: list[Track] = []

    def step(self, round: float, links: Sequence[LinkView]) -> list[Decision]:
        node, rows = self.node, len(links[0].channel)
        if not self.tracks:
            longest = LONGEST_STRIDE if self.pace.hurries else 1.0
            self.tracks = [
                Track(Motion(rows, node.subbands), Average(), Stride(longest)) for _ in links
            ]
            self.price: Real = np.zeros(rows)
            self.near_cap = np.zeros(rows, dtype=bool)
        self.pace.advance(round)
        self.near_cap &= not self.pace.resumed
        wishes = [self._wish(*pair) for pair in zip(links, self.tracks, strict=True)]
        _, modes, levels, _ = zip(*wishes, strict=True)
        factor = cap_factor(modes, levels, node.max_power, node.subbands)
        if node.is_transmitter and np.isfinite(node.max_power):
            self._steer(wishes)
        beams = [
            self._beams(link, track, wish.modes.beams(factor * wish.level), wish.nats)
            for link, track, wish in zip(links, self.tracks, wishes, strict=True)
        ]
        beams, over = within_cap(beams, node.max_power, node.subbands)
        capped = over if self._lands else factor < 1
        return [
            Decision(beams=b, precoder=w.precoder, water_level=factor * w.level, capped=capped)
            for b, w in zip(beams, wishes, strict=True)
        ]

    @property
    def _rounds_left(self) -> int:
        return self.pace.steps_left // 2

    @property
    def _lands(self) -> bool:
        return self.node.is_transmitter and self._rounds_left < self.landing

    def _steer(self, wishes: Sequence[Wish]) -> None:
        node = self.node
        wanted = np.sum([wish.modes.power(wish.level) for wish in wishes], axis=0)
        wanted = band_mean(wanted, node.subbands)
        self.near_cap |= wanted > NEAR_CAP * node.max_power
        self.price = steered_price(self.price, wanted, CAP_AIM * node.max_power, node.update_share)

    def _aim(self) -> Real:
        """Return the share of each target to aim at: low, then a little high, then all of it.

        Power control that is above its answer stays above, so links that come down stay met.
        """
        left = self._rounds_left
        height = min(left, self.landing) * (left <= 3 * self.landing) * self.node.update_share
        return self.pace.target_share * (1 + GLIDE * self.leeway * height * ~self.near_cap)

    def _wish(self, link: LinkView, track: Track) -> Wish:
        node, pace, motion = self.node, self.pace, track.motion
        motion.watch(link.channel, pace.resumed)
        noise, moving = snapshot_noise(link, node), motion.speed > 0
        drift = pace.drift(DRIFT_DECAY) + MOVING_DRIFT * moving
        interference = track.average.update(link.interference, noise, drift)
        whitener = linalg.whitener(priced(interference, self.price))
        modes = polite_modes(link.channel, whitener).strongest(link.max_streams)
        nats = self._aim() * link.target_nats * (1 + MOTION_MARGIN * motion.speed)
        level = level_for_rate(modes.gains, nats, node.subbands)
        if not noise:
            return Wish(nats, modes, level, whitener)
        # Counting the estimates still to come keeps the margin steady, so the network can settle.
        averaged = 1 / track.average.variance + self._rounds_left * ~moving
        margin = Margin(modes, level, noise, averaged, node.subbands)
        residue = RESIDUE * noise * margin.total(margin.shares) * (len(self.tracks) > 1)
        if node.is_transmitter:
            nats = nats + margin.extra_nats(link) + residue
            return Wish(nats, modes, level_for_rate(modes.gains, nats, node.subbands), whitener)
        inflation = _log_inflation(margin, min(link.channel.shape[1:]) - 1, noise, residue)
        return Wish(nats, modes, level, times(np.exp(-inflation / 2), whitener))

    def _beams(self, link: LinkView, track: Track, wanted: Complex, nats: Real) -> Complex:
        if self.pace.age == 1 or not link.target_nats:
            return wanted
        subbands, moving = self.node.subbands, track.motion.speed > 0
        track.stride.restart(moving & self.pace.resumed)
        still = 1.0 if self._rounds_left <= self.landing else np.inf
        beams = track.stride.take(link.sent, wanted, np.where(moving, MOVING_STRIDE, still))
        if not self._lands or link.sent.shape != beams.shape:
            return beams
        landed = land(link.channel, link.sent, nats, subbands)
        new, old = (band_mean(linalg.power(b), subbands) for b in (landed, link.sent))
        free = moving | (new >= UPSET**self.leeway * old)
        free |= self.near_cap & (self._rounds_left > 0)
        if free.any():
            landed[free] = land(link.channel[free], beams[free], nats[free], subbands)
        return landed


def _log_inflation(margin: Margin, spare: int, noise: float, residue: Real) -> Real:
    """Return a receiver's margin, which also covers what its estimated filters will lose.

    A filter with `spare` dimensions in which to err loses about that many snapshots' worth of nats
    for each stream (Reed, Mallett and Brennan), and never more than the stream has.
    """
    sinr = margin.sinr
    lost = margin.total(ratio(sinr * spare * noise, sinr + spare * noise))
    scatter = ratio(lost**2, spare * margin.subbands * margin.total(np.sign(sinr)))
    return margin.log_inflation(FILTER_LOSS * lost + residue, scatter)
