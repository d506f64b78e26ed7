"""From validated tables to a network and the source of its channels."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from channels import limits
from channels.errors import InputError, listing, suggest
from channels.files.arrays import checked_arrays
from channels.files.doubts import value_doubts
from channels.network import Link, Network, Node, Pair
from channels.propagation.fading import ChannelSource, Recorded
from channels.propagation.geometry import path_gain_db
from channels.topology import graph_tables
from channels.units import from_db
from scenarios.schema.channel import ChannelTable
from scenarios.schema.settings import Settings
from scenarios.schema.topology import Layout, NodeTable, Textbook, TopologyTable


def assemble(
    settings: Settings,
    layout: Layout | None,
    folder: Path,
    arrays: Mapping[Pair, ArrayLike] | None,
) -> tuple[Network, ChannelSource, list[str]]:
    """Return the network that the settings describe, its channels' source, and doubts on them."""
    nodes: dict[str, Any] = {}
    links: dict[str, Any] = {}
    gains_db, needs_targets = None, settings.objective.kind == "power"
    if layout is not None and settings.topology is not None:
        nodes, links, gains_db = _expanded(settings.topology, layout, needs_targets)
    for name, node_table in settings.nodes.items():
        nodes[name] = nodes.get(name, {}) | _node_keys(node_table)
    for name, link_table in settings.links.items():
        links[name] = links.get(name, {}) | link_table.model_dump(exclude_none=True)
    usual = {} if needs_targets else {"target_bits": 0.0}
    built = {name: _link(name, usual | keys, links) for name, keys in links.items()}
    network = Network(
        {name: _node(name, keys, nodes) for name, keys in nodes.items()},
        built,
        {link.pair: 1.0 for link in built.values()},
    )
    _check_objective(settings, network)
    channel = settings.channel
    if arrays is None and not channel.from_files:
        channel.check_unused()
        _check_positions(settings, layout, network)
        return replace(network, gains=_gains(network, channel, gains_db)), channel.fading(), []
    for key in channel.fading_keys():
        raise InputError(
            f"channel.{key}: it shapes random fading, but these channels are given. Remove it."
        )
    if arrays is None:
        megahertz = settings.band.bandwidth_mhz or channel.bandwidth_mhz
        found, doubts = channel.read(folder, network, settings.band.subbands, megahertz)
    else:
        found, doubts = checked_arrays(arrays, network), []
    doubts += value_doubts(found, network)
    scale = {pair: math.sqrt(_offset(network, channel, pair)) for pair in found}
    found = {p: a if scale[p] == 1 else scale[p] * a for p, a in found.items()}
    source = Recorded(found, one_layout=channel.long_term_gains == "file")
    return replace(network, gains=source.mean_gains()), source, doubts


def _check_objective(settings: Settings, network: Network) -> None:
    if (kind := settings.objective.kind) == "power":
        return
    if free := [n for n in network.transmitters if math.isinf(network.nodes[n].max_power)]:
        key = (
            f"nodes.{free[0]}.max_power_db"
            if settings.topology is None
            else "topology.tx_max_power_db"
        )
        raise InputError(
            f"objective.kind: {kind} has no limit without a cap on every transmitter, and there is "
            f"none on {listing(free, 6)}. Set one, as in {key} = 20."
        )
    if not any(link.weight for link in network.links.values()):
        raise InputError("links: every weight is 0. Give at least one link a positive weight.")


def _check_positions(settings: Settings, layout: Layout | None, network: Network) -> None:
    if settings.channel.path_loss_exponent is None:
        return
    if layout is not None and not isinstance(settings.topology, Textbook):
        raise InputError(
            "channel.path_loss_exponent: this kind of topology has gains of its own. Remove the "
            "key, or list the network under [nodes] and [links]."
        )
    if lost := [name for name, node in network.nodes.items() if node.position is None]:
        raise InputError(
            f"channel.path_loss_exponent: it needs every node's position, and there is none for "
            f"{listing(lost, 6)}. Add one, as in nodes.{lost[0]}.position = [0, 100]."
        )


