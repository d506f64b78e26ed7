"""How many rounds give the most net rate at a speed?"""

import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from emulator.experiments.sweeps.grid import describe
from emulator.metrics.declared.standard import NET_RATE, TYPICAL_POWER
from emulator.metrics.intervals import mean_interval
from emulator.metrics.metric import Trials
from emulator.results.summary import power_unit
from emulator.studies.question import Answer, Question, only, points, swept_keys
from emulator.views.plots.style import COLOURS, MARKERS, literal

ROUNDS, SPEED = "training.rounds", "radio.speed_kmh"
RATE, POWER = NET_RATE.name, TYPICAL_POWER.name


class Rounds(Question):
    """For each speed, the best point over the rounds and whatever else is swept."""

    name = "rounds"
    varies = (ROUNDS,)
    takes_other_keys = True

    def answer(self, dataset: Dataset) -> Answer:
        unit, rows, sentences = power_unit(dataset), [], []
        for speed, others, line in _best_lines(dataset):
            best = line.isel({ROUNDS: int(line[RATE].argmax(ROUNDS))})
            found = float(best[RATE]) > 0
            rows.append(
                {
                    "speed_kmh": speed,
                    "rounds": best[ROUNDS].item() if found else None,
                    "as_good": _as_good(line, best) if found else [],
                    "with": others,
                    "net_rate_bits": best[RATE].item(),
                    "net_rate_bits_low": best[f"{RATE}_low"].item(),
                    "net_rate_bits_high": best[f"{RATE}_high"].item(),
                    "link_outage": best["link_outage"].item(),
                    "latency_ms": best["latency_ms"].item(),
                    "block_ms": best["block_ms"].item(),
                    POWER: best[POWER].item(),
                }
            )
            sentences.append(_sentence(rows[-1], line))
        sentences.append(
            "Best means the most net rate: the targets, less training time and outage. It puts no "
            "price on power; the plot shows what more rounds save."
        )
        headings = {
            "speed_kmh": ("speed\nkm/h", "g"),
            "rounds": ("best\nrounds", "g"),
            "latency_ms": ("training\nms", ".2f"),
            "block_ms": ("block\nms", "g"),
            "net_rate_bits": ("total net\nrate, bits", ".2f"),
            "net_rate_bits_low": ("95%\nfrom", ".2f"),
            "net_rate_bits_high": ("to", ".2f"),
            "link_outage": ("link\noutage", ".1%"),
            POWER: (f"typical total\npower, {unit}", ".2f"),
        }
        return Answer(rows, sentences, headings)

    def draw(self, dataset: Dataset, left: Axes, right: Axes) -> None:
        for index, (speed, others, line) in enumerate(_best_lines(dataset)):
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            words = literal(", ".join(filter(None, (f"{speed:g} km/h", describe(others)))))
            rounds = line[ROUNDS].values
            for ax, name in ((left, RATE), (right, POWER)):
                ax.plot(rounds, line[name].values, color=colour, marker=marker, label=words)
                ax.vlines(rounds, line[f"{name}_low"], line[f"{name}_high"], colour, linewidth=1)
                ax.set(xlabel="training rounds", xticks=rounds[:: 1 + len(rounds) // 12])
        for ax, metric in ((left, NET_RATE), (right, TYPICAL_POWER)):
            ax.set_ylabel(metric.heading(dataset.attrs["in_watts"]))


def _best_lines(dataset: Dataset) -> Iterator[tuple[float, dict[str, Any], Dataset]]:
    """Yield each speed, the best values of the other keys there, and that line over the rounds."""
    if SPEED not in dataset.dims:
        dataset = dataset.expand_dims({SPEED: [_scenario_speed(dataset)]})
    dataset = only(dataset, (SPEED, ROUNDS))
    others = [key for key in swept_keys(dataset) if key not in (SPEED, ROUNDS)]
    for speed, part in points(dataset, [SPEED]):
        yield speed[SPEED], *max(points(part, others), key=lambda line: float(line[1][RATE].max()))


def _scenario_speed(dataset: Dataset) -> float:
    return tomllib.loads(dataset.attrs["scenario"])["radio"]["speed_kmh"]


def _as_good(line: Dataset, best: Dataset) -> list[float]:
    """Return the other round counts that the same channels cannot tell from the best."""

    def by_trial(point: Dataset) -> np.ndarray:
        return NET_RATE.of(Trials(point[["net_rate_bits"]], point["tolerance"].item(), False))

    top = by_trial(best)
    return [
        values[ROUNDS]
        for values, point in points(line, [ROUNDS])
        if values[ROUNDS] != best[ROUNDS] and not mean_interval(top - by_trial(point)).low > 0
    ]


def _sentence(row: dict[str, Any], line: Dataset) -> str:
    place = f"At {row['speed_kmh']:g} km/h"
    if row["rounds"] is None:
        return f"{place}, no target is ever met in the data stage. Try more margin or higher caps."
    words = f"{place}, train for {row['rounds']:g} rounds"
    if row["with"]:
        words += f", with {describe(row['with'])}"
    if row["as_good"]:
        words += f"; {' or '.join(f'{r:g}' for r in row['as_good'])} is within sampling error of it"
    if row["rounds"] == line[ROUNDS].values[-1]:
        words += "; more were not tried"
    elif row["rounds"] == line[ROUNDS].values[0] > 0.5:
        words += "; fewer were not tried"
    return f"{words}."
