"""The nodes and edges of a GraphML file. No entity is expanded and nothing is fetched."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from channels.deployment.sites.records import Edge, Record, Sites, check_count, folded
from channels.errors import InputError, suggest

TO_GEOJSON = "Convert it to GeoJSON, with QGIS or `ogr2ogr sites.geojson FILE`."
OTHER_XML = {
    "kml": f"KML. {TO_GEOJSON}",
    "gpx": f"GPX. {TO_GEOJSON}",
    "osm": f"OpenStreetMap XML. {TO_GEOJSON}",
    "featurecollection": f"Geography Markup Language, and not the GML of graphs. {TO_GEOJSON}",
    "gexf": "GEXF. Export it as GraphML.",
    "html": "a web page. If it was downloaded, fetch the raw file.",
}


def read_graphml(path: Path, text: str) -> Sites:
    """Return the one graph of a file, with the nodes of any nested graphs.

    A node's id is its name and its field "id".
    """
    root = _parsed(path, text.lstrip())
    if other := OTHER_XML.get(root.tag.rpartition("}")[2].lower()):
        raise InputError(f"{path.name}: it is {other}")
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
        edges.append(Edge(nodes[source], nodes[target], directed, record))
    return Sites("GraphML", list(nodes.values()), edges)


def _parsed(path: Path, text: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    if not text:
        raise InputError(f"{path.name}: it is empty. Export it again as GraphML.")
    check_count(path, text.count("<node "), "nodes")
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
