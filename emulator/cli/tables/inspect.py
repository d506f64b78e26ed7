"""What `bmac inspect` finds in a file, as plain values and as tables."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from channels.deployment.sites.csv_table import read_csv
from channels.deployment.sites.graphml import read_graphml
from channels.deployment.sites.positions import Coordinates
from channels.deployment.sites.survey import survey_fields, topology_table
from channels.errors import InputError
from channels.files.formats.text_format import holds_complex_numbers, names_other_things
from channels.files.formats.variables import shape_text
from channels.files.starter import channel_table
from channels.files.survey import survey_arrays
from channels.text import read_text
from emulator.cli.terminal import show, show_table

TABLES, GRAPHS = (".csv", ".tsv", ".txt"), (".graphml", ".xml")
OTHER_TEXT = re.compile(r"\bCSI_DATA,|^# Created by Octave|^version https://git-lfs")
"""Text that is no table, and that the reader of channel files can name."""
MOST_VARIABLES, MOST_CELLS = 40, 12


def findings(path: Path, variable: str | None, encoding: str | None) -> dict[str, Any]:
    """Return what a file holds, and the scenario's table for it under "toml"."""
    if path.suffix.lower() in TABLES and not _holds_channels(path, encoding):
        try:
            return _site_table(path, encoding)
        except InputError as as_sites:
            return _plain_numbers(path, variable, encoding, as_sites)
    if path.suffix.lower() in GRAPHS:
        graph = read_graphml(path, encoding)
        nodes, edges = survey_fields(graph.nodes), survey_fields(e.record for e in graph.edges)
        return {
            "format": "GraphML",
            "nodes": len(graph.nodes),
            "edges": len(graph.edges),
            "node_attributes": list(map(asdict, nodes)),
            "edge_attributes": list(map(asdict, edges)),
            "toml": topology_table(path, nodes, edges),
        }
    return _arrays(path, variable, encoding)


def _site_table(path: Path, encoding: str | None) -> dict[str, Any]:
    rows = read_csv(path, Coordinates(), encoding)
    columns = survey_fields(rows)
    found = {"format": "CSV", "rows": len(rows), "columns": list(map(asdict, columns))}
    return found | {"toml": topology_table(path, columns, None)}


def _arrays(path: Path, variable: str | None, encoding: str | None) -> dict[str, Any]:
    try:
        kind, entries = survey_arrays(path, encoding)
        table = channel_table(path, kind, entries, variable)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {"format": kind, "variables": list(map(asdict, entries)), "toml": table}


def _holds_channels(path: Path, encoding: str | None) -> bool:
    """Say whether a file named like a table is plainly not one of sites."""
    try:
        text = read_text(path, encoding, lenient=True)
    except InputError:
        return False
    return holds_complex_numbers(text) or bool(OTHER_TEXT.search(text[:4096]))


def _plain_numbers(
    path: Path, variable: str | None, encoding: str | None, as_sites: InputError
) -> dict[str, Any]:
    """Read a table with no positions as real channels, if that is all that it holds."""
    try:
        foreign = names_other_things(read_text(path, encoding, lenient=True))
    except InputError:
        raise as_sites from None
    try:
        found = _arrays(path, variable, encoding)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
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
    text = found["toml"] or "Nothing in this file can be a channel."
    show(text, fold=False)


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
