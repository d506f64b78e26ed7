"""`bmac report`."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli import options
from emulator.cli.terminal import progress_bar, show, show_warning


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="An offline page as .html, or a .gif for slides.")
    ],
    assignments: options.SetOption = None,
    trial: Annotated[int, typer.Option(min=0, help="The trial to replay, counted from 0.")] = 0,
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NAME", help="Follow this node of a large network."),
    ] = None,
    plugin: options.PluginOption = None,
) -> None:
    """Replay one trial half-round by half-round, beside rival protocols."""
    from emulator.atomic import check_destination
    from emulator.views.replay import scope
    from emulator.views.replay.replay import FORMATS, replay
    from emulator.views.replay.words import story

    animated = check_destination(out, FORMATS).suffix.lower() == ".gif"
    loaded = options.scenario_from(scenario, assignments, plugin)
    if animated:
        scope.check_frames(loaded)
    with progress_bar("Recording") as advance:
        recorded = replay(loaded, trial=trial, nodes=nodes, progress=advance)
    plan = recorded.traces[0].plan
    for warning in plan.warnings:
        show_warning(warning)
    if animated:
        show(f"Drawing {scope.half_rounds(loaded)} frames.")
    recorded.save(out)
    for trace in recorded.traces:
        show(f"{trace.label} at round {plan.rounds[-1]:g}: {story.score(trace, -1)}.")
    if len(recorded.nodes) < len(loaded.network.nodes):
        show(scope.following(loaded, recorded.nodes))
    size = f"{out.stat().st_size / 1e6:.2f} MB"
    show(f"Wrote trial {trial} to {out} ({size}).{'' if animated else ' Open it in a browser.'}")
