"""`bmac run`."""

from typing import Annotated

import typer

from emulator.cli import options
from emulator.cli.terminal import progress_bar, show, show_json, show_warning


def command(
    scenario: options.ScenarioArgument,
    assignments: options.SetOption = None,
    workers: options.WorkersOption = 1,
    out: options.OutOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Show the gap to the centralised answer, by round.")
    ] = False,
    plugin: options.PluginOption = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Tell what each node does in each half-round.")
    ] = False,
    trial: Annotated[
        int | None, typer.Option(min=0, help="The trial to explain, counted from 0. Default: 0.")
    ] = None,
    nodes: Annotated[
        list[str] | None, typer.Option("--node", metavar="NAME", help="Explain only this node.")
    ] = None,
) -> None:
    """Emulate a scenario's training, and summarise it."""
    from channels.errors import InputError
    from emulator.atomic import check_destination
    from emulator.cli.tables.run import show_summary
    from emulator.engine.plan import prepare
    from emulator.results import storage
    from emulator.results.reference import gap_to_centralised

    if not explain and (trial is not None or nodes):
        raise InputError("--trial and --node choose what --explain tells. Add --explain.")
    if out:
        check_destination(out, storage.FORMATS)
    if plot:
        from emulator.views.plots import style, training

        check_destination(plot, style.FORMATS)
    loaded = options.scenario_from(scenario, assignments, plugin)
    plan = prepare(loaded)
    for warning in plan.warnings:
        show_warning(warning)
    if explain:
        from emulator.views.replay import scope
        from emulator.views.replay.recording.trace import record
        from emulator.views.replay.words import story

        scope.check_scope(loaded, trial or 0)
        followed = scope.followed_nodes(loaded, nodes)
    # Imported only now, so that a refusal does not wait for xarray.
    from emulator.engine.run import late_warnings, run_plan

    with progress_bar("Training") as advance:
        result = run_plan(plan, workers, advance)
    for warning in late_warnings(plan, result):
        show_warning(warning)
    if out:
        result.save(out)
    summary, solution = result.summary(), None
    if compare:
        from emulator.solvers.centralised import reference
        from emulator.solvers.solution import own_warnings

        with progress_bar("Solving") as advance:
            solution = reference(loaded, workers, advance)
        for warning in own_warnings(solution, loaded.warnings):
            show_warning(warning)
        summary["comparison"] = gap_to_centralised(result.dataset, solution)
    if plot:
        style.save_figure(training.run_overview(result, solution), plot)
    if explain:
        trace = record(plan, trial or 0, followed)
        if as_json:
            summary["explanation"] = {
                "trial": trial or 0,
                "half_rounds": story.narrative(trace, followed),
            }
        else:
            show(story.explanation(trace, trial or 0, followed) + "\n", fold=False)
    if as_json:
        show_json(summary)
    else:
        show_summary(summary, loaded.remarks)
