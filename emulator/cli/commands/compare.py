"""`bmac compare`."""

from typing import Annotated

import typer

from emulator.cli import options
from emulator.cli.terminal import progress_bar, show_json, show_warning


def command(
    scenario: options.ScenarioArgument,
    protocols: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="The first is the baseline. By default: prd,prd-plus,iwf,max-sinr, and your own.",
        ),
    ] = None,
    assignments: options.SetOption = None,
    workers: options.WorkersOption = 1,
    out: options.OutOption = None,
    plot: options.PlotOption = None,
    as_json: options.JsonOption = False,
    reference: Annotated[
        bool, typer.Option(help="Solve each trial by centralised PR1, for the reference line.")
    ] = True,
    plugin: options.PluginOption = None,
) -> None:
    """Run several protocols on the same channels, and compare them."""
    from emulator.atomic import check_destination
    from emulator.cli.tables.compare import show_comparison
    from emulator.experiments.comparison import compare
    from emulator.results import storage

    if out:
        check_destination(out, storage.FORMATS)
    if plot:
        from emulator.views.plots import style
        from emulator.views.plots.comparison import comparison_overview

        check_destination(plot, style.FORMATS)
    loaded = options.scenario_from(scenario, assignments, plugin)
    names = ",".join(protocols) if protocols else None
    with progress_bar("Comparing") as advance:
        comparison = compare(
            loaded, protocols=names, reference=reference, workers=workers, progress=advance
        )
    if out:
        comparison.save(out)
    if plot:
        style.save_figure(comparison_overview(comparison), plot)
    summary = comparison.summary()
    for warning in summary["warnings"]:
        if warning not in loaded.warnings:
            show_warning(warning)
    if as_json:
        show_json(summary)
    else:
        show_comparison(summary)
