"""`bmac inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli import options
from emulator.cli.terminal import show_json


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Channels or sites: NumPy, MATLAB, HDF5, NetCDF, CSV, .xlsx, GeoJSON or a graph.",
        ),
    ],
    variable: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write the table for this variable."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A text file's code page, such as cp1252.")
    ] = None,
    as_json: options.JsonOption = False,
    sites: Annotated[
        bool | None,
        typer.Option("--sites/--channels", help="What the arrays are, if their names do not tell."),
    ] = None,
) -> None:
    """List what a data file holds, and print a table for it to fill in."""
    from emulator.cli.tables.inspect import findings, show_findings

    found = findings(file, variable, encoding, sites)
    if as_json:
        show_json(found)
    else:
        show_findings(file, found)
