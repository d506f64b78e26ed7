"""What a problem is made of, and how its trials become batches."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from channels import limits, linalg
from channels.errors import InputError
from channels.linalg import Complex, Real
from channels.network import Network, Pair
from emulator.solvers.problem import stacks
from emulator.solvers.problem.goal import Goal
from emulator.solvers.problem.nonnegative import DENSE_SOLVE
from emulator.solvers.problem.orders import Orders
from emulator.solvers.problem.whitened_trials import Batch, Edges, Flags, Index
from scenarios.scenario import Scenario

BATCH_BYTES, MOST_BATCH_TRIALS = 96 * 2**20, 1024
NATS_PER_BIT = math.log(2)


@dataclass(frozen=True, eq=False)
class Model:
    """Links, and a source of their channels.

    `edges` holds every pair that interferes under some order, and `heard` is Φ on them. `draw`
    returns the padded direct and cross channels of some trials. The whiteners are W^(-1/2) and
    Ŵ^(-1/2) of section II-B, shaped (trial or 1, link, antenna, antenna), or None for I.
    `subbands`, `streams` and `goal` are as in a `Batch`.
    """

    links: tuple[str, ...]
    trials: int
    target_bits: Real
    rx_antennas: Index
    tx_antennas: Index
    edges: Edges
    heard: Flags
    draw: Callable[[range], tuple[Complex, Complex]]
    noise_whitener: Complex | None = None
    weight_whitener: Complex | None = None
    scenario: Scenario | None = None
    orders: Orders | None = None
    subbands: int = 1
    streams: Index | None = None
    goal: Goal | None = None

    def refuse_subbands(self, what: str, remedy: str = "") -> None:
        """Stop something that takes one subband from being given several."""
        if self.subbands > 1:
            raise InputError(
                f"{what} takes one subband, and this scenario has {self.subbands:,}. "
                f"{remedy or 'Give it a scenario with one.'}"
            )

    def _of(self, whitener: Complex, trials: range) -> Complex:
        some = whitener if len(whitener) == 1 else whitener[trials.start : trials.stop]
        return np.repeat(some, self.subbands, axis=1)

    def uncancelled(self, trials: range, budget: float | None = None) -> Batch:
        """Return some trials after the change of variables, with every edge in place."""
        (direct, cross), paths = self.draw(trials), self.edges.over(self.subbands)
        if self.noise_whitener is not None:
            left = linalg.adjoint(self._of(self.noise_whitener, trials))
            direct, cross = left @ direct, left[:, paths.hearer] @ cross
        if self.weight_whitener is not None:
            right = self._of(self.weight_whitener, trials)
            direct, cross = direct @ right, cross @ right[:, paths.sender]
        wanted = np.tile(self.target_bits * NATS_PER_BIT * self.subbands, (len(trials), 1))
        budget = None if budget is None else budget * self.subbands
        return Batch(
            self.edges, direct, cross, wanted, budget, self.subbands, self.streams, self.goal
        )

    def batch(self, trials: range, budget: float | None = None) -> Batch:
        """Return some trials with the problem's own Φ."""
        return self.uncancelled(trials, budget).coupled(self.heard[None])

    def batches(self, workers: int = 1) -> Iterator[range]:
        """Yield runs of trials that are small enough to work on at once."""
        size = min(self.room(), -(-self.trials // workers))
        for first in range(0, self.trials, size):
            yield range(first, min(first + size, self.trials))

    def room(self) -> int:
        """Return how many trials a batch may hold. Refuse a trial that is too large by itself."""
        rows, columns = int(self.rx_antennas.max()), int(self.tx_antennas.max())
        streams = self.subbands * len(self.links) * min(rows, columns)
        each = 16 * (
            8 * self.subbands * len(self.edges) * rows * columns
            + (12 if self.goal is None else 24)
            * self.subbands
            * len(self.links)
            * (rows + columns) ** 2
            + 3 * min(streams, DENSE_SOLVE) ** 2
        )
        if each > limits.TRIAL_BYTES:
            raise InputError(
                f"Solving one trial would need {each / 2**30:,.1f} GiB, over the limit of "
                f"{limits.TRIAL_BYTES // 2**30} GiB. Use fewer antennas, subbands or coupled pairs."
            )
        return min(max(BATCH_BYTES // each, 1), MOST_BATCH_TRIALS)

    @property
    def work(self) -> int:
        """The channel entries of one trial, which an iteration's cost follows."""
        size = int(self.rx_antennas.max()) * int(self.tx_antennas.max())
        return self.subbands * (len(self.links) + len(self.edges)) * size

    def physical(self, beams: Complex, trials: range) -> Complex:
        """Undo the change of variables on beams shaped (trial, link, antenna, stream)."""
        return (
            beams
            if self.weight_whitener is None
            else self._of(self.weight_whitener, trials) @ beams
        )

    def beams_of(self, covariances: Complex, trials: range) -> Complex:
        """Return a batch's beams for padded covariances, (trial, link, antenna, antenna)."""
        beams = stacks.square_root(covariances)
        if self.weight_whitener is None:
            return beams
        return np.asarray(
            np.linalg.solve(self._of(self.weight_whitener, trials), beams), dtype=complex
        )

    def reverse(self) -> "Model":
        """Return the dual network (17)."""

        def draw(trials: range) -> tuple[Complex, Complex]:
            direct, cross = self.draw(trials)
            return linalg.adjoint(direct), linalg.adjoint(cross)

        return replace(
            self,
            rx_antennas=self.tx_antennas,
            tx_antennas=self.rx_antennas,
            edges=self.edges.reverse,
            draw=draw,
            noise_whitener=self.weight_whitener,
            weight_whitener=self.noise_whitener,
            scenario=None,
            orders=None,
            goal=None,
        )

    def coupling(self, heard: Flags) -> Any:
        """Return Φ, shaped (trial, link, link), from its values on the edges, (trial, edge)."""
        matrix = np.zeros((len(heard), len(self.links), len(self.links)), dtype=np.int8)
        matrix[:, self.edges.hearer, self.edges.sender] = heard
        return matrix


def scenario_model(
    scenario: Scenario, channels: Callable[[range], Mapping[Pair, Complex]] | None = None
) -> Model:
    """Return a scenario's model, on the channels that its runs start with unless told others."""
    network = scenario.network
    links, pairs = list(network.links.values()), list(network.gains)
    rx_antennas = np.array([network.nodes[link.rx].antennas for link in links])
    tx_antennas = np.array([network.nodes[link.tx].antennas for link in links])
    hearer, sender, pair = _link_pairs(network)
    own = hearer == sender
    direct, cross = pair[own][np.argsort(hearer[own])], pair[~own]
    edges, orders = Edges(len(links), hearer[~own], sender[~own]), Orders.of(network)
    subbands, kind = scenario.band.subbands, scenario.settings.objective.kind
    most = np.minimum(rx_antennas, tx_antennas)
    streams = np.minimum(most, [link.streams or limits.ANTENNAS for link in links])

    def draw(trials: range) -> tuple[Complex, Complex]:
        drawn = (channels or scenario.channels)(trials)
        shape = rx_antennas.max(), tx_antennas.max()
        folded = [drawn[each].reshape(-1, *drawn[each].shape[-2:]) for each in pairs]
        stack = stacks.padded(folded, len(trials) * subbands, *shape)
        stack = stack.reshape(len(trials), subbands, len(pairs), *shape).swapaxes(1, 2)
        own, others = (stack[:, some] for some in (direct, cross))
        return (
            own.reshape(len(trials), len(direct) * subbands, *shape),
            others.reshape(len(trials), len(cross) * subbands, *shape),
        )

    return Model(
        tuple(network.links),
        scenario.trials,
        np.array([link.target_bits for link in links], dtype=float),
        rx_antennas,
        tx_antennas,
        edges,
        orders.heard(edges, orders.given[None])[0],
        draw,
        scenario=scenario,
        orders=orders,
        subbands=subbands,
        streams=streams if (streams < most).any() else None,
        goal=None if kind == "power" else Goal.of(kind, network),
    )


def _link_pairs(network: Network) -> Index:
    """Return rows of hearer, sender and pair number, for all links of all coupled pairs."""
    at, number = network.links_at, {name: index for index, name in enumerate(network.links)}
    count = sum(len(at[rx]) * len(at[tx]) for rx, tx in network.gains)
    if count > 4 * limits.COUPLED_PAIRS:
        raise InputError(
            f"links: {count:,} pairs of them interfere, and the solvers take "
            f"{4 * limits.COUPLED_PAIRS:,}. Use fewer links or coupled pairs."
        )
    triples = (
        (number[hearer], number[sender], index)
        for index, (rx, tx) in enumerate(network.gains)
        for hearer in at[rx]
        for sender in at[tx]
    )
    return np.fromiter(chain.from_iterable(triples), np.intp, 3 * count).reshape(-1, 3).T
