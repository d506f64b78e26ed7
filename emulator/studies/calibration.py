"""How much calibration error keeps the outage under a limit?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from emulator.results.summary import power_unit
from emulator.studies.outage import OutageQuestion, row_of
from emulator.studies.question import Answer
from emulator.studies.search import Values

GAIN, PHASE = "radio.calibration_error_db", "radio.calibration_error_degrees"
COLUMNS = ("outage", "outage_high", "trials_used", "typical_power_db")
LARGEST = {GAIN: 20.0, PHASE: 180.0}


class Calibration(OutageQuestion):
    """For each phase error, the largest gain error that passes, as all smaller errors do."""

    name = "calibration"
    varies = (GAIN, PHASE)

    def further(self, found: Dataset, free: list[str]) -> Iterator[Values]:
        passing = self._passing(found)
        for key, other, shown in ((PHASE, GAIN, passing), (GAIN, PHASE, passing.T)):
            if key not in free:
                continue
            values, others = found[key].values.tolist(), found[other].values
            if shown[-1, 0] and 2 * values[-1] <= LARGEST[key]:
                yield {key: [2 * values[-1]], other: others[shown[-1]].tolist()}
            elif values[0] > 0 and not shown[0, 0]:
                yield {key: [0.0], other: others.tolist()}
            elif values[0] == 0 and shown[0, 0] and not shown[1, 0]:
                yield {key: [values[1] / 2], other: others.tolist()}

    def answer(self, findings: Dataset) -> Answer:
        dataset, passing = findings, self._passing(findings)
        rows = [_row(dataset.isel({PHASE: i}), int(line.sum())) for i, line in enumerate(passing)]
        tolerable = [row for row in rows if row["gain_error_db"] is not None]
        smallest = dataset.isel({GAIN: 0, PHASE: 0})
        remedy = "That is with the smallest errors, so try more margin or more rounds."
        sentences = [self.failure(smallest, remedy)]
        if tolerable:
            first, last = tolerable[0], tolerable[-1]
            corners = [last] if first["gain_error_db"] == last["gain_error_db"] else [first, last]
            pairs = (
                f"{r['gain_error_db']:g} dB with {r['phase_error_degrees']:g}°" for r in corners
            )
            sentences = [
                f"The outage stays under {self.limit()} up to calibration errors of "
                f"{', or '.join(pairs)}: standard deviations for each antenna chain."
            ]
            if passing[-1, 0] or passing[0, -1]:
                sentences.append("That is the edge of what was tried, so more may be tolerable.")
        headings = {
            "phase_error_degrees": ("phase error\ndegrees", "g"),
            "gain_error_db": ("largest gain\nerror, dB", "g"),
            "outage": ("outage", ".2%"),
            "outage_high": ("at most", ".2%"),
            "typical_power_db": (f"typical total\npower, {power_unit(dataset)}", ".2f"),
        }
        return Answer(rows, [*sentences, self.criterion(dataset)], headings)

    def draw(self, findings: Dataset, *axes: Axes) -> None:
        self.draw_against(findings, GAIN, *axes)

    def _passing(self, dataset: Dataset) -> Any:
        """Say where a point passes and all smaller errors do, shaped (phase, gain)."""
        passing = self.passes(dataset).transpose(PHASE, GAIN).values
        for axis in (0, 1):
            passing = np.logical_and.accumulate(passing, axis=axis)
        return passing


def _row(line: Dataset, passing: int) -> dict[str, Any]:
    row = {"phase_error_degrees": line[PHASE].item(), "gain_error_db": None}
    if not passing:
        return row | dict.fromkeys(COLUMNS)
    point = line.isel({GAIN: passing - 1})
    return row | {"gain_error_db": point[GAIN].item()} | row_of(point, COLUMNS)
