"""The scenario keys, from the schema's fields and the docstrings under them.

A docstring that ends in "Default: ..." overrules the field's default, which is then only a
placeholder for one that depends on other keys.
"""

import json
from collections.abc import Iterator
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from docs.generators.markup import attribute_docstrings, directive, table
from scenarios.schema.base import POWER_UNITS, Table, kinds_in
from scenarios.schema.channel import ChannelTable
from scenarios.schema.channel_file import ChannelFileKeys
from scenarios.schema.settings import Settings
from scenarios.schema.sited import SITED_KINDS
from scenarios.schema.topology import TEXTBOOK_KINDS, Textbook, TopologyTable

TYPES = {bool: "`true` or `false`", int: "a whole number", float: "a number", str: "text"}
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
ENTRIES = {"nodes": ".NAME", "links": ".NAME", "events": ".NUMBER"}


class Key(NamedTuple):
    """One key, with its spellings in other units."""

    names: list[str]
    takes: str
    default: str
    meaning: str


def keys_of(model: type[Table]) -> Iterator[Key]:
    """Yield the keys that a table declares itself, and not those that it inherits."""
    own, described = model.__annotations__, attribute_docstrings(model)
    inherited = model.__base__.model_fields
    for name, field in model.model_fields.items():
        stem = name.removesuffix("_dbm").removesuffix("_db")
        if name not in own or (stem != name and stem in own):
            continue
        if name in inherited and name not in described:
            continue
        meaning, _, said = " ".join(described.get(name, "").split()).partition(" Default: ")
        default = "required" if field.is_required() else _as_toml(field.default)
        spellings = [name + unit for unit in POWER_UNITS if name + unit in own]
        takes = _takes(field.annotation, field.metadata)
        yield Key(spellings, takes, said.removesuffix(".") or default, meaning)


def sections() -> Iterator[tuple[str, str, list[Key]]]:
    """Yield the start of each part of the page, the prefix of its keys, and those keys."""
    top = {key.names[0]: key for key in keys_of(Settings)}
    tables = {
        name: next((kind for kind in kinds_in(field.annotation) if issubclass(kind, Table)), None)
        for name, field in Settings.model_fields.items()
    }
    plain = [name for name, model in tables.items() if model is None and name != "sweep"]
    yield "## Top level", "", [top.pop(name) for name in plain]
    for name, key in top.items():
        prefix, model = name + ENTRIES.get(name, ""), tables[name]
        title = "[[events]]" if name == "events" else f"[{prefix}]"
        yield f"## `{title}`\n\n{key.meaning}", f"{prefix}.", list(keys_of(model)) if model else []
        if model is ChannelTable:
            yield "### Channels from files", "channel.", list(keys_of(ChannelFileKeys))
        elif model is TopologyTable:
            yield from _kinds()


def reference() -> str:
    """Return a section for each table, and an entry for each key."""
    parts, seen = [], set()
    for start, prefix, keys in sections():
        parts.append(start)
        for key in keys:
            name, *others = key.names
            options = {"type": key.takes} | ({"default": key.default} if key.default else {})
            if prefix + name in seen:
                options["no-index"] = ""
            seen.add(prefix + name)
            units = f" In decibels: {', '.join(f'`{n}`' for n in others)}." if others else ""
            parts.append(directive("confval", prefix + name, key.meaning + units, options))
    return "\n\n".join(parts)


def _kinds() -> Iterator[tuple[str, str, list[Key]]]:
    header = ["kind", "network", "`users`", "antennas, tx and rx", "target, bits"]
    shapes = table(header, (_shape(name, kind) for name, kind in TEXTBOOK_KINDS.items()))
    start = (
        "### Textbook kinds\n\nLinks are named l1, l2 and so on. DPC is dirty-paper coding, and "
        f"SIC successive interference cancellation.\n\n{shapes}"
    )
    yield start, "topology.", list(keys_of(Textbook))
    # The shared classes come before those that extend them.
    lines = (reversed(kind.__mro__) for kind in SITED_KINDS.values())
    for model in dict.fromkeys(model for line in lines for model in line):
        if issubclass(model, TopologyTable) and model is not TopologyTable:
            names = [f"`{name}`" for name, kind in SITED_KINDS.items() if issubclass(kind, model)]
            title = f"Kind{'s' * (len(names) > 1)} {', '.join(names)}"
            yield f"### {title}\n\n{model.__doc__}", "topology.", list(keys_of(model))


def _shape(name: str, kind: type[TopologyTable]) -> list[str]:
    usual = kind.DEFAULTS
    users = [f"{k.meaning.removesuffix('.').lower()}: {k.default}" for k in keys_of(kind)]
    antennas = f"{usual['tx_antennas']}, {usual['rx_antennas']}"
    return [f"`{name}`", kind.__doc__, "".join(users), antennas, f"{usual['target_bits']:g}"]


def _as_toml(value: Any) -> str:
    return f"`{json.dumps(value)}`" if isinstance(value, str | int | float) else ""


def _takes(annotation: Any, constraints: list[Any]) -> str:
    """Return in words the values that an annotation allows."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        more = [each for part in parts[1:] for each in getattr(part, "metadata", [part])]
        return _takes(parts[0], [*constraints, *more])
    if origin is Literal:
        return " or ".join(map(_as_toml, parts))
    if origin is list:
        return "a list"
    if origin is None and annotation in TYPES:
        bounds = [
            f"{words} {_number(getattr(each, name))}"
            for name, words in BOUNDS.items()
            for each in constraints
            if hasattr(each, name)
        ]
        return ", ".join(filter(None, [TYPES[annotation], " and ".join(bounds)]))
    if origin in (None, dict):
        return "text or a table" if origin is None else "a table"
    return "; or ".join(_takes(part, constraints) for part in parts if part is not NoneType)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value % 1 == 0 and abs(value) <= 1e9 else f"{value:.3g}"
