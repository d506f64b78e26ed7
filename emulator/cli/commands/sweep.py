"""`bmac sweep`."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from channels.errors import InputError
from emulator.cli import options
from emulator.cli.terminal import progress_bar, show, show_json, show_warning

TABLE, FIGURE = "summary.csv", "summary.png"


def command(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The sweep's folder. The same command resumes it.")
    ],
    assignments: options.SetOption = None,
    workers: options.WorkersOption = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    stop_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=HALF-WIDTH",
            help="End a point once an interval is this narrow, as in outage=0.01 or outage=20%.",
        ),
    ] = None,
    plot: options.PlotOption = None,
    metric: options.MetricOption = None,
    as_json: options.JsonOption = False,
    plugin: options.PluginOption = None,
) -> None:
    """Run a scenario over the grid in its [sweep] table.

    With --set sweep.training.margin=1.0,1.05,1.1 a key is swept from the command line.
    """
    from emulator.cli.tables.sweep import show_sweep
    from emulator.experiments.sweeps.request import checked_request
    from emulator.experiments.sweeps.runner import fill
    from scenarios.overrides import parse_assignment

    loaded = options.scenario_from(scenario, assignments, plugin)
    parts = (text.partition("=") for text in stop_at or ())
    rule = {name.strip(): width.strip() for name, _, width in parts}
    request = checked_request(loaded, rule, dict(map(parse_assignment, assignments or ())))
    for warning in request.warnings:
        if warning not in loaded.warnings:
            show_warning(warning)
    options.check_metric(metric, plot, request.objective)
    if plot:
        _check_plot(plot, out)
    if not rule:
        _warn_of_space(out, request.manifest.least_bytes)
    try:
        with progress_bar("Sweeping") as advance:
            dataset, computed = fill(out, request, workers, scheduler, advance)
    except KeyboardInterrupt:
        show_warning(f"Interrupted. Finished trials are kept in {out}; the same command resumes.")
        raise
    from emulator.experiments.sweeps.export import save_sweep
    from emulator.experiments.sweeps.statistics.summary import summarise
    from emulator.views.plots.style import save_figure
    from emulator.views.plots.sweep import sweep_overview, sweep_panel

    summary, figure = summarise(dataset), sweep_overview(dataset)
    for warning in summary["warnings"]:
        if warning not in request.warnings:
            show_warning(warning)
    writers = {TABLE: partial(save_sweep, dataset), FIGURE: partial(save_figure, figure)}
    fresh = [name for name, write in writers.items() if _refreshed(out / name, write)]
    if plot:
        save_figure(sweep_panel(dataset, metric) if metric else figure, plot)
    if as_json:
        show_json(summary | {"trials_computed": computed})
        return
    points = len(summary["points"])
    seed = "" if summary["seed"] is None else f", seed {summary['seed']}"
    show(f"{loaded.name}: {points:,} grid point{'s' * (points > 1)}{seed}\n")
    for remark in request.remarks:
        show(remark)
    show_sweep(summary)
    if not summary["keys"]:
        show("No key is swept. Add --set sweep.training.margin=1.0,1.1 or a [sweep] table.")
    where = f" See {' and '.join(fresh)} in {out}." if fresh else ""
    show(f"\nTrials computed this time: {computed:,}.{where}")


def _refreshed(path: Path, write: Callable[[Path], None]) -> bool:
    """Write a view of the finished sweep. One that is open in another program ends nothing."""
    try:
        write(path)
    except InputError as error:
        reason = str(error).partition(" Any earlier")[0]
        show_warning(
            f"{reason} The trials are safe, but that file is missing or out of date. Close it if a "
            "program such as Excel has it open, and the same command writes it at once."
        )
        return False
    return True


def _warn_of_space(out: Path, needed: int) -> None:
    with suppress(OSError):
        place = next(path for path in (out, *out.absolute().parents) if path.exists())
        free = shutil.disk_usage(place).free
        if needed > free:
            show_warning(
                f"The whole sweep takes over {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are "
                "free. If the disk fills, make room and run the same command to resume."
            )


def _check_plot(plot: Path, out: Path) -> None:
    """Refuse a bad path before the work. The sweep's own folder need not exist yet."""
    from emulator.atomic import check_destination
    from emulator.views.plots.style import FORMATS

    if plot.parent.absolute() != out.absolute() or plot.suffix.lower() not in FORMATS:
        check_destination(plot, FORMATS)
