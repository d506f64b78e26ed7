"""The rate region of a two-link network."""

import numpy as np
from matplotlib.axes import Axes

from emulator.solvers.budget.region import Boundary, boundaries, hull
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.request import Job, chosen_algorithm
from emulator.views.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    axes_or_new,
    drawing,
    literal,
    short_name,
)

MAX_ITERATIONS, TOLERANCE = 1000, 1e-4


@drawing
def rate_region(
    source: ProblemLike,
    power_budget: float,
    ax: Axes | None = None,
    *,
    trial: int = 0,
    algorithm: str = "pr1",
    points: int = 33,
    starts: int = 3,
) -> Axes:
    """Plot the rates that two links can have together for a total power, and their targets.

    There is a boundary for each encoding or decoding order, found by FOP on `points` rays with
    `algorithm` "pr1" or "a" and the best of `starts`. The shading adds time sharing. Every point
    can be achieved; with interference that is treated as noise, the true region may be larger.
    """

    model, chosen = model_of(source), chosen_algorithm(algorithm, "fop", power_budget)
    job = Job(model, chosen, power_budget, False, starts, MAX_ITERATIONS, TOLERANCE)
    found = boundaries(job, trial, points)
    ax = axes_or_new(ax)
    ax.plot(*model.target_bits, "*", color=COLOURS[-1], markersize=9, label="targets", zorder=3)
    draw_boundaries(ax, found, model.links)
    ax.set_title(f"Rate region at a total power of {power_budget:g}, trial {trial}")
    return ax


def draw_boundaries(ax: Axes, found: list[Boundary], links: tuple[str, ...]) -> None:
    """Draw some boundaries over their convex hull, marking points that are not certified."""

    rates = np.concatenate([boundary.rate_bits for boundary in found])
    ax.fill_between(*hull(rates).T, color=GREY, alpha=0.15, lw=0, label="with time sharing")
    for boundary, colour, marker in zip(found, COLOURS, MARKERS, strict=False):
        label = literal(boundary.label)
        ax.plot(*boundary.rate_bits.T, color=colour, marker=marker, markersize=2.5, label=label)
    doubtful = rates[~np.concatenate([boundary.converged for boundary in found])]
    if len(doubtful):
        ax.plot(*doubtful.T, "x", color=COLOURS[-1], label="achieved, but not converged")
    across, up = (f"rate of {short_name(name)} (bits per channel use)" for name in links)
    ax.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, None))
    ax.legend()
