"""The commands and their flags, from the help that `bmac` itself prints."""

import re
from typing import Any

from typer.main import get_command

from docs.generators.markup import table
from emulator.cli import application


def commands() -> dict[str, Any]:
    """Return each subcommand by its name."""
    return get_command(application()).commands


def reference() -> str:
    """Return a section for each command."""
    return "\n\n".join(_section(name, command) for name, command in commands().items())


def _section(name: str, command: Any) -> str:
    needed = [_spelling(each) for each in command.params if each.required or not _is_flag(each)]
    # A backspace marks the lines that the terminal must not wrap.
    text, _, verbatim = command.help.partition("\b")
    parts = [f"### `bmac {name}`", f"```text\n{' '.join(['bmac', name, *needed])}\n```", text]
    parts += [f"```text{verbatim}\n```"] * bool(verbatim)
    rows = [[f"`{_spelling(each)}`", each.help + _default(each)] for each in command.params]
    return "\n\n".join(parts + [table(["argument", "meaning"], rows)] * bool(rows))


def _is_flag(parameter: Any) -> bool:
    return parameter.opts[0].startswith("-")


def _spelling(parameter: Any) -> str:
    if not _is_flag(parameter):
        name = parameter.metavar or parameter.name.upper()
        return name if parameter.required else f"[{name}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or 'N'}"


def _default(parameter: Any) -> str:
    value = parameter.default
    said = re.search("default|left out", parameter.help, re.IGNORECASE)
    return "" if said or value is None or isinstance(value, bool) else f" Default: {value}."
