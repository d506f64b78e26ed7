"""How many rounds give the most net rate at a speed?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from emulator.experiments.sweeps.grid import describe
from emulator.metrics.declared.standard import NET_RATE, TYPICAL_POWER
from emulator.metrics.intervals import mean_interval
from emulator.metrics.metric import BITS
from emulator.results.coherence import coherence_ms
from emulator.results.summary import power_unit
from emulator.studies.candidates import BLOCKS, DATA, ROUNDS, SPEED, START, Candidate
from emulator.studies.climb import Climb
from emulator.studies.question import Answer, Question
from emulator.studies.search import Search, Values
from emulator.views.plots.distributions import draw_cdf
from emulator.views.plots.style import draw_curve, label_rounds, label_y, legend_above, nth_look

POWER = TYPICAL_POWER.name
DATA_STAGES_MS = (2.5, 10.0, 40.0, 160.0)
NOTABLE_OUTAGE = 0.05
SCORES = {
    "power": "total net rate",
    "sum-rate": "weighted sum of net rates",
    "proportional-fair": "geometric mean of net rates",
}


class Rounds(Question[list[Climb]]):
    """For each speed, the best rounds, start and data stage, and whatever else is swept."""

    name = "rounds"
    varies = (ROUNDS,)
    takes_other_keys, needs_targets, panels = True, False, 3

    def explore(self, search: Search, grid: Values) -> list[Climb]:
        free = {key for key in (ROUNDS, DATA) if len(grid.get(key, ())) > 1}
        speeds = sorted(grid.get(SPEED, [self.settings.radio.speed_kmh]))
        if not any(key in grid or search.sets(key) for key in (DATA, "tdd.block_ms")):
            free.add(DATA)
            grid = grid | {DATA: sorted({self._data_stage(speed) for speed in speeds})}
        decided = START in grid or search.sets(START) or self.settings.events
        free |= set() if decided else {START}
        objective = self.settings.objective.kind
        every = [Candidate(values, point, objective) for values, point in search.points(grid)]
        climbs = [
            Climb(search, [c for c in every if c.values.get(SPEED, speed) == speed], free)
            for speed in speeds
        ]
        for climb in climbs:
            climb.widen()
        self._varied = {key for key, values in grid.items() if len(values) > 1} | free | {BLOCKS}
        self.notes += self._assumptions(climbs, free, grid)
        return climbs

    def answer(self, findings: list[Climb]) -> Answer:
        rows = [self._best_row(climb) for climb in findings]
        sentences = [self._sentence(row, c) for row, c in zip(rows, findings, strict=True)]
        kind, first = self.settings.objective.kind, findings[0]
        sentences.append(
            "Best means the most net rate: the targets, less training time and outage. It puts no "
            "price on power; the plot shows what more rounds save."
            if kind == "power"
            else f"Best means the highest {SCORES[kind]}: the links' rates, less training time."
        )
        headings = {
            "speed_kmh": ("speed\nkm/h", "g"),
            "rounds": ("best\nrounds", "g"),
            "start": ("start", "s"),
            "block_ms": ("block\nms", "g"),
            "net_rate_bits": ("total net\nrate, bits", ".2f"),
            "net_rate_bits_low": ("95%\nfrom", ".2f"),
            "net_rate_bits_high": ("to", ".2f"),
            "link_outage": ("link\noutage", ".1%"),
            "p5_rate_bits": ("5% user\nbits", ".2f"),
            POWER: (f"typical\npower, {power_unit(first.best().point)}", ".2f"),
        }
        if kind != "power":
            del headings["link_outage"], headings[POWER]
            if any(row["score_bits"] != row["net_rate_bits"] for row in rows):
                headings["score_bits"] = (SCORES[kind].replace(" of net rates", "\nbits"), ".3f")
        tried = [self._row(climb, each) for climb in findings for each in climb.candidates]
        if len(findings) > 1:
            return Answer(rows, sentences, headings, tried)
        shown = [self._row(first, each) for line in _lines(first) for each in line]
        headings["rounds"] = ("rounds", "g")
        return Answer(rows, sentences, headings, tried, shown)

    def draw(self, findings: list[Climb], *axes: Axes) -> None:
        rate, power, users = axes
        for index, climb in enumerate(findings):
            for line in _lines(climb):
                warm, rounds = bool(line[0].settling), np.array([c.rounds for c in line])
                look = nth_look(index)._replace(dashes="--" if warm else "-")
                words = f"{climb.speed:g} km/h, {self._start(line[0])} start"
                scores = np.array([NET_RATE.average.of(c.scores) for c in line]).T
                powers = [[c.point[POWER + e].item() for c in line] for e in ("", "_low", "_high")]
                draw_curve(rate, rounds, scores, look, words)
                draw_curve(power, rounds, np.array(powers), look, words)
        for ax in (rate, power):
            label_rounds(ax, ax.dataLim.x1)
        label_y(rate, f"{SCORES[self.settings.objective.kind]} ({BITS})")
        label_y(power, TYPICAL_POWER.heading(findings[0].best().point.attrs["in_watts"]))
        for index, (words, each) in enumerate(_compared(findings)):
            draw_cdf(users, each.user_rates, nth_look(index), words, "rate of a user", BITS)
        legend_above(users, 2)

    def _data_stage(self, speed: float) -> float:
        """Return the usual data stage that is nearest to a quarter of the coherence time."""
        wanted = min(coherence_ms(speed, self.settings.radio.carrier_ghz) / 4, DATA_STAGES_MS[-1])
        return min(DATA_STAGES_MS, key=lambda ms: abs(np.log(ms / wanted)))

    def _assumptions(self, climbs: list[Climb], free: set[str], grid: Values) -> Iterator[str]:
        if DATA in free and not climbs[0].speed:
            yield (
                "On a still channel one training serves for good, so a longer block is always "
                f"better. The data stage was held to {max(grid[DATA]):g} ms; set tdd.data_ms to "
                "the time for which your users stay, or set radio.speed_kmh."
            )
        if any(each.settling for climb in climbs for each in climb.candidates):
            yield "A warm start goes on from the block before, and is judged once it has settled."
        elif climbs[-1].speed and START not in grid:
            yield f"Only {self.settings.training.start} starts were weighed."

    def _start(self, each: Candidate) -> str:
        return each.values.get(START, self.settings.training.start)

    def _row(self, climb: Climb, each: Candidate) -> dict[str, Any]:
        varied = self._varied - {SPEED, ROUNDS} - (set() if climb.speed else {DATA})
        others = {key: value for key, value in each.values.items() if key in varied}
        where = {"speed_kmh": climb.speed, "rounds": each.rounds, "start": self._start(each)}
        return where | {"with": others} | each.row

    def _best_row(self, climb: Climb) -> dict[str, Any]:
        best = climb.best()
        # The same channels cannot tell these from the best.
        as_good = [
            each.rounds
            for each in climb.line(best)
            if each.works
            and each is not best
            and not mean_interval(best.scores - each.scores).low > 0
        ]
        found = {"as_good": as_good, "coherence_ms": climb.coherence_ms}
        return self._row(climb, best) | found | ({} if best.works else {"rounds": None})

    def _sentence(self, row: dict[str, Any], climb: Climb) -> str:
        place, best = f"At {climb.speed:g} km/h", climb.best()
        if climb.speed:
            place += f", where the coherence time is {climb.coherence_ms:.3g} ms"
        if not best.works:
            return f"{place}, nothing here works: {_why_not(climb)}"
        words = f"{place}, train for {best.rounds:g} rounds"
        if row["with"]:
            words += f" every {row['block_ms']:g} ms, with {describe(row['with'])}"
        if row["as_good"]:
            others = " or ".join(f"{rounds:g}" for rounds in row["as_good"])
            words += f"; {others} is within sampling error of it"
        line = climb.line(best)
        if best is line[-1]:
            words += "; more were not tried"
        elif best is line[0] and best.rounds > 0.5:
            words += "; fewer were not tried"
        if best.settling:
            cold = climb.best(warm=False)
            words += (
                f". Cold starts reach {cold.scores.mean():.2f} bits against "
                f"{best.scores.mean():.2f}, with {cold.rounds:g} rounds"
                if cold.works
                else ". No cold start works"
            )
        if best.link_outage > NOTABLE_OUTAGE:
            words += f". Even so, a link misses its target {best.link_outage:.0%} of the time"
        most = max(climb.candidates, key=lambda each: each.scores.mean())
        if not most.works:
            words += (
                f". A {self._start(most)} start of {most.rounds:g} rounds nets more, "
                f"{most.scores.mean():.2f} bits, but misses {most.link_outage:.0%} of the time, "
                "which does not count as working"
            )
        return f"{words}."


def _why_not(climb: Climb) -> str:
    best = climb.best()
    seen = f"at best, a link misses its target {best.link_outage:.0%} of the time."
    if best.objective != "power":
        return "some link is left with no rate in every trial."
    if climb.outrun:
        return (
            f"{seen} The channel changes faster than training can follow, since a round takes "
            f"{climb.round_ms:.3g} ms. Shorten it, with a wider tdd.subcarrier_spacing_khz."
        )
    return f"{seen} Try more margin, higher caps or lower targets; `bmac run` names the cause."


def _lines(climb: Climb) -> list[list[Candidate]]:
    """Return the line over the rounds through the best cold start, and the best warm one."""
    kinds = sorted({bool(each.settling) for each in climb.candidates})
    return [climb.line(climb.best(warm=warm)) for warm in kinds]


def _compared(climbs: list[Climb]) -> list[tuple[str, Candidate]]:
    """Return the best of each speed, or at one speed the best beside fewer and more rounds."""
    if len(climbs) > 1:
        return [(f"best at {climb.speed:g} km/h", climb.best()) for climb in climbs]
    best = climbs[0].best()
    line = climbs[0].line(best)
    chosen = {each.rounds: each for each in (best, line[0], *line[2:3], line[-1])}
    return [
        (f"{rounds:g} rounds{', warm' * bool(each.settling)}", each)
        for rounds, each in chosen.items()
    ]
