"""The nodes and edges of a GML file, as networkx, igraph, Gephi and yEd write it."""

import re
from pathlib import Path
from typing import Any

from channels import limits
from channels.deployment.sites.records import Edge, Record, Sites, check_count, fields_of, text_of
from channels.errors import InputError
from channels.files.formats.variables import cause_of

START = re.compile(r"^(?:\w+ +(?:\"[^\"\n]*\"|[\d.]+) +){0,4}[ \t]*graph\s*\[", re.MULTILINE)
UNLIKE_NETWORKX = re.compile(
    r'(?P<text>"[^"]*"|#.*)|(?<![\w.])(?:(?P<whole>\d++)(?=[eE][-+]?\d)|(?P<word>NaN|Inf)\b)'
)
NODE, EDGE = re.compile(r"\bnode\s*\["), re.compile(r"\bedge\s*\[")


def read_gml(path: Path, text: str) -> Sites:
    """Return a file's graph. Nodes are named by their labels, else their names, else their ids."""
    import networkx as nx

    check_count(path, len(NODE.findall(text)), "nodes")
    if len(EDGE.findall(text)) > limits.COUPLED_PAIRS:
        raise InputError(f"{path.name}: it passes the limit of {limits.COUPLED_PAIRS:,} edges.")
    # Only networkx marks a graph that has parallel edges, and it refuses them without the mark.
    text = START.sub(r"\g<0> multigraph 1 ", UNLIKE_NETWORKX.sub(_respelled, text), count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except MemoryError:
        raise
    # Besides its own error, networkx lets through whatever a misplaced value causes.
    except Exception as error:
        raise InputError(
            f"{path.name}: it is cut off or is not valid GML ({cause_of(error)}). Export it again "
            "as GML or GraphML."
        ) from None
    if not graph:
        raise InputError(f"{path.name}: its graph has no nodes. Add some.")
    nodes = {
        id_: Record(path, f"node {name!r}", {"id": text_of(id_), **fields_of(its)}, name)
        for (id_, its), name in zip(graph.nodes.items(), _names(graph), strict=True)
    }
    edges = []
    for *ends, attributes in graph.edges(data=True):
        source, target = (nodes[end] for end in ends)
        where = f"edge from {source.name!r} to {target.name!r}"
        record = Record(path, where, fields_of(attributes))
        edges.append(Edge(source, target, graph.is_directed(), record))
    return Sites("GML", list(nodes.values()), edges)


def _respelled(match: re.Match[str]) -> str:
    """Mend igraph's numbers. networkx would read 1e+03 as 1, and an attribute e of 3.

    >>> UNLIKE_NETWORKX.sub(_respelled, 'x 1e+03 y 2.5e1 z NaN label "1e3"')
    'x 1.0e+03 y 2.5e1 z NAN label "1e3"'
    """
    if match["text"]:
        return match["text"].replace("\n", " ")
    return f"{match['whole']}.0" if match["whole"] else match["word"].upper()


def _names(graph: Any) -> list[str]:
    for key in ("label", "name"):
        names = [text_of(attributes.get(key)) for attributes in graph.nodes.values()]
        if all(names) and len(set(names)) == len(names):
            return names
    return [text_of(id_) for id_ in graph]
