"""Algorithm PR (Table II), and the indexing that makes a network an iTree (Definition 3)."""

import networkx as nx
import numpy as np

from channels import linalg
from channels.linalg import Complex
from emulator.solvers.algorithms import polite
from emulator.solvers.algorithms.polite import State
from emulator.solvers.algorithms.streams import receive
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch, Index
from nodes.waterfilling import level_for_rate


class InterferenceLoop(Exception):
    """No iTree indexing exists, because each of `links` hears the next and the last the first."""

    def __init__(self, links: list[int]) -> None:
        super().__init__(links)
        self.links = links


def indexing(batch: Batch) -> Index:
    """Return the links, shaped (trial, link), so that none hears one that comes before it."""
    edges, live = batch.edges, batch.targets > 0
    heard = batch.cross.any(axis=(2, 3)) & live[:, edges.hearer] & live[:, edges.sender]
    known: dict[bytes, list[int]] = {}
    for pattern in heard:
        if pattern.tobytes() in known:
            continue
        graph = nx.empty_graph(edges.links, nx.DiGraph)
        graph.add_edges_from(np.column_stack([edges.hearer, edges.sender])[pattern].tolist())
        try:
            known[pattern.tobytes()] = list(nx.topological_sort(graph))
        except nx.NetworkXUnfeasible:
            raise InterferenceLoop([hearer for hearer, _ in nx.find_cycle(graph)]) from None
    return np.array([known[pattern.tobytes()] for pattern in heard])


def start(batch: Batch, beams: Complex | None = None) -> State:
    """Begin at the given beams, or where PR1 does."""
    return polite.start(batch) if beams is None else polite.plain_state(batch, beams)


def step(batch: Batch, state: State) -> State:
    """Make one pass over the links, imposing the polite water-filling on each in turn."""
    beams, dual, trials = state.beams, batch.reverse, np.arange(len(batch))
    inside = np.zeros((*beams.shape[:2], 1, 1), dtype=bool)
    for link in indexing(batch).T:
        inside[trials, link] = True
        one = trials[:, None], link[:, None]
        # The links outside the sub-network (27) are its coloured noise.
        noise = batch.interference(beams * ~inside)
        reverse = receive(batch, beams).dual_beams() * inside
        own = stacks.whitener(noise[one])
        modes = stacks.modes(
            dual.direct[one], stacks.whitener(dual.interference(reverse)[one]), own
        )
        reverse[one] = stacks.beams_at(modes, level_for_rate(modes.gains, batch.targets[one]))
        costs = np.diagonal(linalg.adjoint(reverse) @ noise @ reverse, 0, -2, -1).real
        improved = receive(dual, reverse).dual_beams(costs.reshape(len(batch), -1))
        beams = np.where(inside, improved, beams)
    return state._replace(beams=beams)
