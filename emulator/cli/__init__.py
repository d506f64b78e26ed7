"""The `bmac` command. Each module of `commands` is one subcommand.

Those modules import the heavy libraries inside their functions, so that `--help` is quick.
"""

import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from channels.errors import FontWarning, InputError, ScenarioWarning
from emulator.cli import commands
from emulator.cli.options import with_short_flags
from emulator.cli.terminal import show_error, show_warning, spell_out_on

HELP = """Emulate over-the-air MIMO training in TDD interference networks.

Start with: bmac run ic3"""
FIRST = ("run", "list", "init", "solve", "sweep", "compare", "study")
BAD_INPUT, INTERRUPTED = 2, 130


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("bmac-emulator"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Take the options that come before a subcommand."""


def application() -> typer.Typer:
    """Return the command with all of its subcommands."""
    app = typer.Typer(
        help=HELP,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda n: FIRST.index(n) if n in FIRST else len(FIRST)):
        command = import_module(f"{commands.__name__}.{name}").command
        # Left to itself, Click cuts this line at the first full stop or the terminal's edge.
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(name.replace("_", "-"), short_help=summary)(with_short_flags(command))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run `bmac`, and exit with 0 if the job ran, 2 for bad input or 130 on Ctrl-C."""
    # The commands print these themselves, without Python's file and line.
    warnings.simplefilter("ignore", ScenarioWarning)
    usual = warnings.showwarning

    def plainly(message: Any, category: Any, *place: Any, **more: Any) -> None:
        if category is FontWarning:
            show_warning(str(message))
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = plainly
    for stream in (sys.stdout, sys.stderr):
        spell_out_on(stream)
    try:
        application()(arguments, prog_name="bmac")
    except InputError as error:
        show_error(str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        show_error("The job does not fit in memory. Use fewer trials or workers, or `bmac sweep`.")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        warnings.showwarning = usual
