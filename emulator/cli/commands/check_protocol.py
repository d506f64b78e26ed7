"""`bmac check-protocol`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from channels.errors import InputError, counted
from emulator.cli import options
from emulator.cli.terminal import show, show_json, show_table

if TYPE_CHECKING:
    from emulator.conformance.checks import Verdict

FAILED = 1


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE.py", help="A file of protocols, which is run, or a protocol's name."
        ),
    ],
    as_json: options.JsonOption = False,
) -> None:
    """Test your protocol: caps, odd networks, and that each node and trial stands alone."""
    from emulator.conformance.checks import check_protocol

    found = {name: check_protocol(protocol) for name, protocol in _protocols(source).items()}
    if as_json:
        show_json({name: [each._asdict() for each in found[name]] for name in found})
    else:
        for place, (name, verdicts) in enumerate(found.items()):
            show("\n" * bool(place) + f"Protocol {name!r}\n")
            _show(verdicts)
    if any(each.status == "fail" for verdicts in found.values() for each in verdicts):
        raise typer.Exit(FAILED)


def _protocols(source: str) -> dict[str, Any]:
    from nodes.protocols.interface import Protocol
    from scenarios.plugin_files import plugins_in_files

    path = Path(source)
    if not (path.suffix or len(path.parts) > 1 or path.is_file()):
        return {source: source}
    protocols = {p.name: p for p in plugins_in_files([path]) if issubclass(p, Protocol)}
    if not protocols:
        raise InputError(
            f"{source}: it holds only estimators. Add a subclass of emulator.Protocol."
        )
    return protocols


def _show(verdicts: list["Verdict"]) -> None:
    rows = [(each.check, each.status.replace("fail", "FAIL")) for each in verdicts]
    show_table(["check", "result"], rows, text_columns=(0, 1))
    for each in verdicts:
        if each.status in ("fail", "limit"):
            show(f"\n{each.check.capitalize()}. {each.detail}")
    statuses = [each.status for each in verdicts]
    if failed := statuses.count("fail"):
        rest = " The skipped ones run once that is mended." * ("skipped" in statuses)
        show(f"\nIt fails {counted(failed, 'check')}.{rest}")
    elif "limit" in statuses:
        show("\nIt passes, but cannot be used with what is marked as a limit.")
    else:
        show("\nIt passes.")
