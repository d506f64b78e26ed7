"""One table of sites, written in each format by the library that users would use."""

import gzip
import io
import json
import zipfile

import h5py
import networkx as nx
import numpy as np
import openpyxl
import scipy.io

import emulator


def csv(rows):
    lines = [rows[0], *(row.values() for row in rows)]
    return "".join(",".join("" if v is None else str(v) for v in its) + "\n" for its in lines)


def xlsx(rows, **other_sheets):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Surveyed in May"])
    for title, its in {"Sites": rows, **other_sheets}.items():
        sheet = book.create_sheet(title)
        for line in [["Our sites"], [], its[0], *(row.values() for row in its)]:
            sheet.append(list(line))
    return saved(book.save)


def geojson(rows, crs=None, axes=("lon", "lat")):
    features = [
        {
            "type": "Feature",
            "geometry": None
            if row[axes[0]] is None
            else {"type": "Point", "coordinates": [row[axis] for axis in axes]},
            "properties": {key: value for key, value in row.items() if key not in axes},
        }
        for row in rows
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": features}, indent=1)


def graph(rows):
    nodes = nx.Graph()
    for number, row in enumerate(rows):
        nodes.add_node(f"n{number}", **{k: v for k, v in row.items() if v is not None})
    return nodes


def igraph_gml(rows):
    """Return GML as igraph lays it out: ids and no labels, and NaN for a missing number."""
    lines = ['Creator "igraph version 0.10.4 Mon Jan  1 12:00:00 2024"', "Version 1", "graph", "["]
    for number, row in enumerate(rows):
        values = {k: "NaN" if v is None else json.dumps(v) for k, v in row.items()}
        lines += ["  node", "  [", f"    id {number}", *(f"    {k} {v}" for k, v in values.items())]
        lines.append("  ]")
    return "\n".join([*lines, "]\n"])


def vectors(rows):
    """Return the columns that hold numbers."""
    numeric = [key for key in rows[0] if not any(isinstance(row[key], str) for row in rows)]
    return {key: np.array([row[key] for row in rows], float) for key in numeric}


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def mat(**arrays):
    """Return a .mat file, with no date in its header."""
    data = saved(lambda file: scipy.io.savemat(file, arrays))
    return b"MATLAB 5.0 MAT-file".ljust(116) + data[116:]


def hdf5(arrays):
    def save(file):
        with h5py.File(file, "w") as root:
            root.update(arrays)

    return saved(save)


def rezipped(data, change, compression=zipfile.ZIP_DEFLATED):
    """Return a workbook in which `change(name, contents)` has rewritten each part."""

    def save(file):
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
            for name in old.namelist():
                new.writestr(zipfile.ZipInfo(name), change(name, old.read(name)), compression)

    return saved(save)


WRITERS = {
    "s.csv": csv,
    "s.csv.gz": lambda rows: gzip.compress(csv(rows).encode("utf-16"), mtime=0),
    "s.xlsx": xlsx,
    "s.geojson": geojson,
    "s.json.gz": lambda rows: gzip.compress(geojson(rows).encode(), mtime=0),
    "s.graphml": lambda rows: "\n".join(nx.generate_graphml(graph(rows))),
    "s.gml": lambda rows: "\n".join(nx.generate_gml(graph(rows))),
    "igraph.gml": igraph_gml,
    "s.mat": lambda rows: mat(**vectors(rows)),
    "s.npz": lambda rows: saved(lambda file: np.savez(file, **vectors(rows))),
}


def served(scenario):
    """Return each user's station, on the downlink."""
    return dict(link.pair for link in scenario.network.links.values())


def said(scenario):
    return " ".join([*scenario.remarks, *scenario.warnings])


def reloaded(scenario, folder):
    (folder / "saved.toml").write_text(scenario.to_toml(), encoding="utf-8")
    return emulator.load_scenario(folder / "saved.toml")
