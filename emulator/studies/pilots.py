"""Which pilot length and margin keep the outage under a limit?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from channels.errors import InputError
from channels.units import to_db
from emulator.engine.plan import prepare
from emulator.engine.planning.pilot_plan import DEFAULT_PILOT_SNR
from emulator.results.summary import in_power_unit, power_unit
from emulator.studies.outage import OutageQuestion, row_of
from emulator.studies.question import Answer, points
from emulator.studies.search import Search, Values, first_point
from scenarios.scenario import Scenario
from scenarios.schema.settings import Settings

LENGTH, MARGIN = "estimation.pilot_length", "training.margin"
COLUMNS = ("outage", "outage_high", "trials_used", "typical_power_db", "latency_ms")
MARGINS = (1.0, 1.01, 1.02, 1.04, 1.06, 1.08, 1.1, 1.15, 1.2, 1.3, 1.5, 2.0)
"""The steps by which the grid is widened."""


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

    def replacements(self, key: str, refused: list[Any]) -> Iterator[Any]:
        if key == LENGTH and isinstance(refused[-1], int):
            yield from (refused[-1] * 2**step for step in range(1, 12))

    def explore(self, search: Search, grid: Values) -> Dataset:
        found = super().explore(search, grid)
        self.notes.append(self._pilot_power(search.scenario.updated(first_point(grid)), found))
        return found

    def further(self, found: Dataset, free: list[str]) -> Iterator[Values]:
        passing, lengths = self.passes(found), found[LENGTH].values.tolist()
        for values, line in points(found, [LENGTH]) if MARGIN in free else ():
            line = line.dropna(MARGIN, subset=["outage"])
            tried, passes, more = line[MARGIN].values, self.passes(line).values, []
            if passes[0]:
                more = [margin for margin in MARGINS if margin < tried[0]][-1:]
            elif not passes.any() and line["outage"][-1] <= line["outage"].min():
                more = [margin for margin in MARGINS if margin > tried[-1]][:1]
            if more:
                yield {LENGTH: [values[LENGTH]], MARGIN: more}
        if LENGTH in free and (passing.isel({LENGTH: 0}).any() or not passing.any()):
            length = lengths[0] // 2 if passing.any() else 2 * lengths[-1]
            yield {LENGTH: [length], MARGIN: found[MARGIN].values.tolist()}

    def answer(self, findings: Dataset) -> Answer:
        dataset, unit = findings, power_unit(findings)
        rows = [self._row(line) for _, line in points(dataset, [LENGTH])]
        passing = [row for row in rows if row["margin"] is not None]
        remedy = "More rounds or higher caps may help; `bmac run` names the cause."
        sentences = [self.failure(dataset, remedy)]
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

    def draw(self, findings: Dataset, *axes: Axes) -> None:
        self.draw_against(findings, MARGIN, *axes)

    def _row(self, line: Dataset) -> dict[str, Any]:
        row = {"pilot_length": line[LENGTH].item(), "margin": None} | dict.fromkeys(COLUMNS)
        for values, point in points(line, [MARGIN]):
            if self.passes(point):
                return row | {"margin": values[MARGIN]} | row_of(point, COLUMNS)
        return row

    def _pilot_power(self, scenario: Scenario, found: Dataset) -> str:
        """Say how strong the forward pilots are beside the data, for which they are no price."""
        network, unit = scenario.network, power_unit(found)
        gains = prepare(scenario).pilots[True].gains
        total = sum(
            np.mean(gains[name] ** 2) * network.nodes[link.tx].antennas
            for name, link in network.links.items()
        )
        powers, passing = found["typical_power_db"], self.passes(found)
        data = float((powers.where(passing) if passing.any() else powers).min())
        above = float(in_power_unit(found, total)) - data
        level = f"about {abs(above):.0f} dB {'above' if above > 0 else 'below'} the data's power"
        if scenario.settings.estimation.power("pilot_power") is not None:
            return f"Pilots have the power that the scenario sets, {level}."
        each = data - float(to_db(len({link.tx for link in network.links.values()})))
        return (
            f"Pilots aim at an SNR of {to_db(DEFAULT_PILOT_SNR):g} dB within the caps, {level}. "
            f"To send them at that power, add --set estimation.pilot_power_{unit.lower()}="
            f"{each:.1f}."
        )
