"""A node's only contact with the world: its antenna port, and the two things it can wait for.

A SimPy environment or event leads to every other process. So a node holds neither: it yields
plain requests, and the engine turns them into events.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from channels.linalg import Complex, Real
from nodes.signalling.feedback import Message


class Measurement(NamedTuple):
    """A link's local CSI, as it arrives at the node that hears it."""

    channel: Complex
    """The channel times the peer's precoder, shaped (trial, own antenna, peer antenna)."""
    interference: Complex
    """Interference plus noise, shaped (trial, own antenna, own antenna)."""
    streams: Complex
    """The channel times the peer's beams, shaped (trial, own antenna, peer stream)."""


Segments: TypeAlias = tuple[Complex, ...]
"""A half-round's blocks of symbols, each shaped (trial, antenna, symbol). The one through the
precoders comes before the one through the beams, if there are both."""


@dataclass
class Port:
    """Two mailboxes between a node and the air for each CSI model, and two for feedback.

    With pilots, symbols go out and symbols come in. With exact CSI, each link's beams and
    precoder go out, and noise-free measurements come in.
    """

    sent_symbols: Segments = ()
    heard_symbols: Segments = ()
    sent_weights: dict[str, tuple[Complex, Complex]] | None = None
    heard_measurements: dict[str, Measurement] | None = None
    heard_beside_channel: dict[str, Complex] | None = None
    """With exact CSI, each link's interference and noise in a raw segment through the precoders."""
    sent_feedback: dict[str, Real] = field(default_factory=dict)
    heard_feedback: dict[str, Message] = field(default_factory=dict)


@dataclass(frozen=True)
class Sleep:
    """Wait until this time, in symbols."""

    until: int


@dataclass(frozen=True)
class Listen:
    """Wait until this half-round has arrived at the port."""

    index: int
