"""`bmac solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from channels.errors import InputError
from emulator.cli import options
from emulator.cli.terminal import progress_bar, show_json, show_warning

if TYPE_CHECKING:
    from emulator.solvers import Solution
    from scenarios.scenario import Scenario


def command(
    context: typer.Context,
    scenario: options.ScenarioArgument,
    algorithm: Annotated[
        str, typer.Option(metavar="pr1|pr|a|b", help="The paper's algorithm.")
    ] = "pr1",
    problem: Annotated[
        str | None,
        typer.Option(
            metavar="spmp|fop",
            help="spmp: the least power that meets the targets. fop: the largest multiple of "
            "them within a budget. It is fop if there is a budget.",
        ),
    ] = None,
    power_budget: Annotated[
        float | None,
        typer.Option(metavar="P", help="The total power, in the scenario's linear unit."),
    ] = None,
    optimize_order: Annotated[
        bool,
        typer.Option(
            "--optimize-order", help="Reorder the nodes that have an order (Algorithm O)."
        ),
    ] = False,
    starts: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Keep the best of N starts. Left out, a rate objective takes up to 16.",
        ),
    ] = 1,
    admit: Annotated[
        bool, typer.Option("--admit", help="Drop links until the rest fit in the budget.")
    ] = False,
    convex: Annotated[
        bool,
        typer.Option("--convex", help="Compare with a MAC's or BC's least power or sum capacity."),
    ] = False,
    region: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot a two-link network's rate region at the budget."),
    ] = None,
    max_iterations: Annotated[
        int, typer.Option(metavar="N", help="Stop a trial after this many iterations.")
    ] = 5000,
    tolerance: Annotated[
        float, typer.Option(metavar="T", help="The largest residual that counts as converged.")
    ] = 1e-6,
    assignments: options.SetOption = None,
    workers: options.WorkersOption = 1,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Solve a scenario centrally, on the channels that `bmac run` uses."""
    from emulator import solvers
    from emulator.atomic import check_destination
    from emulator.cli.tables.solve import show_solution
    from emulator.results import storage
    from emulator.solvers.evidence.convex import check_convex
    from emulator.solvers.problem.structure import scenario_model
    from emulator.solvers.request import USUAL_STARTS
    from emulator.solvers.solution import own_warnings
    from emulator.solvers.variables import UNGROUPED

    if out:
        check_destination(out, storage.FORMATS)
    loaded = options.scenario_from(scenario, assignments)
    for flag, given in (("--admit", admit), ("--region", region)):
        if given and loaded.settings.objective.kind != "power":
            raise InputError(
                f"{flag}: it is for targets. Give some, and --set objective.kind=power."
            )
        if given and power_budget is None:
            raise InputError(f"{flag}: it needs a total power. Add --power-budget P.")
    if admit and (algorithm.lower() != "pr1" or problem or starts != 1):
        raise InputError("--admit: it runs PR1 itself. Remove --algorithm, --problem and --starts.")
    if convex and power_budget is not None:
        raise InputError("--convex: it finds the least power. Remove --power-budget.")
    if getattr(context.get_parameter_source("starts"), "name", "") == "DEFAULT":
        starts = USUAL_STARTS
    if convex:
        check_convex(scenario_model(loaded))
    if region:
        _check_region(loaded, region)
    shared: dict[str, Any] = {
        "power_budget": power_budget,
        "optimize_order": optimize_order,
        "max_iterations": max_iterations,
        "tolerance": tolerance,
        "workers": workers,
    }
    with progress_bar("Solving") as advance:
        if admit:
            solution = solvers.admit(loaded, progress=advance, **shared)
        else:
            chosen: dict[str, Any] = {"algorithm": algorithm, "problem": problem, "starts": starts}
            solution = solvers.solve(loaded, progress=advance, **chosen, **shared)
    summary = solution.summary()
    for warning in own_warnings(solution, (*loaded.warnings, UNGROUPED)):
        show_warning(warning)
    if convex:
        with progress_bar("Convex optimum") as advance:
            optimum = solvers.convex_optimum(loaded, workers=workers, progress=advance)
        summary["convex"] = _beside(solution, optimum)
    if out:
        solution.save(out)
    if region and power_budget is not None:
        _save_region(loaded, power_budget, algorithm, region)
    if as_json:
        show_json(summary)
    else:
        show_solution(summary, loaded)


def _beside(solution: "Solution", optimum: Any) -> dict[str, Any]:
    """Store the convex optimum with a solution, and return the gap between them."""
    from emulator.results.summary import gap_to_optimum
    from emulator.results.variables import BITS
    from emulator.solvers.evidence.capacity import gap_to_capacity

    dataset = solution.dataset
    if "objective_bits" in dataset:
        notes = {"units": BITS, "long_name": "weighted sum capacity"}
        gap = gap_to_capacity(dataset["objective_bits"].values, optimum)
    else:
        notes = {"units": "power", "long_name": "least total over all orders and time sharing"}
        gap = gap_to_optimum(solution.power, solution.status, optimum)
    dataset["convex_optimum"] = ("trial", optimum, notes)
    return gap


def _check_region(scenario: "Scenario", path: Path) -> None:
    from emulator.atomic import check_destination
    from emulator.solvers.budget.region import check_two_links
    from emulator.solvers.problem.structure import scenario_model
    from emulator.views.plots import style

    check_destination(path, style.FORMATS)
    check_two_links(len(scenario.network.links))
    scenario_model(scenario).refuse_subbands("--region: a rate region")


def _save_region(scenario: "Scenario", budget: float, algorithm: str, path: Path) -> None:
    from emulator.views.plots import style
    from emulator.views.plots.region import rate_region

    figure, (ax,) = style.new_figure()
    rate_region(scenario, budget, ax, algorithm=algorithm)
    style.save_figure(figure, path)
