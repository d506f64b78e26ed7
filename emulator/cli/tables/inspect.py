"""What `bmac inspect` finds in a file, as plain values and as tables."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from channels.deployment.sites import starter
from channels.deployment.sites.formats.opening import ARRAYS, CSV, Reading, SiteFile
from channels.deployment.sites.records import Sites
from channels.deployment.sites.survey import survey_fields
from channels.errors import InputError
from channels.files.formats.text_format import holds_complex_numbers, names_other_things
from channels.files.formats.variables import shape_text
from channels.files.starter import channel_table
from channels.files.survey import Entry, survey_arrays
from emulator.cli.terminal import show, show_table

TABLES = (".csv", ".tsv", ".txt")
OTHER_TEXT = re.compile(r"\bCSI_DATA,")
"""Text that is no table, and that the reader of channel files can name."""
LIKE_CHANNELS = re.compile(r"(?i)(?<![a-z])(h|g|csi|cfr|cir)(?![a-z])|chan|gain")
MOST_VARIABLES, MOST_CELLS = 40, 12


def findings(
    path: Path, variable: str | None, encoding: str | None, sites: bool | None = None
) -> dict[str, Any]:
    """Return what a file holds, and the scenario's table for it under "toml".

    `sites` says whether it holds sites or channels, if its names should not decide.
    """
    file = SiteFile(path, encoding)
    if file.kind == ARRAYS or sites is False:
        return _arrays(file, variable, sites)
    if file.kind != CSV or sites:
        return _sites(file, *starter.started(file))
    if _holds_channels(file):
        return _arrays(file, variable)
    try:
        table = starter.started(file)
    except InputError as as_sites:
        if file.packed:
            raise
        if file.suffix not in TABLES:
            return _arrays(file, variable)
        return _plain_numbers(file, variable, as_sites)
    return _sites(file, *table)


def _sites(file: SiteFile, sites: Sites, reading: Reading, keys: list[str]) -> dict[str, Any]:
    nodes = list(map(asdict, survey_fields(sites.nodes)))
    found: dict[str, Any] = {"format": sites.format}
    if sites.edges is None:
        found |= {"rows": len(sites.nodes), "columns": nodes}
    else:
        edges = list(map(asdict, survey_fields(edge.record for edge in sites.edges)))
        found |= {"nodes": len(sites.nodes), "edges": len(sites.edges)}
        found |= {"node_attributes": nodes, "edge_attributes": edges}
    try:
        return found | {"toml": starter.topology_table(file, sites, reading, keys)}
    except InputError as error:
        return found | {"toml": "", "remark": f"It cannot be used as it is. {error}"}


def _arrays(file: SiteFile, variable: str | None, sites: bool | None = False) -> dict[str, Any]:
    path = file.path
    try:
        kind, entries = survey_arrays(path, file.encoding)
        places = starter.position_arrays(entries) if file.kind == ARRAYS else []
        named = [name for name in places if starter.named_like_positions(path, name, entries)]
        if sites is None:
            sites = variable in named if variable else _only_positions(named, entries)
        table = "" if sites else channel_table(path, kind, entries, variable)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    found = {"format": kind, "variables": list(map(asdict, entries)), "toml": table}
    if sites:
        return found | _sites(file, *starter.started_from_arrays(file, entries, variable))
    if named or any(entry.real for entry in entries if entry.name in places):
        found["remark"] = "To read an array as the positions of sites, add --sites."
    return found


def _only_positions(named: list[str], entries: list[Entry]) -> bool:
    """Say whether some arrays are named like positions, and no other is like a channel."""
    others = [entry for entry in entries if entry.usable and entry.name not in named]
    return bool(named) and not any(not e.real or LIKE_CHANNELS.search(e.name) for e in others)


def _holds_channels(file: SiteFile) -> bool:
    """Say whether a text file is plainly not one of sites."""
    try:
        text = file.text(lenient=True)
    except InputError:
        return False
    return holds_complex_numbers(text) or bool(OTHER_TEXT.search(text[:4096]))


def _plain_numbers(file: SiteFile, variable: str | None, as_sites: InputError) -> dict[str, Any]:
    """Read a table with no positions as real channels, if that is all that it holds."""
    try:
        foreign = names_other_things(file.text(lenient=True))
    except InputError:
        raise as_sites from None
    try:
        found = _arrays(file, variable)
    except InputError as error:
        cause = str(error).removeprefix(f"{file.path}: ")
        raise InputError(f"{as_sites}{f' If it holds channels: {cause}' * (not foreign)}") from None
    if foreign:
        raise InputError(f"{as_sites} If it holds channels, start its header with #.")
    remark = " ".join(f"It was read as channels. If it lists sites: {as_sites}".split())
    return found | {"remark": remark}


def show_findings(path: Path, found: dict[str, Any]) -> None:
    """Print the findings. The scenario's table comes last and is never wrapped."""
    counts = [f", {found[key]:,} {key}" for key in ("rows", "nodes", "edges") if key in found]
    show(f"{path.name}: {found['format']}{''.join(counts)}\n")
    if "variables" in found:
        _show_variables(found["variables"])
    for key in ("columns", "node_attributes", "edge_attributes"):
        if found.get(key):
            _show_fields(key.replace("_", " ").removesuffix("s"), found[key])
    if "remark" in found:
        show(f"{found['remark']}\n")
    if found["toml"] or "remark" not in found:
        show(found["toml"] or "Nothing in this file can be a channel.", fold=False)


def _show_variables(variables: list[dict[str, Any]]) -> None:
    rows = []
    for entry in variables[:MOST_VARIABLES]:
        rows.append(_row(entry))
        rows += [_row(cell, indent="  ") for cell in entry["cells"][:MOST_CELLS]]
    show_table(["variable", "type", "shape", "mean gain, dB", ""], rows, text_columns=(0, 1, 2, 4))
    if len(variables) > MOST_VARIABLES or any(len(v["cells"]) > MOST_CELLS for v in variables):
        show("The list is cut short; --json has it all.")
    show()


def _row(entry: dict[str, Any], indent: str = "") -> list[str]:
    gain = "" if entry["gain_db"] is None else f"{entry['gain_db']:.1f}"
    shape = shape_text(entry["shape"]) if entry["shape"] or entry["usable"] else ""
    return [indent + entry["name"], entry["kind"], shape, gain, entry["note"]]


def _show_fields(title: str, fields: list[dict[str, Any]]) -> None:
    rows = [
        (field["name"], f"{field['filled']:,}", f"{field['distinct']:,}", _values(field))
        for field in fields
    ]
    show_table([title, "filled", "distinct", "values"], rows, text_columns=(0, 3))
    show()


def _values(field: dict[str, Any]) -> str:
    more = field["distinct"] > len(field["commonest"])
    if more and field["span"]:
        return "{:.8g} to {:.8g}".format(*field["span"])
    shown = [
        repr(value[:20] + "..." * (len(value) > 20)) + f" ({count})" * (count > 1)
        for value, count in field["commonest"].items()
    ]
    return ", ".join(shown) + ", ..." * more
