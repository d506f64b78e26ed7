"""Loading a scenario by bundled name, from a file, from a dictionary or from a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
from numpy.typing import ArrayLike

from channels.errors import InputError, suggest, warn
from channels.network import Pair
from channels.text import read_text
from channels.topology import graph_tables
from nodes.protocols.interface import Protocol
from scenarios.bundle import named_files
from scenarios.overrides import with_overrides
from scenarios.plugins import check_plugin
from scenarios.scenario import Recipe, Scenario, build
from scenarios.toml_text import parsed

ScenarioLike: TypeAlias = Scenario | str | PathLike[str] | Mapping[str, Any]
"""A scenario, a bundled name, the path of a TOML file, or that file's tables as a dictionary."""


def load_scenario(
    source: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    channels: Mapping[Pair, ArrayLike] | None = None,
    plugins: Sequence[Any] = (),
) -> Scenario:
    """Return a validated scenario.

    `overrides` sets dotted keys. `channels` maps (rx, tx) to an array shaped (rx antenna,
    tx antenna) or (trial, rx antenna, tx antenna), in place of fading or a file. `plugins` are
    protocols and estimators that the scenario may then name.

    >>> load_scenario("ic3", {"trials": 5})
    <Scenario 'ic3': 6 nodes, 3 links, 5 trials>
    """
    if isinstance(source, Scenario) and not overrides and channels is None and not plugins:
        return source
    recipe = _recipe(source)
    recipe = replace(
        recipe,
        tables=with_overrides(recipe.tables, overrides or {}),
        arrays=recipe.arrays if channels is None else channels,
        plugins=(*recipe.plugins, *plugins),
    )
    try:
        return _built(recipe)
    except InputError as error:
        if not isinstance(source, str | PathLike):
            raise
        raise InputError(f"{source}: {error}") from None


def load_with_protocol(
    source: ScenarioLike, overrides: Mapping[str, Any] | None, protocol: str | type[Protocol] | None
) -> Scenario:
    """Return a scenario whose `training.protocol` is this name or class, if one is given."""
    changes, plugins = dict(overrides or {}), []
    if isinstance(protocol, str):
        changes["training.protocol"] = protocol
    elif protocol is not None:
        check_plugin(protocol)
        changes["training.protocol"], plugins = protocol.name, [protocol]
    return load_scenario(source, changes, plugins=plugins)


def scenario_from_graph(
    graph: nx.Graph,
    overrides: Mapping[str, Any] | None = None,
    *,
    channels: Mapping[Pair, ArrayLike] | None = None,
) -> Scenario:
    """Return the scenario of a directed networkx graph.

    An edge from a transmitter to a receiver couples them, with `gain_db` if it has one. An edge
    with `target_bits` is also a data link. Nodes take the keys of a [nodes] table. `channels`
    is as in `load_scenario`; it then needs an array for every edge, and gives their gains.

    >>> graph = nx.DiGraph([("T", "R", {"target_bits": 2})])
    >>> nx.set_node_attributes(graph, 2, "antennas")
    >>> scenario_from_graph(graph)
    <Scenario 'graph': 2 nodes, 1 link, 1 trial>
    """
    nodes, links, gains_db = graph_tables(graph)
    channel: dict[str, Any] = {"coupled": "listed", "gains_db": gains_db}
    if channels is not None:
        channels = _named_by_text(channels)
        _check_one_array_per_edge(graph, channels)
        channel = {}
    tables = {"nodes": nodes, "links": links, "channel": channel}
    return _built(Recipe("graph", with_overrides(tables, overrides or {}), Path.cwd(), channels))


def _built(recipe: Recipe) -> Scenario:
    scenario = build(recipe)
    warn(scenario.warnings)
    return scenario


def _named_by_text(channels: Mapping[Any, ArrayLike]) -> dict[Any, ArrayLike]:
    return {
        tuple(map(str, key)) if isinstance(key, tuple) else key: array
        for key, array in channels.items()
    }


def _check_one_array_per_edge(graph: nx.Graph, channels: Mapping[Pair, ArrayLike]) -> None:
    edges = {(str(rx), str(tx)): data for tx, rx, data in graph.edges(data=True)}
    for pair, data in edges.items():
        if pair not in channels:
            raise InputError(
                f"channels: there is no array for the edge from {pair[1]!r} to {pair[0]!r}. "
                f"Add one under the key {pair!r}: the receiver comes first."
            )
        if data.get("gain_db"):
            raise InputError(
                f"The edge from {pair[1]!r} to {pair[0]!r} has both gain_db and an array. "
                "Scale the array, and remove gain_db."
            )
    for pair in channels:
        if pair not in edges:
            raise InputError(f"channels: the graph has no edge for {pair!r}. Add it or remove it.")


def _recipe(source: ScenarioLike) -> Recipe:
    if isinstance(source, Scenario):
        return source.recipe
    if isinstance(source, Mapping):
        return Recipe("scenario", source, Path.cwd())
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a scenario. Give a bundled name, a path or a "
            "dictionary, or pass a graph through scenario_from_graph."
        )
    path = _find(source)
    text = read_text(path)
    try:
        tables = parsed(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Recipe(path.stem, tables, path.resolve().parent)


def _find(source: str | PathLike[str]) -> Path:
    bundled = named_files()
    try:
        if Path(source).is_file():
            return Path(source)
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}. Check the path.") from None
    if str(source).lower() in bundled:
        return bundled[str(source).lower()]
    raise InputError(
        f"{source}: there is no such file, and no bundled scenario of that name. "
        + suggest(str(source), bundled)
    )
