"""Which pilot length and margin keep the outage under a limit?"""

from typing import Any

from matplotlib.axes import Axes
from xarray import Dataset

from channels.errors import InputError
from emulator.results.summary import power_unit
from emulator.studies.question import Answer, OutageQuestion, only, points
from scenarios.schema.settings import Settings

LENGTH, MARGIN = "estimation.pilot_length", "training.margin"
COLUMNS = ("outage", "outage_high", "trials_used", "typical_power_db", "latency_ms")


class Pilots(OutageQuestion):
    """For each pilot length, the smallest margin that passes, and what it costs."""

    name = "pilots"
    varies = (LENGTH, MARGIN)

    def check(self, settings: Settings) -> None:
        if settings.estimation.model != "pilot":
            raise InputError(
                "estimation.model: pilot length has no effect on exact CSI. "
                "Add --set estimation.model=pilot."
            )

    def answer(self, dataset: Dataset) -> Answer:
        dataset, unit = only(dataset, self.varies), power_unit(dataset)
        rows = [self._row(line) for _, line in points(dataset, [LENGTH])]
        passing = [row for row in rows if row["margin"] is not None]
        sentences = [
            f"Nothing in the grid is shown to keep the outage under {self.limit()}. Try longer "
            "pilots, more margin or more rounds; if caps bind, only raising them helps."
        ]
        if passing:
            shortest = passing[0]
            cheapest = min(passing, key=lambda row: row["typical_power_db"])
            sentences = [
                f"For an outage under {self.limit()}, {shortest['pilot_length']} pilot symbols "
                f"need a margin of {shortest['margin']:g}, at a typical total power of "
                f"{shortest['typical_power_db']:.1f} {unit}."
            ]
            if cheapest is not shortest:
                saving = shortest["typical_power_db"] - cheapest["typical_power_db"]
                sentences.append(
                    f"With {cheapest['pilot_length']} symbols a margin of {cheapest['margin']:g} "
                    f"is enough, which saves {saving:.1f} dB."
                )
        headings = {
            "pilot_length": ("pilot\nsymbols", "d"),
            "margin": ("least\nmargin", "g"),
            "outage": ("outage", ".2%"),
            "outage_high": ("at most", ".2%"),
            "typical_power_db": (f"typical total\npower, {unit}", ".2f"),
            "latency_ms": ("training\nms", ".2f"),
        }
        return Answer(rows, [*sentences, self.criterion(dataset)], headings)

    def draw(self, dataset: Dataset, left: Axes, right: Axes) -> None:
        lines = only(dataset, self.varies).rename({LENGTH: "pilot symbols"})
        self.draw_against(lines, MARGIN, "margin β", left, right)

    def _row(self, line: Dataset) -> dict[str, Any]:
        row = {"pilot_length": line[LENGTH].item(), "margin": None} | dict.fromkeys(COLUMNS)
        for values, point in points(line, [MARGIN]):
            if self.passes(point):
                found = {name: point[name].item() for name in COLUMNS}
                return row | {"margin": values[MARGIN]} | found
        return row
