"""The arguments and options that several subcommands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from channels.errors import InputError

if TYPE_CHECKING:
    from emulator.metrics.objectives import Objective
    from scenarios.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `bmac list`.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in training.rounds=3.5."),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this file to load its protocols and estimators, which keys can then name.",
    ),
]
WorkersOption = Annotated[int, typer.Option(min=1, max=1024, help="Worker processes to use.")]
OutOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the result as .nc, .npz, .mat or .csv.")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save a figure as .png, .pdf or .svg.")
]
MetricOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Make --plot a single panel, such as mean_sum_rate_bits."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")]


def check_metric(name: str | None, plot: Path | None, objective: "Objective") -> None:
    """Refuse, before the work, a --metric that could not be drawn."""
    from channels.errors import InputError

    if name is not None:
        objective.metric(name, "--metric")
        if plot is None:
            raise InputError("--metric chooses what --plot draws. Add --plot FILE.")


SHORT_FLAGS = {
    "trials": ("trials", "N"),
    "rounds": ("training.rounds", "R"),
    "seed": ("seed", "N"),
    "protocol": ("training.protocol", "NAME"),
}
"""The key that each flag sets, and what its value is called."""


def with_short_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give --trials and the like to a command that takes --set."""
    signature = inspect.signature(command)
    if "assignments" not in signature.parameters:
        return command

    @wraps(command)
    def extended(assignments: list[str] | None = None, **given: Any) -> None:
        assignments = list(assignments or ())
        for flag, (key, _) in SHORT_FLAGS.items():
            if (value := given.pop(flag)) is None:
                continue
            if any(text.partition("=")[0].strip().lower() == key for text in assignments):
                raise InputError(f"--{flag} and --set {key} set the same thing. Keep one.")
            assignments.append(f"{key}={value}")
        command(assignments=assignments, **given)

    flags = [
        inspect.Parameter(
            flag,
            inspect.Parameter.KEYWORD_ONLY,
            default=typer.Option(
                None, f"--{flag}", metavar=word, help=f"Short for --set {key}={word}."
            ),
            annotation=str | None,
        )
        for flag, (key, word) in SHORT_FLAGS.items()
    ]
    vars(extended)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), *flags]
    )
    return extended


def scenario_from(
    source: str, assignments: list[str] | None, plugin_files: list[Path] | None = None
) -> "Scenario":
    """Load the scenario that a command line names, and show its warnings."""
    from emulator.cli.terminal import show_warning
    from scenarios.loader import load_scenario
    from scenarios.overrides import parse_assignment
    from scenarios.plugin_files import plugins_in_files

    plugins = plugins_in_files(plugin_files or ())
    overrides = dict(map(parse_assignment, assignments or ()))
    scenario = load_scenario(source, overrides, plugins=plugins)
    for warning in scenario.warnings:
        show_warning(warning)
    return scenario
