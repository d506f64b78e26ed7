"""The table of algorithms, behind one small interface."""

from collections.abc import Callable
from typing import NamedTuple

from channels.linalg import Complex
from emulator.solvers.algorithms import itree, polite, sinr
from emulator.solvers.algorithms.polite import State
from emulator.solvers.problem.whitened_trials import Batch


class Algorithm(NamedTuple):
    """`start` takes any beams or none. `resume` takes beams close to the algorithm's own."""

    title: str
    problems: tuple[str, ...]
    start: Callable[[Batch, Complex | None], State]
    resume: Callable[[Batch, Complex], State]
    step: Callable[[Batch, State], State]
    most_streams: float = float("inf")
    """The largest job that is accepted, as links times streams per link."""


ALGORITHMS = {
    "pr1": Algorithm("PR1", ("spmp", "fop"), polite.start, polite.start, polite.step),
    "pr": Algorithm("PR", ("spmp",), itree.start, polite.plain_state, itree.step, 256),
    "a": Algorithm("A", ("fop",), sinr.start, polite.plain_state, sinr.step_a, 1024),
    "b": Algorithm("B", ("spmp",), sinr.start, polite.plain_state, sinr.step_b, 1024),
}
PR1 = ALGORITHMS["pr1"]
