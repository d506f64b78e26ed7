"""What a node is given: its settings, timetable and agenda. None depends on the fading."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from channels.linalg import Real
from nodes.protocols.interface import NodeInfo
from nodes.signalling.declaration import Load


@dataclass(frozen=True)
class HalfRound:
    """A turn for one side to send. Times are whole OFDM symbols from the start of the run."""

    index: int
    """Twice the round, counted over all blocks. Odd ones are forward."""
    block: int
    round_in_block: float
    sounding: bool
    """Whether this is the bare channel sounding that opens a cold start."""
    start: int
    end: int

    @property
    def forward(self) -> bool:
        """Whether the transmitters send."""
        return self.index % 2 == 1

    @property
    def round(self) -> float:
        """The round, counted over all blocks."""
        return self.index / 2


@dataclass(frozen=True)
class Agenda:
    """The events that concern one node, by the index of the half-round in which they fall."""

    targets: Mapping[str, tuple[tuple[int, float | None], ...]]
    """For each link, (from index, target in bits) in time order. None switches it off."""
    missed: frozenset[int] = field(default_factory=frozenset)
    fails_at: int | None = None

    def target_bits(self, link: str, index: int) -> float | None:
        """Return a link's target in a half-round, or None while it is off."""
        return next(bits for since, bits in reversed(self.targets[link]) if since <= index)

    def has_failed(self, index: int) -> bool:
        """Say whether the node is gone for good."""
        return self.fails_at is not None and index >= self.fails_at

    def is_absent(self, index: int) -> bool:
        """Say whether the node neither sends nor listens in a half-round."""
        return index in self.missed or self.has_failed(index)


@dataclass(frozen=True)
class LinkSettings:
    """What both ends of a link agreed when it was set up.

    Where trials have long-term gains of their own, what follows from them is shaped (row,).
    """

    name: str
    peer_antennas: int
    mean_gain: float | Real
    """The long-term power gain per antenna pair, over the noise."""
    pilot_gain: float | Real
    """The amplitude of this node's channel pilots, before its precoder."""
    peer_pilot_gain: float | Real
    error_variance: float | Real
    """The noise in each entry of a least-squares channel estimate. Zero with exact CSI."""
    contamination: float | Real
    """The long-term variance that reused pilots add to that, with no precoding."""
    removed: tuple[str, ...]
    """The link itself, then the links that DPC or SIC keeps it from hearing."""
    weight: float = 1.0
    max_streams: int | None = None
    stream_count: int = 1


@dataclass(frozen=True)
class Turns:
    """When a node may change its covariances: in one round of `every`, or by chance."""

    every: int = 1
    place: int = 0
    probability: float = 1.0


@dataclass(frozen=True)
class NodeSettings:
    """Everything that one node is told."""

    info: NodeInfo
    links: tuple[LinkSettings, ...]
    agenda: Agenda
    turns: Turns
    detects_silence: bool
    """Whether a peer may go quiet unannounced, so that the node must watch for it."""
    sends: Load
    """The pilots and feedback of its own half-rounds."""
    hears: Load
    sounds: bool
    """Whether receivers send plain channel pilots at a cold start, or nothing."""
    rows_per_trial: int = 1
    """Its sets of beams across the band, whether or not its protocol knows of them."""
