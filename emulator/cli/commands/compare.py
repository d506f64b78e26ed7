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
            help="The first is the baseline. By default: all that serve the objective.",
        ),
    ] = None,
    air_time_ms: Annotated[
        float | None,
        typer.Option(metavar="MS", help="Give each as many rounds as fit in this air time."),
    ] = None,
    overhead_symbols: Annotated[
        int | None,
        typer.Option(metavar="N", help="The same for this many symbols of pilots and feedback."),
    ] = None,
    assignments: options.SetOption = None,
    workers: options.WorkersOption = 1,
    out: options.OutOption = None,
    plot: options.PlotOption = None,
    metric: options.MetricOption = None,
    as_json: options.JsonOption = False,
    reference: Annotated[
        bool, typer.Option(help="Solve each trial centrally, for the reference line.")
    ] = True,
    plugin: options.PluginOption = None,
) -> None:
    """Run several protocols on the same channels, and compare them."""
    from emulator.atomic import check_destination
    from emulator.cli.tables.compare import show_comparison
    from emulator.engine.aims import scenario_objective
    from emulator.experiments.comparison import compare
    from emulator.results import storage

    if out:
        check_destination(out, storage.FORMATS)
    if plot:
        from emulator.views.plots import style
        from emulator.views.plots.comparison import comparison_overview, comparison_panel

        check_destination(plot, style.FORMATS)
    loaded = options.scenario_from(scenario, assignments, plugin)
    options.check_metric(metric, plot, scenario_objective(loaded))
    names = ",".join(protocols) if protocols else None
    with progress_bar("Comparing") as advance:
        comparison = compare(
            loaded,
            protocols=names,
            reference=reference,
            air_time_ms=air_time_ms,
            overhead_symbols=overhead_symbols,
            workers=workers,
            progress=advance,
        )
    if out:
        comparison.save(out)
    if plot:
        figure = comparison_panel(comparison, metric) if metric else comparison_overview(comparison)
        style.save_figure(figure, plot)
    summary = comparison.summary()
    for warning in summary["warnings"]:
        if warning not in loaded.warnings:
            show_warning(warning)
    if as_json:
        show_json(summary)
    else:
        show_comparison(summary, loaded.remarks)
