"""Finding the best way to fill a block at one speed, beyond the grid if it lies there."""

import math
from collections.abc import Iterator
from typing import Any

from emulator.results.coherence import FEWEST_ROUNDS, coherence_ms
from emulator.studies.candidates import BLOCKS, DATA, ROUNDS, SPEED, START, Candidate
from emulator.studies.search import Search

LADDER = (0.5, 1.5, 2.5, 3.5, 5.5, 9.5, 14.5, 19.5, 29.5, 39.5)
DATA_STEP = 4
SHORTEST_DATA_MS, LONGEST_DATA_MS = 0.02, 3000.0
WARM_ROUNDS = 24
"""Warm blocks run for at least this many rounds, of which the last third are judged."""


class Climb:
    """The candidates at one speed. Only the `free` keys may leave the values that they have."""

    def __init__(self, search: Search, candidates: list[Candidate], free: set[str]) -> None:
        self.candidates, self._search, self._free = candidates, search, free
        self._seen = [candidate.values for candidate in candidates]
        first, radio = candidates[0].values, search.scenario.settings.radio
        self.speed = first.get(SPEED, radio.speed_kmh)
        carrier = first.get("radio.carrier_ghz", radio.carrier_ghz)
        self.coherence_ms = coherence_ms(self.speed, carrier)

    @property
    def round_ms(self) -> float:
        """How long a round takes."""
        fewest, *_, most = 2 * self.line(self.candidates[0])
        if most is fewest:
            return most.row["latency_ms"] / math.ceil(most.rounds)
        return (most.row["latency_ms"] - fewest.row["latency_ms"]) / (most.rounds - fewest.rounds)

    @property
    def outrun(self) -> bool:
        """Whether the channel changes before training can settle."""
        return self.coherence_ms < FEWEST_ROUNDS * self.round_ms

    def best(self, *, warm: bool | None = None) -> Candidate:
        """Return the best candidate that works, or else the nearest to working.

        `warm` picks among the warm starts that this climb added, or among the rest.
        """

        def rank(each: Candidate) -> tuple[float, ...]:
            if each.works:
                return 1, each.scores.mean()
            return 0, -each.link_outage, -each.rounds if self.outrun else each.rounds

        return max((c for c in self.candidates if warm in (None, bool(c.settling))), key=rank)

    def line(self, through: Candidate) -> list[Candidate]:
        """Return the candidates that differ from one only in their rounds, in order."""
        return sorted(
            (c for c in self.candidates if c.line == through.line), key=lambda c: c.rounds
        )

    def widen(self) -> None:
        """Step from the best candidate to its neighbours, until none of them is better."""
        self._climb(warm=False)
        if START in self._free and self.speed:
            cold = self.best().values
            start = cold | {ROUNDS: LADDER[0]} if ROUNDS in self._free else cold
            if DATA in self._free and cold[DATA] >= self.round_ms:
                start = start | {DATA: cold[DATA] / DATA_STEP}
            if self._tried(start, warm=True):
                self._climb(warm=True)

    def _climb(self, *, warm: bool) -> None:
        while sum(self._tried(near, warm=warm) for near in self._around(self.best(warm=warm))):
            pass

    def _around(self, best: Candidate) -> Iterator[dict[str, Any]]:
        if ROUNDS in self._free:
            for rounds in _beyond(best.rounds, [c.rounds for c in self.line(best)], LADDER):
                yield best.values | {ROUNDS: rounds}
        # On a still channel a longer data stage is always better.
        if DATA in self._free and self.speed:
            now = best.values[DATA]
            known = [
                c.values[DATA] for c in self.candidates if c.values | {DATA: now} == best.values
            ]
            steps = (now / DATA_STEP, now * DATA_STEP)
            ladder = tuple(ms for ms in steps if SHORTEST_DATA_MS <= ms <= LONGEST_DATA_MS)
            for data in _beyond(now, known, ladder):
                yield best.values | {DATA: data}

    def _tried(self, values: dict[str, Any], *, warm: bool) -> bool:
        """Run a setting that is new and that the network takes, and say whether it was one."""
        settling = 0
        if warm:
            blocks = max(2, math.ceil(WARM_ROUNDS / math.ceil(values[ROUNDS])))
            values, settling = (
                values | {START: "warm", BLOCKS: blocks},
                blocks - max(1, blocks // 3),
            )
        if values in self._seen:
            return False
        self._seen.append(values)
        if self._search.refusal(values):
            return False
        ((_, point),) = self._search.points({key: [value] for key, value in values.items()})
        self.candidates.append(Candidate(values, point, self.candidates[0].objective, settling))
        return True


def _beyond(value: float, known: list[float], ladder: tuple[float, ...]) -> Iterator[float]:
    """Yield the next step of a ladder on each side where nothing is known beyond a value."""
    if value == min(known) and (below := [step for step in ladder if step < value]):
        yield max(below)
    if value == max(known) and (above := [step for step in ladder if step > value]):
        yield min(above)
