"""`bmac league`."""

from typing import Annotated

import typer

from emulator.cli import options
from emulator.cli.terminal import progress_bar, show_json


def command(
    cases: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CASE]...",
            help="Cases, or groups such as swing. By default all: some minutes.",
        ),
    ] = None,
    protocols: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME", help="By default: every built-in one, and your own."),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="Run at most this many in each case.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Other channels, to tune on.")
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Describe the cases.")] = False,
    workers: options.WorkersOption = 1,
    as_json: options.JsonOption = False,
    plugin: options.PluginOption = None,
) -> None:
    """Rank every protocol, and your own, on a fixed suite of cases."""
    from emulator.cli.tables.league import show_cases, show_league
    from emulator.experiments.league.suite import SEED, chosen

    picked = chosen(cases or ())
    if only_list:
        rows = [{"case": c.name, "trials": c.trials, "about": c.about} for c in picked]
        (show_json if as_json else show_cases)(rows)
        return
    from emulator.experiments.league.runner import league
    from scenarios.plugin_files import plugins_in_files

    names = [name.strip() for name in ",".join(protocols or ()).split(",") if name.strip()]
    with progress_bar("Playing") as advance:
        summary = league(
            picked,
            names,
            plugins_in_files(plugin or ()),
            most_trials=trials,
            seed=SEED if seed is None else seed,
            workers=workers,
            progress=advance,
        )
    (show_json if as_json else show_league)(summary)
