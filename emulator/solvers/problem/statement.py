"""A network with targets, as the centralised solvers take it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.errors import InputError
from channels.linalg import Real
from emulator.solvers.problem import given_arrays
from emulator.solvers.problem.orders import DECODING, ENCODING
from emulator.solvers.problem.structure import Model, scenario_model
from scenarios.loader import ScenarioLike, load_scenario

PerLink: TypeAlias = float | Sequence[ArrayLike | None] | Mapping[str, ArrayLike]
"""One number for all links, a list with an entry for each, or a mapping from their names."""


class Problem:
    """The paper's model: links with channels H[l][k], a coupling matrix Φ and target rates.

    `channels[l][k]` goes from link k's transmitter to link l's receiver. It is shaped
    (rx antenna, tx antenna) or (trial, rx antenna, tx antenna), or is a number, or None for no
    channel. A dictionary from (l, k) does as well. `coupling` is Φ; by default nothing is
    cancelled. `noise` holds each link's noise covariance W, and `weights` the Ŵ that makes its
    power cost Tr(ΣŴ) (section II-B). A number stands for a multiple of I, which is the default.

    >>> Problem([[1.0, 0.5], [0.25, 1.0]], target_bits=1)
    <Problem: 2 links, 1 trials>
    """

    def __init__(
        self,
        channels: Any,
        target_bits: ArrayLike,
        coupling: ArrayLike | None = None,
        *,
        noise: PerLink | None = None,
        weights: PerLink | None = None,
        links: Sequence[str] | None = None,
    ) -> None:
        model = given_arrays.model_of_blocks(channels, target_bits, coupling, links)
        self._model = _coloured(model, noise, weights)

    @classmethod
    def from_scenario(
        cls,
        scenario: ScenarioLike,
        overrides: Mapping[str, Any] | None = None,
        *,
        noise: PerLink | None = None,
        weights: PerLink | None = None,
    ) -> "Problem":
        """Return a scenario's problem, on the channels that `run` starts with.

        Those are divided by the noise amplitude, so `noise` is a multiple of the noise power.
        """
        model = scenario_model(load_scenario(scenario, overrides))
        return problem_of(_coloured(model, noise, weights))

    @property
    def links(self) -> list[str]:
        """The links' names."""
        return list(self._model.links)

    @property
    def trials(self) -> int:
        """How many sets of channels there are."""
        return self._model.trials

    @property
    def target_bits(self) -> Real:
        """The targets in bits per channel use, shaped (link,)."""
        return self._model.target_bits.copy()

    @property
    def coupling(self) -> NDArray[np.int8]:
        """Φ, shaped (link, link). It is also 0 where there is no channel."""
        return self._model.coupling(self._model.heard[None])[0]

    def reverse(self) -> "Problem":
        """Return the dual network (17): H† and Φᵀ, with the noise and weights exchanged."""
        return problem_of(self._model.reverse())

    def pseudo_groups(self) -> dict[str, list[list[str]]]:
        """Return the largest pseudo BCs and pseudo MACs (Definition 4), under "bc" and "mac".

        >>> Problem.from_scenario("bmac5").pseudo_groups()
        {'bc': [['l4', 'l5']], 'mac': [['l2', 'l3', 'l4']]}
        """
        orders, names = self._model.orders, self._model.links
        if orders is None:
            raise InputError("Only a problem from a scenario has nodes with orders.")
        return {
            kind: [[names[link] for link in group] for group in orders.groups(orders.given, side)]
            for kind, side in (("bc", ENCODING), ("mac", DECODING))
        }

    def __repr__(self) -> str:
        return f"<Problem: {len(self.links)} links, {self.trials} trials>"


ProblemLike: TypeAlias = Problem | ScenarioLike


def problem_of(model: Model) -> Problem:
    """Return the public face of a model."""
    problem = object.__new__(Problem)
    problem._model = model
    return problem


def model_of(source: ProblemLike, overrides: Mapping[str, Any] | None = None) -> Model:
    """Return the model behind a problem or a scenario."""
    if not isinstance(source, Problem):
        return scenario_model(load_scenario(source, overrides))
    if overrides:
        raise InputError("overrides: they change a scenario. Give them to Problem.from_scenario.")
    return source._model


def _coloured(model: Model, noise: PerLink | None, weights: PerLink | None) -> Model:
    if weights is not None and model.goal is not None:
        raise InputError(
            "weights: they price power, which a rate objective caps instead. Remove them. To "
            "weight a link's rate, set links.NAME.weight."
        )
    return replace(
        model,
        noise_whitener=given_arrays.whiteners(noise, model, model.rx_antennas, "noise"),
        weight_whitener=given_arrays.whiteners(weights, model, model.tx_antennas, "weights"),
    )
