"""Changing a scenario's tables by dotted keys, as `--set` and sweeps do."""

import tomllib
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from channels.errors import InputError
from scenarios.schema.base import POWER_UNITS
from scenarios.schema.channel import NOISE_KEYS
from scenarios.toml_text import check_key_lengths, value_of

RIVALS = (NOISE_KEYS, ("block_ms", "data_ms"))
"""Keys that say the same thing in different ways. Setting one removes the others."""


def parse_assignment(text: str) -> tuple[str, Any]:
    """Return the key and value of KEY=VALUE. A value that is not TOML is taken as text.

    >>> parse_assignment("training.rounds=9.5"), parse_assignment("estimation.model=pilot")
    (('training.rounds', 9.5), ('estimation.model', 'pilot'))
    """
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key or not value:
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as training.rounds=9.5.")
    return key, value_of(value)


def with_overrides(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the tables with each dotted key set. A value of None removes its key."""
    changed = plain(tables)
    for key, value in overrides.items():
        _assign(changed, key, plain(value))
    return changed


def plain(value: Any) -> Any:
    """Return a deep copy made only of the types that TOML has."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return fspath(value) if isinstance(value, PathLike) else value


def _assign(tables: dict[str, Any], key: str, value: Any) -> None:
    *path, last = _split(key)
    table: Any = tables
    for depth, part in enumerate(path):
        if isinstance(table, list):
            table = table[_index(table, part, key)]
        else:
            table = table.setdefault(_as_written(table, part, path[:depth]), {})
        if not isinstance(table, dict | list):
            raise InputError(f"{key}: {part} is a value, not a table. Set {part} itself.")
    if isinstance(table, list):
        table[_index(table, last, key)] = value
        return
    if not _holds_names(path):
        for rival in _rivals(last.lower()):
            if rival != last.lower():
                table.pop(_as_written(table, rival, path), None)
    last = _as_written(table, last, path)
    if value is None:
        table.pop(last, None)
    else:
        table[last] = value


def _split(key: str) -> list[str]:
    """Split at the dots, except inside quotes and in the key that a sweep varies."""
    check_key_lengths(key)
    parts = key.split(".")
    if '"' in key or "'" in key:
        try:
            nested, parts = tomllib.loads(f"{key} = 0"), []
        except ValueError:
            raise InputError(f"{key}: its quotes do not match. Quote a whole name.") from None
        while isinstance(nested, dict):
            part, nested = next(iter(nested.items()))
            parts.append(part)
    if parts[0].lower() == "sweep" and len(parts) > 1:
        return [parts[0], ".".join(parts[1:])]
    return parts


def _holds_names(path: list[str]) -> bool:
    """Say whether a table's keys are the user's own names, whose letter case matters."""
    folded = [part.lower() for part in path]
    return folded in (["nodes"], ["links"]) or (len(path) > 1 and folded[0] == "channel")


def _as_written(table: dict[str, Any], key: str, path: list[str]) -> str:
    if _holds_names(path):
        return key
    return next((written for written in table if written.lower() == key.lower()), key)


def _rivals(key: str) -> tuple[str, ...]:
    for group in RIVALS:
        if key in group:
            return (*group, "noise_figure_db") if key in NOISE_KEYS[:2] else group
    stem = key.removesuffix("_dbm").removesuffix("_db")
    return tuple(stem + unit for unit in POWER_UNITS) if stem.endswith("power") else ()


def _index(items: list[Any], part: str, key: str) -> int:
    if not (part.isdecimal() and int(part) < len(items)):
        raise InputError(f"{key}: the list has {len(items)} entries. Number them from 0.")
    return int(part)
