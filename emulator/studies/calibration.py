"""How much calibration error keeps the outage under a limit?"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from emulator.results.summary import power_unit
from emulator.studies.question import Answer, OutageQuestion, only

GAIN, PHASE = "radio.calibration_error_db", "radio.calibration_error_degrees"
COLUMNS = ("outage", "outage_high", "trials_used", "typical_power_db")


class Calibration(OutageQuestion):
    """For each phase error, the largest gain error that passes, as all smaller errors do."""

    name = "calibration"
    varies = (GAIN, PHASE)

    def answer(self, dataset: Dataset) -> Answer:
        dataset = only(dataset, self.varies)
        passing = self.passes(dataset).transpose(PHASE, GAIN).values
        for axis in (0, 1):
            passing = np.logical_and.accumulate(passing, axis=axis)
        rows = [_row(dataset.isel({PHASE: i}), int(line.sum())) for i, line in enumerate(passing)]
        tolerable = [row for row in rows if row["gain_error_db"] is not None]
        sentences = [
            f"Even the smallest errors in the grid are not shown to keep the outage under "
            f"{self.limit()}. Try more margin or more rounds."
        ]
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
                sentences.append("That is the edge of the grid, so more may be tolerable.")
        headings = {
            "phase_error_degrees": ("phase error\ndegrees", "g"),
            "gain_error_db": ("largest gain\nerror, dB", "g"),
            "outage": ("outage", ".2%"),
            "outage_high": ("at most", ".2%"),
            "typical_power_db": (f"typical total\npower, {power_unit(dataset)}", ".2f"),
        }
        return Answer(rows, [*sentences, self.criterion(dataset)], headings)

    def draw(self, dataset: Dataset, left: Axes, right: Axes) -> None:
        lines = only(dataset, self.varies).rename({PHASE: "phase error (°)"})
        self.draw_against(lines, GAIN, "gain error of each chain (dB)", left, right)


def _row(line: Dataset, passing: int) -> dict[str, Any]:
    row = {"phase_error_degrees": line[PHASE].item(), "gain_error_db": None}
    if not passing:
        return row | dict.fromkeys(COLUMNS)
    point = line.isel({GAIN: passing - 1})
    return row | {"gain_error_db": point[GAIN].item()} | {n: point[n].item() for n in COLUMNS}
