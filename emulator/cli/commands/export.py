"""`bmac export`."""

from pathlib import Path
from typing import Annotated

import typer

from emulator.cli.terminal import show, show_warning


def command(
    source: Annotated[
        Path, typer.Argument(metavar="DIR-OR-FILE", help="A sweep's folder, or a .nc result.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .nc, .npz, .mat or .csv file.")],
    summary: Annotated[
        bool, typer.Option("--summary", help="Write a sweep's metrics without its single trials.")
    ] = False,
) -> None:
    """Write a sweep or a saved .nc result in another format."""
    from emulator.experiments.sweeps.export import export

    for warning in export(source, out, summary=summary):
        show_warning(warning)
    show(f"Wrote {out}.")
