"""One request to the solvers, checked before any work starts."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from channels import limits
from channels.errors import InputError, suggest
from channels.linalg import kernels_pay_off
from emulator.solvers.algorithms.catalogue import ALGORITHMS, Algorithm
from emulator.solvers.problem.structure import Model
from emulator.solvers.search.iteration import MAX_ITERATIONS, Effort
from emulator.solvers.search.residuals import TOLERANCE

PROBLEMS = ("spmp", "fop")
TYPICAL_HALF_ROUNDS = 200
MOST_STARTS, MOST_ITERATIONS = 100_000, 10_000_000
RATE_STARTS, RATE_WORK = 16, 32_000
"""A rate objective's usual starts, and the channel entries that they may have between them."""


class Usual(int):
    """A default that can be told from the same number given on purpose."""


USUAL_STARTS = Usual(1)


def chosen_starts(starts: int, model: Model) -> int:
    """Return the starts that were asked for. By default only a rate objective has several."""
    if not isinstance(starts, Usual):
        return starts
    return 1 if model.goal is None else min(max(RATE_WORK // model.work, 1), RATE_STARTS)


@dataclass(frozen=True, eq=False)
class Job:
    """A model and what is to be done with it. Power is FOP with a budget, else SPMP."""

    model: Model
    algorithm: Algorithm = ALGORITHMS["pr1"]
    budget: float | None = None
    optimize_order: bool = False
    starts: int = 1
    max_iterations: int = MAX_ITERATIONS
    tolerance: float = TOLERANCE
    history: int = 0

    def __post_init__(self) -> None:
        check_count("starts", self.starts, 1, MOST_STARTS)
        check_count("max_iterations", self.max_iterations, 1, MOST_ITERATIONS)
        check_count("history", self.history, 0, limits.ROUNDS)
        check_number("tolerance", self.tolerance, 1e-12, 0.1)
        if self.budget is not None:
            check_budget(self.budget)
        model, title = self.model, self.algorithm.title
        if model.goal is not None:
            self._check_rate_objective()
        elif self.problem not in self.algorithm.problems:
            fitting = [n for n, each in ALGORITHMS.items() if self.problem in each.problems]
            raise InputError(
                f"algorithm: Algorithm {title} does not solve {self.problem.upper()}. "
                f"Use {' or '.join(fitting)}."
            )
        if title != "PR1":
            model.refuse_subbands(f"algorithm: Algorithm {title}", "Use pr1.")
        if title == "PR" and model.streams is not None:
            raise InputError("algorithm: Algorithm PR cannot limit a link's streams. Use pr1.")
        streams = len(model.links) * min(model.rx_antennas.max(), model.tx_antennas.max())
        if streams > self.algorithm.most_streams:
            raise InputError(
                f"algorithm: Algorithm {title} takes up to {self.algorithm.most_streams:,} "
                f"streams, and this network has {streams:,}. Use pr1."
            )
        if self.optimize_order and model.orders is None:
            raise InputError(
                "optimize_order: per-link channels have no nodes to reorder. Give a scenario; "
                "load_scenario takes your own arrays as `channels`."
            )
        links = len(model.links)
        entries = model.subbands * int(model.tx_antennas.max()) ** 2
        each = links * (links + 16 * entries + 16 * self.history + 64)
        if each * model.trials > limits.RESULT_BYTES:
            raise InputError(
                f"trials: the solution would take {each * model.trials / 2**30:,.1f} GiB, over "
                f"the limit of {limits.RESULT_BYTES // 2**30} GiB. Use at most "
                f"{limits.RESULT_BYTES // each:,} trials."
            )

    def _check_rate_objective(self) -> None:
        if self.budget is not None:
            raise InputError(
                f"power_budget: the {self.problem} objective is bound by each transmitter's cap. "
                'Remove the budget, or set objective.kind = "power" and give targets.'
            )
        if self.algorithm.title != "PR1":
            raise InputError(
                f"algorithm: Algorithm {self.algorithm.title} finds power for targets. The "
                f"{self.problem} objective has its own solver, so leave the algorithm out."
            )

    @property
    def problem(self) -> str:
        """Which of the paper's two problems this is, or which rate objective."""
        if self.model.goal is not None:
            return self.model.goal.kind
        return "spmp" if self.budget is None else "fop"

    @property
    def kernels(self) -> bool:
        """Whether the job is large enough for the compiled kernels."""
        model = self.model
        size = model.rx_antennas.max() * model.tx_antennas.max() / 16
        links = model.subbands * max(size, 0.5) * (len(model.links) + len(model.edges) / 8)
        runs = self.starts * (2 if self.optimize_order else 1)
        return kernels_pay_off(model.trials * links * runs * TYPICAL_HALF_ROUNDS)

    @property
    def effort(self) -> Effort:
        """When to stop."""
        return Effort(self.max_iterations, self.tolerance)


def chosen_algorithm(name: Any, problem: Any, budget: Any) -> Algorithm:
    """Return the algorithm of a name, having checked that the problem and the budget agree."""
    key = str(name).lower()
    if key not in ALGORITHMS:
        raise InputError(f"algorithm: there is no {name!r}. {suggest(key, ALGORITHMS)}")
    wanted = ALGORITHMS[key].problems[0] if problem is None else str(problem).lower()
    if wanted not in PROBLEMS:
        raise InputError(f"problem: there is no {problem!r}. {suggest(wanted, PROBLEMS)}")
    if wanted == "fop" and budget is None:
        raise InputError(
            "power_budget: FOP, which Algorithm A solves too, shares out a total power. Give one, "
            "in the scenario's linear unit."
        )
    if problem is not None and wanted == "spmp" and budget is not None:
        raise InputError("power_budget: SPMP finds the power itself. Remove it, or solve FOP.")
    return ALGORITHMS[key]


def check_budget(budget: Any) -> None:
    """Refuse a budget that is not a positive power."""
    check_number("power_budget", budget, 1e-40, 1e40, " It is a linear power, not dB.")


def check_count(name: str, value: Any, low: int, high: int) -> None:
    """Refuse anything but a whole number in a range."""
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}: give a whole number from {low} to {high:,}, not {value!r}.")


def check_number(name: str, value: Any, low: float, high: float, hint: str = "") -> None:
    """Refuse anything but a number in a range."""
    if not isinstance(value, Real) or math.isnan(value) or not low <= float(value) <= high:
        raise InputError(f"{name}: give a number from {low:g} to {high:g}, not {value!r}.{hint}")
