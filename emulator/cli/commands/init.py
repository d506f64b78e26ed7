"""`bmac init`."""

import re
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from channels.errors import InputError, suggest
from emulator.cli.terminal import show


def command(
    name: Annotated[str, typer.Argument(help="A name from `bmac list`.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it; NAME.toml by default.")
    ] = None,
) -> None:
    """Write a commented copy of a bundled scenario, to edit."""
    from emulator.atomic import check_destination, replacing
    from scenarios.bundle import named_files, study_files

    bundled, name = named_files(), name.lower()
    if name not in bundled:
        raise InputError(f"There is no bundled scenario {name!r}. {suggest(name, bundled)}")
    path = check_destination(out or f"{name}.toml")
    if path.exists():
        raise InputError(f"{path}: it exists, and is left as it is. Choose another with --out.")
    with replacing(path) as scratch:
        scratch.write_bytes(bundled[name].read_bytes())
    job = f"study {name.removesuffix('-study')}" if name in study_files() else "run"
    show(f"Wrote {path}. Edit it, then: bmac {job} {_as_argument(str(path))}")


def _as_argument(text: str) -> str:
    """Quote a path for the user's shell. cmd.exe knows only double quotes."""
    if re.fullmatch(r"[\w./:-]+", text):
        return text
    return f'"{text}"' if sys.platform == "win32" else shlex.quote(text)
