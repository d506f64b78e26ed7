"""The result of a run, and what a solver's solution shares with it."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, counted, suggest
from channels.linalg import Complex, Real
from emulator.metrics.intervals import meets
from emulator.metrics.metric import Trials
from emulator.metrics.objectives import objective_of
from emulator.results import display
from emulator.results.plain import Parts
from emulator.results.storage import save_dataset
from emulator.results.summary import summarise

if TYPE_CHECKING:
    from xarray import Dataset

    from scenarios.scenario import Scenario


class ByLink:
    """Arrays shaped (trial, round, link) for a run, and (trial, link) for a solution."""

    _held: "Dataset | Parts"

    @property
    def dataset(self) -> "Dataset":
        """Everything that was recorded, with labelled axes."""
        if isinstance(self._held, Parts):
            self._held = self._held.labelled()
        return self._held

    @dataset.setter
    def dataset(self, dataset: "Dataset") -> None:
        self._held = dataset

    @property
    def _arrays(self) -> "Dataset":
        """The dataset, or what stands in for it until somebody asks for it."""
        return self._held.plain() if isinstance(self._held, Parts) else self._held

    @property
    def links(self) -> list[str]:
        """The links' names, in the order in which they were given."""
        return [str(name) for name in self._arrays["link"].values]

    @property
    def power(self) -> Real:
        """Tr(Σ) in the scenario's unit of power: (trial, round, link), or (trial, link)."""
        return self._arrays["power"].values

    @property
    def rate_bits(self) -> Real:
        """The rate on the true channel in bits per channel use, shaped like `power`."""
        return self._arrays["rate_bits"].values

    def covariance(self, link: str) -> Complex:
        """Return a link's final forward covariance Σ, shaped (trial, antenna, antenna).

        With several subbands, their axis follows the trial's.
        """
        if link not in self.links:
            raise InputError(f"There is no link {link!r}. {suggest(str(link), self.links)}")
        padded = self.dataset["covariance"].sel(link=link)
        size = int(padded["tx_antennas"])
        return padded.values[..., :size, :size]

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything as .nc, .npz, .mat or .csv, by the path's extension."""
        save_dataset(self.dataset, path)


class Result(ByLink):
    """What the observer recorded. `dataset` holds all of it, with labelled axes.

    `scenario` is the scenario that was run, or None for a result that was read from a file.
    """

    def __init__(self, dataset: "Dataset | Parts", scenario: "Scenario | None" = None) -> None:
        self._held = dataset
        self.scenario = scenario

    @property
    def rounds(self) -> Real:
        """The forward half-rounds: 0.5, 1.5, ..."""
        return self._arrays["round"].values

    def met(self, tolerance: float | None = None) -> NDArray[np.bool_]:
        """Say where a rate is within `tolerance` of its target or above it: (trial, round, link).

        The default is the scenario's `training.tolerance`, which is 0.01 unless it was set.
        """
        allowed = self._arrays.attrs["tolerance"] if tolerance is None else tolerance
        return meets(self.rate_bits, self._arrays["target_bits"].values, allowed)

    def summary(self) -> dict[str, Any]:
        """Return the numbers that `bmac run --json` prints, as plain Python values."""
        return summarise(self._arrays)

    def _repr_html_(self) -> str:
        return display.result_html(self)

    def __repr__(self) -> str:
        if (objective := objective_of(self.dataset)).by_rate:
            mean = objective.lead.of(Trials.of(self.dataset)).mean()
            return (
                f"<Result {self.dataset.attrs['scenario_name']!r}: {objective.lead.label} "
                f"{mean:.4g} bits over {counted(len(self.power), 'trial')} at round "
                f"{self.rounds[-1]:g}>"
            )
        met = np.asarray(self.met()[:, -1].all(axis=-1))
        return (
            f"<Result {self.dataset.attrs['scenario_name']!r}: all targets met in {met.sum()} of "
            f"{len(met)} trials at round {self.rounds[-1]:g}>"
        )


def recorded_warnings(result: Result) -> list[str]:
    """Return a result's warnings, without making its dataset."""
    return result._held.attrs["warnings"].splitlines()
