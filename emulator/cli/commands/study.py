"""`bmac study`."""

from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from channels.errors import InputError, suggest
from emulator.cli import options
from emulator.cli.terminal import progress_bar, show, show_json, show_table, show_warning


def command(
    name: Annotated[str, typer.Argument(help="rounds, pilots, calibration or recovery.")],
    scenario: Annotated[
        str | None, typer.Argument(help="Your own scenario, in place of the study's.")
    ] = None,
    assignments: options.SetOption = None,
    outage: Annotated[
        float, typer.Option(help="The share of failed trials that pilots and calibration accept.")
    ] = 0.01,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the sweeps here, to resume or export.")
    ] = None,
    plot: options.PlotOption = None,
    workers: options.WorkersOption = 1,
    as_json: options.JsonOption = False,
    plugin: options.PluginOption = None,
) -> None:
    """Answer a design question, with a plot and in plain words.

    \b
    rounds       the best number of rounds for a speed
    pilots       the pilot length and margin for 1% outage
    calibration  the tolerable calibration error
    recovery     the time to recover after a link joins
    """
    from emulator.atomic import check_destination
    from emulator.studies import QUESTIONS
    from emulator.studies.search import Search
    from emulator.views.plots.style import FORMATS, save_figure
    from scenarios.overrides import parse_assignment

    name = name.lower().removesuffix("-study")
    if name not in QUESTIONS:
        raise InputError(f"There is no study {name!r}. {suggest(name, QUESTIONS)}")
    question = QUESTIONS[name](outage)
    plot = check_destination(plot or _unused_path(question.bundled()), FORMATS)
    loaded = options.scenario_from(scenario or question.bundled(), assignments, plugin)
    overrides = dict(map(parse_assignment, assignments or ()))
    with TemporaryDirectory(prefix="bmac-study-") as scratch:
        with progress_bar("Studying") as advance:
            search = Search(loaded, overrides, out or Path(scratch), workers, advance, show_warning)
            answer, figure = question.ask(search)
        save_figure(figure, plot)
    if as_json:
        tried = {"tried": answer.tried} if answer.tried else {}
        show_json({"rows": answer.rows, "answer": answer.sentences, "plot": str(plot)} | tried)
        return
    show(f"{loaded.name}: {loaded.trials:,} trials a point, seed {loaded.settings.seed}")
    show("".join(f"{remark}\n" for remark in loaded.remarks))
    show_table(
        [heading for heading, _ in answer.headings.values()],
        [
            ["-" if row[k] is None else format(row[k], f) for k, (_, f) in answer.headings.items()]
            for row in answer.shown or answer.rows
        ],
        text_columns=[i for i, (_, form) in enumerate(answer.headings.values()) if form == "s"],
    )
    show("\n" + "\n".join(answer.sentences))
    show(f"The plot is in {plot}.")


def _unused_path(stem: str) -> Path:
    paths = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.png") for n in count(1))
    return next(path for path in paths if not path.exists())
