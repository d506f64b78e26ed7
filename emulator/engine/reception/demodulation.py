"""When demodulation pilots go out in a data stage."""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache

from channels.propagation.frame import Frame
from emulator.engine.plan import Plan
from nodes.settings import HalfRound

DOPPLER_CYCLES = 0.02
"""The default period, as f_D τ. Over it, ageing adds a mean error 26 dB below the channel."""
DATA_PER_PILOT = 3
"""By default, at least this many data symbols follow each symbol of a burst."""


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


def burst_length(plan: Plan) -> int:
    """Return the channel uses in one burst."""
    estimation = plan.scenario.settings.estimation
    return estimation.demodulation_length or estimation.pilot_length


def burst_symbols(plan: Plan) -> int:
    """Return the OFDM symbols in one burst, which every subband carries in full."""
    band, subcarriers = plan.scenario.band, plan.clock.pilot_subcarriers
    if band.group > 1 and band.subband_hz:
        held = band.subband_hz / (1000 * plan.scenario.settings.tdd.subcarrier_spacing_khz)
        subcarriers = min(subcarriers, max(1, math.floor(held + 1e-9)))
    return math.ceil(burst_length(plan) / subcarriers)


def bursts_after(plan: Plan, last: HalfRound) -> Bursts:
    """Return the bursts in the data stage that follows a block's last half-round."""
    clock, doppler_hz = plan.clock, plan.impairments.doppler_hz
    asked_ms = plan.scenario.settings.estimation.demodulation_period_ms
    size = burst_symbols(plan)
    period_ms = (asked_ms or 1000 * DOPPLER_CYCLES / doppler_hz) if doppler_hz else math.inf
    period = round(min(period_ms / clock.frame.symbol_ms, clock.block_symbols + size))
    origin = last.block * clock.block_symbols
    return _laid_out(
        clock.frame,
        range(last.end - origin, clock.block_symbols),
        size,
        period,
        least_data=1 if asked_ms else DATA_PER_PILOT * size,
        opening=plan.scenario.band.group > 1
        or plan.lanes[True].load.beams is None
        or any(last.index in node.agenda.missed for node in plan.nodes.values()),
    )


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
