"""The nodes and edges of a GraphML file, and the gains that the edges give.

No entity is expanded and nothing is fetched.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from channels import limits
from channels.deployment.sites.records import Record, check_field, folded, read_numbers
from channels.deployment.sparsity import Pairs
from channels.errors import InputError, listing, suggest
from channels.text import read_text


@dataclass(frozen=True)
class Edge:
    """An edge between two nodes, by their ids."""

    source: str
    target: str
    directed: bool
    record: Record


@dataclass(frozen=True)
class Graph:
    """A graph whose attributes are still text. A node's id is its name and its field "id"."""

    nodes: list[Record]
    edges: list[Edge]


def read_graphml(path: Path, encoding: str | None = None) -> Graph:
    """Return the one graph of a file, with the nodes of any nested graphs."""
    root = _parsed(path, encoding)
    graphs = root.findall("{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError(
            f"{path.name}: it must hold one <graph>, without hyperedges, and it has {len(graphs)}. "
            "Save a single network as GraphML."
        )
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    names = {id_: folded(key.get("attr.name") or id_ or "") for id_, key in keys.items()}
    defaults = {
        kind: {
            names[id_]: default.strip()
            for id_, key in keys.items()
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("{*}default"))
        }
        for kind in ("node", "edge")
    }

    def fields(element: Element, kind: str) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for data in element.iterfind("{*}data"):
            name = names.get(data.get("key")) or folded(data.get("key", ""))
            value = (data.text or "").strip()
            found[name] = value if found.get(name, value) == value else None
        return {**defaults[kind], **found}

    nodes: dict[str, Record] = {}
    for element in graphs[0].iterfind(".//{*}node"):
        name = element.get("id", "").strip()
        if not name or name in nodes:
            raise InputError(f"{path.name}: the node id {name!r} is empty or repeated. Rename it.")
        nodes[name] = Record(path, f"node {name!r}", {"id": name, **fields(element, "node")}, name)
    if not nodes:
        raise InputError(f"{path.name}: its graph has no nodes. Add some.")
    edges = []
    by_default = str(graphs[0].get("edgedefault", "").lower() == "directed")
    for element in graphs[0].iterfind(".//{*}edge"):
        source, target = (element.get(end, "").strip() for end in ("source", "target"))
        record = Record(path, f"edge from {source!r} to {target!r}", fields(element, "edge"))
        for end in (source, target):
            if end not in nodes:
                raise InputError(f"{record.place}: there is no node {end!r}. {suggest(end, nodes)}")
        directed = element.get("directed", by_default).lower() in ("true", "1")
        edges.append(Edge(source, target, directed, record))
    return Graph(list(nodes.values()), edges)


def _parsed(path: Path, encoding: str | None) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    text = read_text(path, encoding).lstrip()
    if not text:
        raise InputError(f"{path.name}: it is empty. Export it again as GraphML.")
    if text.count("<node ") > limits.NODES:
        raise InputError(f"{path.name}: it passes the limit of {limits.NODES:,} nodes. Trim it.")
    try:
        return ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{path.name}: it declares XML entities, which are never expanded. "
            "Remove its DOCTYPE and write the values out."
        ) from None
    except (ParseError, ValueError) as error:
        raise InputError(
            f"{path.name}: it is cut off or is not valid XML ({error}). Export it again as GraphML."
        ) from None


def edge_gains(
    graph: Graph,
    stations: Sequence[str],
    users: Sequence[str],
    attribute: str,
    is_loss: bool,
    uplink: bool,
    decimal: str | None,
) -> tuple[Pairs, list[str]]:
    """Return the pairs that edges join, with at least one for each user, and any warnings.

    `attribute` holds dB: a positive loss if `is_loss`, or else a negative gain. Exactly 0 dB is
    no radio path but a placeholder, as between two radios on one mast, and couples nothing.
    An edge against the data's direction serves, by reciprocity, if there is none along it.
    """
    key = "topology.edge_loss_db" if is_loss else "topology.edge_gain_db"
    check_field((edge.record for edge in graph.edges), attribute, key)
    station_of, user_of = ({name: i for i, name in enumerate(side)} for side in (stations, users))
    joining = [
        (edge, (user_of[user], station_of[station]), not edge.directed or along)
        for edge in graph.edges
        for user, station, along in (
            (edge.source, edge.target, uplink),
            (edge.target, edge.source, not uplink),
        )
        if user in user_of and station in station_of
    ]
    values = read_numbers([(edge.record, attribute) for edge, *_ in joining], decimal, "dB")
    ways: dict[bool, dict[tuple[int, int], float]] = {False: {}, True: {}}
    for (edge, pair, along), value in zip(joining, values, strict=True):
        gain_db = _gain_db(edge, attribute, value, is_loss)
        if ways[along].setdefault(pair, gain_db) != gain_db:
            raise InputError(f"{edge.record.place}: it is given twice, with two gains. Keep one.")
    given = ways[False] | ways[True]
    gains = {pair: gain_db for pair, gain_db in sorted(given.items()) if gain_db}
    reached = {user for user, _ in gains}
    if alone := [name for name, user in user_of.items() if user not in reached]:
        raise InputError(
            f"topology.users: no edge with a path loss joins {listing(alone, 8)} to a station. "
            "Add edges, or narrow topology.users."
        )
    warnings = []
    if zeros := len(given) - len(gains):
        warnings.append(
            f"Edges between a station and a user with {attribute} = 0 dB ({zeros:,} of them) "
            "are taken as placeholders, as for two radios on one mast. They carry "
            "neither data nor interference."
        )
    user, station = np.array(list(gains), np.intp).T
    return Pairs(user, station, np.array(list(gains.values()))), warnings


def _gain_db(edge: Edge, attribute: str, value: float, is_loss: bool) -> float:
    gain_db = -value if is_loss else value
    if gain_db > 0:
        sign, other = ("negative", "gain") if is_loss else ("positive", "loss")
        raise InputError(
            f"{edge.record.place}: {attribute} is {value:g} dB, which would amplify. If the file "
            f'writes losses as {sign} numbers, use topology.edge_{other}_db = "{attribute}".'
        )
    if gain_db < -limits.DECIBELS:
        raise InputError(
            f"{edge.record.place}: {attribute} is {value:g}, past the limit of "
            f"{limits.DECIBELS:g} dB. Check its unit, or remove the edge."
        )
    return gain_db
