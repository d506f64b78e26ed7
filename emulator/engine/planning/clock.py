"""Fitting a run's blocks, each a training stage and then a data stage, into the TDD frame."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from channels.errors import InputError
from channels.linalg import Real
from channels.propagation.band import FLAT, Band
from channels.propagation.frame import Frame
from emulator.engine.planning.signalling import SOUNDING, Lanes, sounds
from nodes.settings import HalfRound
from scenarios.schema.settings import Settings

DEFAULT_DATA_MS = 10.0
DATA_SAMPLES = 16
"""The instants at which a moving channel is scored in each data stage."""


class Cost(NamedTuple):
    """What one half-round takes."""

    pilot_uses: int
    feedback_uses: int
    symbols: int
    """OFDM symbols. Each segment, and the feedback, takes a whole number of them."""


@dataclass(frozen=True)
class Clock:
    """When everything happens, in whole OFDM symbols."""

    frame: Frame
    half_rounds: tuple[HalfRound, ...]
    block_symbols: int
    pilot_lengths: dict[bool, int]
    """The length of a pilot segment, by whether it goes forward."""
    pilot_subcarriers: int
    costs: Mapping[bool | str, Cost]
    """By whether the half-round goes forward, or is a sounding."""

    def seconds(self, time: float) -> float:
        """Return a time as seconds since the middle of the first sounding."""
        first = self.half_rounds[0]
        return (time - (first.start + first.end) / 2) * self.frame.symbol_ms / 1000

    def forward_ends_ms(self) -> Real:
        """Return when each forward half-round ends, shaped (round,)."""
        return np.array([step.end * self.frame.symbol_ms for step in self.half_rounds[1::2]])

    def cost(self, half_round: HalfRound) -> Cost:
        """Return what a half-round's pilots and feedback take."""
        return self.costs[SOUNDING if half_round.sounding else half_round.forward]

    def segment_ms(self, half_round: HalfRound) -> float:
        """Return how long a segment keeps the whole band busy."""
        symbols = self.pilot_lengths[half_round.forward] / self.pilot_subcarriers
        return symbols * self.frame.symbol_ms

    def block_end(self, half_round: HalfRound) -> int:
        """Return when a half-round's block ends."""
        return (half_round.block + 1) * self.block_symbols

    def data_symbols(self, last: HalfRound) -> range:
        """Return the numbers of the forward symbols that follow a block's last half-round."""
        ends = (last.end, self.block_end(last))
        return range(*(self.frame.count_before(time, forward=True) for time in ends))

    def data_instants(self, last: HalfRound) -> list[int]:
        """Return the starts of data symbols that are spread evenly over a data stage."""
        numbers = self.data_symbols(last)
        count = min(DATA_SAMPLES, len(numbers))
        chosen = (numbers[(2 * i + 1) * len(numbers) // (2 * count)] for i in range(count))
        return [self.frame.time_of(number, forward=True) for number in chosen]


def build_clock(settings: Settings, lanes: Lanes, band: Band = FLAT) -> Clock:
    """Lay out every half-round, or say what would make the training fit its block."""
    tdd, training = settings.tdd, settings.training
    frame = Frame.from_pattern(
        tdd.pattern, tdd.subcarrier_spacing_khz, tdd.special_slot, tdd.forward == "downlink"
    )
    lengths = {way: lanes[way].length for way in (True, False)}
    subcarriers = tdd.pilot_subcarriers
    if band.groups > 1 and band.subband_hz:
        # Each group of subbands carries pilots of its own, on no more subcarriers than it has.
        held = band.group * band.subband_hz / (1000 * tdd.subcarrier_spacing_khz)
        subcarriers = min(subcarriers, max(1, math.floor(held + 1e-9)))
    costs = {SOUNDING: _cost(int(sounds(lanes[False])), lengths[False], 0, subcarriers)} | {
        way: _cost(len(lanes[way].load.segments), length, lanes[way].feedback_uses(), subcarriers)
        for way, length in lengths.items()
    }
    count = 2 * training.forward_rounds
    cold = _stage(frame, costs, count, sounding=True)
    warm = training.start == "warm" and training.blocks > 1
    later = _stage(frame, costs, count, sounding=False) if warm else cold
    block_symbols = _block_symbols(settings, frame, later)
    half_rounds = tuple(
        replace(
            step,
            index=block * count + step.index,
            block=block,
            start=block * block_symbols + step.start,
            end=block * block_symbols + step.end,
        )
        for block in range(training.blocks)
        for step in (later if block else cold)
    )
    return Clock(frame, half_rounds, block_symbols, lengths, subcarriers, costs)


def _cost(segments: int, length: int, feedback_uses: int, subcarriers: int) -> Cost:
    symbols = segments * math.ceil(length / subcarriers) + math.ceil(feedback_uses / subcarriers)
    return Cost(segments * length, feedback_uses, symbols)


def _stage(
    frame: Frame, costs: Mapping[bool | str, Cost], count: int, sounding: bool
) -> list[HalfRound]:
    stage, end = [], 0
    for index in range(count):
        forward, bare = index % 2 == 1, sounding and index == 0
        symbols = costs[SOUNDING if bare else forward].symbols
        start, end = frame.place(end, symbols, forward=forward) if symbols else (end, end)
        stage.append(HalfRound(index, 0, index / 2, bare, start, end))
    return stage


def _block_symbols(settings: Settings, frame: Frame, stage: list[HalfRound]) -> int:
    """Return a block's length: whole periods, with room for at least one data symbol."""
    period_ms = frame.period * frame.symbol_ms

    def periods_for(last: HalfRound) -> int:
        return math.ceil(frame.place(last.end, 1, forward=True)[1] / frame.period)

    least, block_ms = periods_for(stage[-1]), settings.tdd.block_ms
    if block_ms is None:
        data = round((settings.tdd.data_ms or DEFAULT_DATA_MS) / frame.symbol_ms)
        return max(least, math.ceil((stage[-1].end + data) / frame.period)) * frame.period
    periods = round(block_ms / period_ms)
    if periods < least:
        whole = math.floor(block_ms / period_ms * (1 + 1e-9))
        fitting = [step.round for step in stage if step.forward and periods_for(step) <= whole]
        fewer = f", or training.rounds = {fitting[-1]:g}" if fitting else ""
        raise InputError(
            f"tdd.block_ms: {settings.training.rounds:g} rounds of training take "
            f"{stage[-1].end * frame.symbol_ms:.4g} ms, which leaves no data stage in a block of "
            f"{block_ms:g} ms. Use tdd.block_ms = {least * period_ms:.10g}{fewer}."
        )
    if not math.isclose(periods * period_ms, block_ms):
        raise InputError(
            f"tdd.block_ms: a block is a whole number of the pattern's {period_ms:g} ms periods. "
            f"Use {periods * period_ms:.10g}."
        )
    return periods * frame.period