def _expanded(
    topology: TopologyTable, layout: Layout, needs_targets: bool
) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    nodes, links, gains_db = graph_tables(layout.graph)
    defaults = {side: topology.node_defaults(side) for side in ("tx", "rx")}
    for name, keys in nodes.items():
        nodes[name] = defaults["rx" if name in gains_db else "tx"] | keys
    for keys, bits in zip(links.values(), topology.targets(len(links)), strict=True):
        if keys["target_bits"] is None:
            keys["target_bits"] = bits if needs_targets or topology.target_bits is not None else 0.0
        keys["streams"] = topology.streams
    return nodes, links, gains_db


def _node_keys(table: NodeTable) -> dict[str, Any]:
    keys = {
        "antennas": table.antennas,
        "max_power": table.power("max_power"),
        "order": table.order,
        "position": table.position,
    }
    return {key: value for key, value in keys.items() if value is not None}


def _node(name: str, keys: dict[str, Any], nodes: dict[str, Any]) -> Node:
    _require("nodes", name, keys, ["antennas"], nodes)
    order, position = keys.get("order"), keys.get("position")
    return Node(
        keys["antennas"],
        keys.get("max_power") or math.inf,
        tuple(order) if order else None,
        None if position is None else (position[0], position[1]),
    )


def _link(name: str, keys: dict[str, Any], links: dict[str, Any]) -> Link:
    _require("links", name, keys, ["tx", "rx", "target_bits"], links)
    return Link(**keys)


def _require(
    table: str, name: str, keys: dict[str, Any], needed: list[str], siblings: dict[str, Any]
) -> None:
    for key in needed:
        if key not in keys:
            others = [other for other, its in siblings.items() if key in its]
            hint = f" Is the name wrong? {suggest(name, others)}" if others else ""
            raise InputError(f"{table}.{name}.{key}: it is missing. Add it.{hint}")


def _gains(
    network: Network, channel: ChannelTable, built_db: dict[str, Any] | None
) -> dict[Pair, float]:
    decibels = dict.fromkeys(network.gains, 0.0)
    if channel.coupled == "all" and built_db is None:
        if len(network.receivers) * len(network.transmitters) > limits.COUPLED_PAIRS:
            raise InputError(
                f"channel.coupled: coupling every pair passes the limit of "
                f'{limits.COUPLED_PAIRS:,} pairs. Set it to "listed" and fill in gains_db.'
            )
        decibels = dict.fromkeys(product(network.receivers, network.transmitters), 0.0)
    for rx, row in (built_db or {}).items():
        decibels.update(
            ((rx, tx), value)
            for tx, value in row.items()
            if channel.coupled == "all" or (rx, tx) in network.gains
        )
    if (exponent := channel.path_loss_exponent) is not None:
        decibels = {pair: path_gain_db(network, pair, exponent) for pair in decibels}
    receivers, transmitters = set(network.receivers), set(network.transmitters)
    for rx, row in channel.gains_db.items():
        for tx, value in row.items():
            for name, side, role in (
                (rx, receivers, "receiver"),
                (tx, transmitters, "transmitter"),
            ):
                if name not in side:
                    raise InputError(
                        f"channel.gains_db.{rx}.{tx}: there is no {role} {name!r}; the receiver "
                        f"comes first. {suggest(name, sorted(side))}"
                    )
            decibels[rx, tx] = value
    return {p: from_db(value) * _offset(network, channel, p) for p, value in decibels.items()}


def _offset(network: Network, channel: ChannelTable, pair: Pair) -> float:
    """Return the extra gain of a pair. At this stage only data links are in `network.gains`."""
    return from_db(channel.direct_gain_db if pair in network.gains else channel.cross_gain_db)
