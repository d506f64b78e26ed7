"""What a protocol sees, and what it decides.

The same rule runs at both ends of a link. At a receiver the roles of Ω and Ω̂ swap, and every
matrix is already arranged for the direction in which this node is about to send.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Complex, Real
from nodes.signalling.blocks import Block
from nodes.signalling.declaration import Signalling


@dataclass(frozen=True)
class Agreed:
    """What every node is told, so that all reverse signals can have one scale.

    A receiver's power Pr is its cap, or the reverse pilot power if that is lower. With neither, it
    is the sum of its transmitters' caps.
    """

    stream_power: float = 1.0
    """γ²: the power that every receiver can afford for each of its streams."""
    top_weight: float = 1.0
    """The largest weight of any link."""
    cap_ratio: float = 1.0
    """ρ: the least Pr over a link's transmitter cap, and at most 1."""
    leakage: float = 0.0
    """P/(nγ²) for the largest cap and n reverse pilots: what a transmitter leaks, over the noise,
    through a null that it aimed by those pilots. Zero with exact CSI."""


@dataclass(frozen=True)
class NodeInfo:
    """What a node knows of itself before training starts."""

    name: str
    """The node's name."""
    is_transmitter: bool
    """False at a receiver."""
    antennas: int
    """Its own antennas."""
    max_power: float
    """The cap on the sum of its links' powers; infinite if there is none."""
    rounds: float
    """The last half-round of the training stage, such as 9.5."""
    margin: float
    """The scenario's β. It is already part of each link's `target_nats`."""
    snapshots: int | None
    """The length of each pilot segment that this node hears; None with exact CSI."""
    update_share: float = 1.0
    """The share of rounds in which its new covariances go out. Under a round-robin or random
    schedule it repeats the earlier ones in the rest; its precoders always go out."""
    objective: str = "power"
    """The scenario's `objective.kind`."""
    first_beams: str = "strongest"
    """The scenario's `training.first_beams`: how a protocol for a rate objective starts."""
    subbands: int = 1
    """How many consecutive rows of each array belong to one trial. It is 1 unless the protocol is
    `wideband`."""
    agreed: Agreed = Agreed()
    """What all nodes know, so that reverse signals have one scale."""


@dataclass(frozen=True)
class LinkView:
    """One link, as a node measured it in the half-round before. The noise power is 1.

    Its arrays are read-only. At round 0.5 of a cold start, `channel` is H, `interference` is I,
    and `streams` and `sent` are zero. What no declared segment measures is zero, or I for
    `interference`, even with exact CSI.
    """

    name: str
    """The link's name."""
    target_nats: float
    """The rate to aim at, margin included. Zero while the link is switched off."""
    channel: Complex
    """Ω^(-1/2) H: the channel to the peer, seen through the peer's precoder.
    Shaped (trial, peer antenna, own antenna)."""
    interference: Complex
    """Ω̂: the interference and noise heard here. Shaped (trial, own antenna, own antenna)."""
    streams: Complex
    """The channel to the peer, seen through the beams that the peer sent. Shaped (trial, peer
    stream, own antenna). With pilots it has a row for each sequence, and unused rows hold noise."""
    sent: Complex
    """The beams that this node last sent on the link. Shaped (trial, own antenna, stream)."""
    channel_error: Any
    """The variance that noise adds to each entry of `channel`. Zero with exact CSI.
    It is a float. Only a built-in protocol may be given one for each row, shaped (row,)."""
    weight: float = 1.0
    """The link's weight in a rate objective. Zero while the link is switched off."""
    max_streams: int | None = None
    """The most streams that the link may carry, if it has a limit of its own."""
    stream_count: int = 1
    """The streams that it has room for: the least of that limit and the two ends' antennas."""
    feedback: Real = field(default_factory=lambda: np.zeros((0, 0)))
    """The last numbers that arrived from the peer, shaped (trial, number). Zero before any."""
    feedback_lost: NDArray[np.bool_] = field(default_factory=lambda: np.ones(0, dtype=bool))
    """Where nothing arrived in the half-round before, shaped (trial,)."""
    blocks: Mapping[str, Block] = field(default_factory=dict)
    """What was heard of each `raw` segment, under "beams" or "precoder"."""


@dataclass(frozen=True)
class Decision:
    """What a node sends on one link. Give either `covariance` or `beams`."""

    covariance: Complex | None = None
    """Σ, shaped (trial, antenna, antenna)."""
    beams: Complex | None = None
    """B with Σ = BB†, shaped (trial, antenna, stream), with at most one stream per antenna."""
    precoder: Complex | None = None
    """What the channel pilots go through, shaped (trial, antenna, column). The default is
    `whitener(link.interference)`. One that would take the pilots past the cap is turned down."""
    water_level: Real | None = None
    """ν, shaped (trial,), for the record."""
    capped: NDArray[np.bool_] | None = None
    """Whether the cap held the link back, shaped (trial,), for the record."""
    feedback: Real | None = None
    """The numbers for the peer, shaped (trial, number), if the protocol declares any."""


class Protocol:
    """A training rule. Each node gets an instance of its own, anew at every cold start."""

    name: ClassVar[str]
    """What `training.protocol` calls it."""
    objectives: ClassVar[tuple[str, ...] | None] = None
    """The objectives that it serves. None means any."""
    wideband: ClassVar[bool] = False
    """Whether it shares targets and caps over a trial's subbands itself: `node.subbands`
    consecutive rows of each array are then one trial. If not, it runs on each subband apart, with
    the whole target and cap, which are means over the band."""
    signalling: ClassVar[Signalling] = Signalling()
    """The pilots and feedback that it uses, and pays for."""

    @classmethod
    def declines(cls, objective: str) -> str | None:
        """Return why it cannot serve an objective, or None if it can."""
        if cls.objectives is None or objective in cls.objectives:
            return None
        return f"it serves {' and '.join(cls.objectives)}, not {objective}"

    def __init__(self, node: NodeInfo) -> None:
        self.node = node

    def step(self, round: float, links: Sequence[LinkView]) -> Sequence[Decision]:
        """Return a decision for each link, in order.

        `round` counts within the block: 0.5, 1.5, ... at a transmitter and 1, 2, ... at a
        receiver. After a warm start a receiver also steps at round 0. A node that misses a
        half-round does not step in it. `links` is sorted by name.
        """
        raise NotImplementedError
