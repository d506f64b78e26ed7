"""When demodulation pilots go out in a data stage."""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache

from channels.errors import InputError
from channels.propagation.frame import Frame
from emulator.engine.planning.clock import Clock
from emulator.engine.planning.pilot_plan import PilotPlan
from emulator.engine.planning.signalling import Lane, stream_count
from nodes.settings import HalfRound
from nodes.signalling.declaration import INTERFERENCE_PILOTS, Pilots

DOPPLER_CYCLES = 0.02
"""The default period, as f_D τ. Over it, ageing adds a mean error 26 dB below the channel."""
DATA_PER_PILOT = 3
"""By default, at least this many data symbols follow each symbol of a burst."""
USES_PER_UNKNOWN = 24
"""By default, bursts on a moving channel have at most this length for each antenna and known
stream of a receiver. That leaves a loss of about 1/24 nat on each stream."""


@dataclass(frozen=True)
class Bursts:
    """The demodulation pilots of one data stage. Times count from the start of its block."""

    spans: tuple[tuple[int, int], ...] = ()
    """The start and end of each burst."""
    symbols: int = 0
    """The forward OFDM symbols that they take in all."""
    opening: bool = False
    """Whether the first comes before any data, as a node or a subband missed the training."""

    def latest(self, time: int) -> tuple[int, int] | None:
        """Return the burst that serves a time, or None if the training's last pilots do."""
        count = max(bisect.bisect_right(self.spans, time, key=lambda span: span[1]), self.opening)
        return self.spans[count - 1] if count else None


@dataclass(frozen=True)
class Demodulation:
    """The bursts of known symbols that go through the beams, for a real receiver."""

    clock: Clock
    pilots: Pilots
    length: int
    """The channel uses of a burst, on each subband."""
    size: int
    """Its OFDM symbols."""
    period: int
    """In OFDM symbols. On a still channel it outlasts a block."""
    least_data: int
    untrained: bool
    """Whether training leaves some subband without pilots through the beams."""
    missed: frozenset[int]
    """The half-rounds that some node misses."""
    warnings: tuple[str, ...]

    def after(self, last: HalfRound) -> Bursts:
        """Return the bursts in the data stage that follows a block's last half-round."""
        clock, opening = self.clock, self.untrained or last.index in self.missed
        stage = range(last.end - last.block * clock.block_symbols, clock.block_symbols)
        return _laid_out(clock.frame, stage, self.size, self.period, self.least_data, opening)


def plan_demodulation(
    forward: Lane, sequences: PilotPlan, clock: Clock, doppler_hz: float
) -> Demodulation:
    """Return a scenario's demodulation pilots, or refuse settings with which they cannot work."""
    settings, band = forward.scenario.settings, forward.scenario.band
    pilots, symbol_ms = forward.load.beams or INTERFERENCE_PILOTS, clock.frame.symbol_ms
    length, subcarriers = _length(forward, pilots, sequences, doppler_hz), clock.pilot_subcarriers
    if band.group > 1 and band.subband_hz:
        held = band.subband_hz / (1000 * settings.tdd.subcarrier_spacing_khz)
        subcarriers = min(subcarriers, max(1, math.floor(held + 1e-9)))
    size, asked_ms = math.ceil(length / subcarriers), settings.estimation.demodulation_period_ms
    if asked_ms and round(asked_ms / symbol_ms) <= size:
        raise InputError(
            f"estimation.demodulation_period_ms: a burst of {length} pilots takes "
            f"{size * symbol_ms:.3g} ms, which leaves no data in {asked_ms:g} ms. "
            f"Use at least {math.ceil(100 * (size + 1) * symbol_ms) / 100:g}."
        )
    period_ms = (asked_ms or 1000 * DOPPLER_CYCLES / doppler_hz) if doppler_hz else math.inf
    untrained = band.group > 1 or forward.load.beams is None
    missed = frozenset(int(2 * event.round) for event in settings.events if event.kind == "miss")
    repeated = bool(doppler_hz) and settings.scoring.receiver == "estimated"
    idle = {
        "demodulation_period_ms": not repeated,
        "demodulation_length": not (repeated or untrained or missed),
    }
    return Demodulation(
        clock,
        pilots,
        length,
        size,
        round(min(period_ms / symbol_ms, clock.block_symbols + size)),
        1 if asked_ms else DATA_PER_PILOT * size,
        untrained,
        missed,
        tuple(
            f"estimation.{key} has no effect unless radio.speed_kmh is above 0 and "
            'scoring.receiver = "estimated".'
            for key, unused in idle.items()
            if unused and getattr(settings.estimation, key)
        ),
    )


def _length(forward: Lane, pilots: Pilots, sequences: PilotPlan, doppler_hz: float) -> int:
    scenario, direction = forward.scenario, forward.direction
    estimation, asked = (
        scenario.settings.estimation,
        scenario.settings.estimation.demodulation_length,
    )
    if not (asked or doppler_hz):
        return estimation.pilot_length
    least = max(forward.columns(pilots, link) for link in direction.sender)
    if pilots.sequences == "orthogonal":
        least = sequences.sequences
    unknowns = 0
    for listener in direction.listeners.values():
        known = set(listener.particular).union(
            *(direction.cancelled[link] for link in listener.particular)
        )
        streams = sum(stream_count(scenario, link) for link in known)
        unknowns = max(unknowns, listener.antennas + streams)
        least = max(least, streams + (pilots.sequences == "random"))
    if asked and asked < least and estimation.model == "pilot":
        raise InputError(
            f"estimation.demodulation_length: {asked} symbols are too few to tell the streams "
            f"and the interference apart. Use at least {least}."
        )
    return asked or min(estimation.pilot_length, max(least, USES_PER_UNKNOWN * unknowns))


@lru_cache(maxsize=8)
def _laid_out(
    frame: Frame, stage: range, size: int, period: int, least_data: int, opening: bool
) -> Bursts:
    """End a burst a period after the pilots before it, or as soon after that as the frame lets."""
    spans: list[tuple[int, int]] = []
    end, stop = stage.start, frame.count_before(stage.stop, forward=True)
    numbers = range(frame.count_before(end, forward=True), stop)
    while True:
        first = frame.count_before(end, forward=True)
        if spans or not opening:
            first = max(first + least_data, frame.count_before(end + period - size, forward=True))
            if first + size >= stop:
                return Bursts(tuple(spans), min(size * len(spans), len(numbers)), opening)
        spans.append(frame.place(frame.time_of(first, forward=True), size, forward=True))
        end = spans[-1][1]
