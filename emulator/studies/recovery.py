"""How long after an event are all targets met again?"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from channels.errors import InputError
from emulator.experiments.sweeps.grid import describe, label
from emulator.metrics.settling import wait_quantile
from emulator.studies.question import Answer, Question, only, points, swept_keys
from emulator.views.plots.style import COLOURS
from emulator.views.plots.sweep import sweep_curves
from scenarios.schema.settings import Settings


class Recovery(Question):
    """The wait after the scenario's first event, at each point of its sweep."""

    name = "recovery"
    takes_other_keys = True

    def check(self, settings: Settings) -> None:
        if not settings.events:
            raise InputError(
                "events: the recovery study needs one. Add an [[events]] table; "
                "`bmac init recovery-study` writes an example."
            )

    def answer(self, dataset: Dataset) -> Answer:
        dataset = only(dataset, ()).isel(event=0)
        keys, rows, sentences = swept_keys(dataset), [], []
        for values, point in points(dataset, keys):
            used = point.isel(trial=slice(int(point["trials_used"])))
            row: dict[str, Any] = {"with": values, "case": ", ".join(map(label, values.values()))}
            for name, share in (("median", 0.5), ("p90", 0.9)):
                for unit in ("rounds", "ms"):
                    wait = float(wait_quantile(used[f"recovery_{unit}"].values, share))
                    row[f"{name}_{unit}"] = wait if math.isfinite(wait) else None
            rows.append(row | {"recovered": point["recovered"].item()})
            sentences.append(_sentence(rows[-1]))
        sentences.append(
            "The wait runs from the event's forward half-round until every target is met and "
            "stays met."
        )
        headings = {
            **({"case": (", ".join(keys), "s")} if keys else {}),
            "recovered": ("recovered", ".1%"),
            "median_rounds": ("median wait\nrounds", "g"),
            "median_ms": ("median wait\nms", ".4g"),
            "p90_rounds": ("90% wait\nrounds", "g"),
            "p90_ms": ("90% wait\nms", ".4g"),
        }
        return Answer(rows, sentences, headings)

    def draw(self, dataset: Dataset, left: Axes, right: Axes) -> None:
        dataset = only(dataset, ()).isel(event=0)
        waits = dataset["recovery_rounds"].values
        steps = np.arange(waits[np.isfinite(waits)].max(initial=4) + 2)
        for index, (_, point) in enumerate(points(dataset, swept_keys(dataset))):
            colour = COLOURS[index % len(COLOURS)]
            left.step(steps, _recovered(point, steps), where="post", color=colour)
        left.set(xlabel="rounds since the event", ylabel="trials that have recovered (%)")
        left.locator_params(axis="x", integer=True)
        sweep_curves(dataset, "mean_power_by_round", right, legend=False)


def _recovered(point: Dataset, steps: np.ndarray) -> np.ndarray:
    waits = point["recovery_rounds"].values[: int(point["trials_used"])]
    return 100 * (waits[:, None] <= steps).mean(axis=0)


def _sentence(row: dict[str, Any]) -> str:
    opening = f"With {describe(row['with'])}, " if row["with"] else "After the event, "
    if row["median_rounds"] is None:
        return f"{opening}most trials do not recover before the run ends or the next event comes."
    words = f"{opening}half of the trials recover within {_wait(row, 'median')}"
    if row["p90_rounds"] is None:
        return f"{words}, but over a tenth are not seen to recover."
    return f"{words}, and nine in ten within {_wait(row, 'p90')}."


def _wait(row: dict[str, Any], name: str) -> str:
    rounds = row[f"{name}_rounds"]
    return f"{rounds:g} round{'s' * (rounds != 1)} ({row[f'{name}_ms']:.4g} ms)"
