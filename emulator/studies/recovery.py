"""How long after an event are all targets met again?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from channels.errors import InputError
from emulator.experiments.sweeps.grid import describe, label
from emulator.metrics.declared.standard import POWER
from emulator.metrics.settling import wait_quantile
from emulator.studies.question import Answer, Question
from emulator.studies.search import Search, Values
from emulator.views.plots.style import draw_curve, label_rounds, label_y, literal, nth_look
from emulator.views.plots.words import key_label, setting_label
from scenarios.schema.settings import Settings

MOST_TURNS = 6


@dataclass(frozen=True)
class Case:
    """A point of the sweep. Under round-robin, `turns` has it with the event at each turn."""

    values: dict[str, Any]
    turns: list[Dataset]

    def waits(self, unit: str = "rounds") -> list[np.ndarray]:
        """Return each turn's waits after the first event, shaped (trial,)."""
        return [t[f"recovery_{unit}"].values[: int(t["trials_used"]), 0] for t in self.turns]


class Recovery(Question[list[Case]]):
    """The wait after the scenario's first event, at each point of its sweep."""

    name = "recovery"
    takes_other_keys = True

    def check(self, settings: Settings) -> None:
        if not settings.events:
            raise InputError(
                "events: the recovery study needs one. Add an [[events]] table; "
                "`bmac init recovery-study` writes an example."
            )

    def explore(self, search: Search, grid: Values) -> list[Case]:
        return [
            Case(
                {key: value for key, value in values.items() if len(grid[key]) > 1},
                [point, *self._other_turns(search, values)],
            )
            for values, point in search.points(grid)
        ]

    def answer(self, findings: list[Case]) -> Answer:
        rows = [_row(case) for case in findings]
        sentences = [_sentence(row) for row in rows]
        sentences.append(
            "The wait runs from the event's forward half-round until every target is met and "
            "stays met."
        )
        keys = ", ".join(map(key_label, findings[0].values))
        headings = {
            **({"case": (keys, "s")} if keys else {}),
            "recovered": ("recovered", ".1%"),
            "median_rounds": ("median wait\nrounds", "g"),
            "median_ms": ("median wait\nms", ".4g"),
            "p90_rounds": ("90% wait\nrounds", "g"),
            "p90_ms": ("90% wait\nms", ".4g"),
        }
        return Answer(rows, sentences, headings)

    def draw(self, findings: list[Case], *axes: Axes) -> None:
        left, right = axes
        every = [np.concatenate(case.waits()) for case in findings]
        steps = np.arange(max(waits[np.isfinite(waits)].max(initial=4) for waits in every) + 2)
        for index, (case, waits) in enumerate(zip(findings, every, strict=True)):
            look, point = nth_look(index), case.turns[0]
            recovered = 100 * (waits[:, None] <= steps).mean(axis=0)
            left.step(steps, recovered, where="post", color=look.colour, ls=look.dashes)
            in_watts, rounds = point.attrs["in_watts"], point["round"].values
            ends = [POWER.shown(point[POWER.curve + e], in_watts) for e in ("", "_low", "_high")]
            words = ", ".join(setting_label(key, value) for key, value in case.values.items())
            draw_curve(right, rounds, ends, look, literal(words))
        left.set(xlabel="rounds since the event", ylabel="trials that have recovered (%)")
        left.locator_params(axis="x", integer=True)
        label_rounds(right, right.dataLim.x1)
        label_y(right, POWER.heading(in_watts))

    def _other_turns(self, search: Search, values: dict[str, Any]) -> list[Dataset]:
        """Run a round-robin point again with its events later, by each turn of the cycle."""
        scenario = search.scenario.updated(values)
        training, events = scenario.settings.training, scenario.settings.events
        if training.schedule != "round-robin":
            return []
        links = scenario.network.links.values()
        cycle = math.lcm(len({link.tx for link in links}), len({link.rx for link in links}))
        delays = np.unique(np.linspace(0, cycle - 1, min(cycle, MOST_TURNS)).round())[1:]
        found = []
        for delay in delays.tolist():
            later = values | {f"events.{n}.round": e.round + delay for n, e in enumerate(events)}
            if training.blocks == 1:
                later["training.rounds"] = training.rounds + delay
            if not search.refusal(later):
                found.append(search.points({key: [v] for key, v in later.items()})[0][1])
        note = (
            f"Round-robin has {cycle} turns, and the event was tried at {len(found) + 1} of them."
        )
        if len(found) + 1 < cycle and note not in self.notes:
            self.notes.append(note)
        return found


def _quantile(waits: np.ndarray, share: float) -> float | None:
    wait = float(wait_quantile(waits, share))
    return wait if math.isfinite(wait) else None


def _row(case: Case) -> dict[str, Any]:
    row = {"with": case.values, "case": ", ".join(map(label, case.values.values()))}
    quantiles = {
        f"{name}_{unit}": _quantile(np.concatenate(case.waits(unit)), share)
        for name, share in (("median", 0.5), ("p90", 0.9))
        for unit in ("rounds", "ms")
    }
    return (
        row
        | quantiles
        | {
            "p90_rounds_by_turn": [_quantile(waits, 0.9) for waits in case.waits()],
            "recovered": float(np.isfinite(np.concatenate(case.waits())).mean()),
        }
    )


def _sentence(row: dict[str, Any]) -> str:
    opening = f"With {describe(row['with'])}, " if row["with"] else "After the event, "
    if row["median_rounds"] is None:
        return f"{opening}most trials do not recover before the run ends or the next event comes."
    words = f"{opening}half of the trials recover within {_wait(row, 'median')}"
    if row["p90_rounds"] is None:
        return f"{words}, but over a tenth are not seen to recover."
    words += f", and nine in ten within {_wait(row, 'p90')}."
    if len(turns := row["p90_rounds_by_turn"]) > 1:
        seen = [f"{wait:g}" for wait in sorted({wait for wait in turns if wait is not None})]
        waits = " or ".join([*seen, *["more"] * (None in turns)])
        words += f" That pools the turns: by whose turn it is, nine in ten take {waits} rounds."
    return words


def _wait(row: dict[str, Any], name: str) -> str:
    rounds = row[f"{name}_rounds"]
    return f"{rounds:g} round{'s' * (rounds != 1)} ({row[f'{name}_ms']:.4g} ms)"
