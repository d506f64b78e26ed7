"""Every format of site file is read like the CSV, and `bmac inspect` prints a table that loads."""

import gzip
import io
import json
import math
import tomllib
import zipfile

import h5py
import networkx as nx
import numpy as np
import openpyxl
import pytest

import emulator
from channels import limits
from emulator.cli.tables.inspect import findings
from tests.channels.deployment.site_files import test_graphml, writers
from tests.channels.deployment.site_files.writers import WRITERS, geojson, mat, said, served, xlsx
from tests.channels.deployment.sites import PLAIN, from_file, gains_db, positions
from tests.support import bmac

ROWS = [
    {"code": code, "mast": mast, "lat": lat, "lon": lon, "azimuth": azimuth, "ap": ap}
    for code, mast, lat, lon, azimuth, ap in [
        (11, 1, 45.0, 7.0, 0, None),
        (12, 1, 45.0, 7.0, 120, None),
        (13, 1, 45.0, 7.0, 240, None),
        (14, 1, 45.01, 7.0, None, None),
        (21, 0, 45.002, 7.0, None, 11),
        (22, 0, None, None, None, 11),
        (23, 0, 44.999, 7.002, None, 12),
        (24, 0, 44.999, 6.998, None, 13),
        (25, 0, 45.001, 7.0, None, 14),
    ]
]
KEYS = {"stations": {"mast": 1}, "users": {"mast": 0}, "name_column": "code"}
KEYS |= {"serving_column": "ap", "skip_incomplete": True, **PLAIN}
NAMES = {
    **{"s.csv": "CSV", "s.csv.gz": "CSV in gzip", "s.xlsx": "Excel .xlsx", "s.geojson": "GeoJSON"},
    **{"s.json.gz": "GeoJSON in gzip", "s.graphml": "GraphML", "s.gml": "GML", "igraph.gml": "GML"},
    **{"s.mat": "MATLAB v5 to v7", "s.npz": "NumPy .npz"},
}
XY = np.array([[0, 0], [400.5, 0], [90, 40], [350, -60]])
XY_ROWS = [{"x": x, "y": y} for x, y in XY.tolist()]


def stations(scenario):
    places = positions(scenario)
    return np.array([places[name] for name in scenario.network.transmitters])


def started(path, contents=None, **options):
    """Return the scenario of the table that `bmac inspect` prints, and its findings."""
    if contents is not None:
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    found = findings(path, None, **{"encoding": None} | options)
    return emulator.load_scenario(tomllib.loads(found["toml"])), found


@pytest.mark.parametrize("name", WRITERS)
def test_every_feature_in_every_format(tmp_path, name):
    scenario = from_file(tmp_path / name, WRITERS[name](ROWS), **KEYS)
    assert served(scenario) == {"21": "11", "23": "12", "24": "13", "25": "14"}
    places, gains = positions(scenario), gains_db(scenario)
    assert math.dist(places["11"], places["14"]) == pytest.approx(1111.32, abs=0.06)
    assert gains["21", "11"] > gains["21", "12"] + 20
    assert gains == gains_db(from_file(tmp_path / "clean.csv", writers.csv(ROWS), **KEYS))
    assert "no position: 1 user" in said(scenario)
    with pytest.raises(emulator.InputError, match=r"topology\.skip_incomplete = true.*1 in all"):
        from_file(tmp_path / name, WRITERS[name](ROWS), **KEYS | {"skip_incomplete": False})
    scenario, found = started(tmp_path / name)
    assert (found["format"], len(scenario.network.transmitters)) == (NAMES[name], 8)


@pytest.mark.parametrize("name", ["s.xlsx", "s.geojson", "s.gml", "s.csv.gz", "s.mat"])
def test_contents_tell_the_format_and_not_the_name(tmp_path, name):
    assert len(served(from_file(tmp_path / "s.csv", WRITERS[name](ROWS), **KEYS))) == 4


def test_a_stored_number_has_no_decimal_mark_to_doubt(tmp_path):
    rows = [{"x": 1.125, "y": "0,5"}, {"x": "300,25", "y": 40}]
    assert stations(from_file(tmp_path / "s.xlsx", xlsx(rows))).tolist() == [
        [1.125, 0.5],
        [300.25, 40],
    ]


def test_sheets(tmp_path):
    book = xlsx(XY_ROWS[:2], Users=XY_ROWS[2:])
    with pytest.raises(emulator.InputError, match=r"'Sites', 'Users' all hold.*topology\.sheet"):
        from_file(tmp_path / "s.xlsx", book)
    with pytest.raises(emulator.InputError, match="Did you mean 'Sites'"):
        from_file(tmp_path / "s.xlsx", book, sheet="Site")
    scenario = from_file(tmp_path / "s.xlsx", book, sheet="sites", users_sheet="Users")
    assert list(positions(scenario).values()) == list(map(tuple, XY))
    np.testing.assert_array_equal(stations(started(tmp_path / "s.xlsx")[0]), XY[:2])


def test_hidden_rows_and_formulas(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(XY_ROWS)))
    book["Sites"].row_dimensions[5].hidden = True
    assert "1 hidden row" in from_file(tmp_path / "s.xlsx", writers.saved(book.save)).warnings[-1]
    book["Sites"]["A6"] = "='[other.xlsx]Sheet1'!A1"
    with pytest.raises(emulator.InputError, match="sheet 'Sites', row 6: x is missing"):
        from_file(tmp_path / "s.xlsx", writers.saved(book.save))


def test_a_maps_coordinate_system(tmp_path):
    utm = from_file(tmp_path / "s.json", geojson(XY_ROWS, "urn:ogc:def:crs:EPSG::32632", "xy"))
    np.testing.assert_array_equal(stations(utm), XY)
    # At 60°, Web Mercator doubles every length.
    rows = [{"x": x, "y": 8_399_737.89} for x in (0, 2000)]
    mercator = stations(from_file(tmp_path / "s.json", geojson(rows, "EPSG:3857", "xy")))
    assert math.dist(*mercator) == pytest.approx(1000, rel=0.004)
    with pytest.raises(emulator.InputError, match="system '2263' is not known"):
        from_file(tmp_path / "s.json", geojson(XY_ROWS, "EPSG:2263", "xy"))
    keys = {"metre_columns": ["geometry_x", "geometry_y"]}
    scenario = from_file(tmp_path / "s.json", geojson(XY_ROWS, "EPSG:3035", "xy"), **keys)
    np.testing.assert_array_equal(stations(scenario), XY)


def test_a_maps_points_come_before_its_properties(tmp_path):
    rows = [{"lon": 7, "lat": 45 + n / 100, "x": 5 * n, "y": 0} for n in range(2)]
    assert math.dist(*stations(from_file(tmp_path / "s.json", geojson(rows)))) > 1111


def test_gml_edges_and_igraphs_exponents(tmp_path):
    graph = nx.parse_graphml(test_graphml.CLEAN)
    text = "\n".join(nx.generate_gml(graph)).replace("loss 85.0", "loss 850e-01")
    scenario = from_file(tmp_path / "g.gml", text, **test_graphml.KEYS)
    assert gains_db(scenario) == pytest.approx({p: -db for p, db in test_graphml.LOSSES.items()})
    text = writers.igraph_gml(XY_ROWS[:2]).replace("400.5", "1e+03")
    assert positions(from_file(tmp_path / "g.gml", text))["1"] == (1000, 0)


def test_a_graph_without_positions_is_asked_for_its_gains(tmp_path):
    text = test_graphml.CLEAN.replace('"x"', '"a"')
    (tmp_path / "g.graphml").write_text(text, encoding="utf-8")
    table = findings(tmp_path / "g.graphml", None, None)["toml"].replace('"?" }', "true }")
    assert len(served(emulator.load_scenario(tomllib.loads(table.replace("?", "loss"))))) == 2


ARRAYS = {
    "rows": ("s.mat", mat(pos=XY), {}),
    "columns": ("s.mat", mat(pos=np.c_[XY, [25] * 4].T), {"transpose": True}),
    "complex": ("s.mat", mat(BSpositions=XY @ [1, 1j]), {}),
    "struct": ("s.mat", mat(sites={"x": XY[:, 0], "y": XY[:, 1]}, n=4), {"variable": "sites"}),
    "beside others": ("s.mat", mat(ue_pos=XY + 9, bs_pos=XY), {"variable": "bs_pos"}),
    "numbered": ("s.mat", mat(sites=np.c_[1:5, XY]), {"columns": ["id", "x", "y"]}),
    "npy": ("sites.npy", writers.saved(lambda file: np.save(file, XY.astype("f4"))), {}),
    "HDF5": ("s.h5", writers.hdf5({"run/coords": XY}), {"variable": "run/coords"}),
}


@pytest.mark.parametrize(
    "form", [pytest.param(form, marks=[pytest.mark.slow] * (form == "HDF5")) for form in ARRAYS]
)
def test_arrays(tmp_path, form):
    name, contents, keys = ARRAYS[form]
    np.testing.assert_array_equal(stations(from_file(tmp_path / name, contents, **keys)), XY)
    np.testing.assert_array_equal(stations(started(tmp_path / name)[0]), XY)


def test_two_small_arrays_could_be_read_either_way(tmp_path):
    keys = {"variable": "bs", "users_variable": "ue"}
    scenario = from_file(tmp_path / "s.mat", mat(bs=XY[:2], ue=XY[2:]), **keys)
    assert list(positions(scenario).values()) == list(map(tuple, XY))
    assert "bs (2×2) was read with a node in each row" in said(scenario)
    turned = from_file(tmp_path / "s.mat", mat(bs=XY[:2].T, ue=XY[2:].T), transpose=True, **keys)
    assert (positions(turned), turned.warnings) == (positions(scenario), ())


def test_positions_beside_channels_are_offered(tmp_path, capsys):
    (tmp_path / "s.mat").write_bytes(mat(H=np.ones((2, 8)) * 1j, pos=XY))
    assert "add --sites" in bmac(capsys, "inspect", tmp_path / "s.mat")[1]
    printed = bmac(capsys, "inspect", tmp_path / "s.mat", "--sites")[1]
    table = tomllib.loads(printed[printed.index("[topology]") :])
    np.testing.assert_array_equal(stations(emulator.load_scenario(table)), XY)


def sheet_with(old, new):
    return writers.rezipped(xlsx(XY_ROWS), lambda _, part: part.replace(old, new))


POLYGON = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": []}, "properties": {}}
ENTITY = b'<!DOCTYPE w [<!ENTITY e "400">]><worksheet'
REFUSED = {
    "set topology.transpose = true": ("s.mat", mat(pos=XY.T)),
    "first column of pos .* counts the nodes": ("s.mat", mat(pos=np.c_[1:5, XY])),
    "it holds 'a', 'b'. Name the positions in topology.variable": ("s.mat", mat(a=XY, b=XY)),
    "more than two axes": ("s.mat", mat(pos=np.ones((4, 2, 5)))),
    "limit of 50,000 positions": ("s.mat", mat(pos=np.zeros((50_001, 2), "u1"))),
    "no array of numbers": ("s.npy", writers.saved(lambda f: np.save(f, np.array([{}, 1])))),
    "pickle, which can run code": ("s.pkl", b"\x80\x04K\x01."),
    "binary file inside gzip": ("s.mat.gz", gzip.compress(mat(pos=XY))),
    "gzip file is cut off": ("s.csv.gz", WRITERS["s.csv.gz"](ROWS)[:-9]),
    "XML entities": ("s.xlsx", sheet_with(b"<worksheet", ENTITY)),
    "compression is not": ("s.xlsx", writers.rezipped(xlsx(XY_ROWS), lambda _, p: p, 12)),
    r"old Excel \.xls": ("s.xls", b"\xd0\xcf\x11\xe0" + bytes(60)),
    "a shapefile": ("s.shp", b"\0\0\x27\x0a" + bytes(96)),
    "it is KML": ("s.kml", '<?xml version="1.0"?><kml><Document/></kml>'),
    "Geography Markup": ("s.gml", '<?xml version="1.0"?><FeatureCollection/>'),
    "no GeoJSON features": ("s.json", json.dumps(XY_ROWS)),
    "feature 1: .*not a single point": ("s.json", json.dumps(POLYGON)),
    "not valid JSON": ("s.json", '{"a":' + "[" * 100_000),
    "limit of 50,000 features": ("s.json", '{"a":' + '"Feature"' * 50_001),
    "not valid GML": ("s.gml", "graph [ " + "a [ " * 100_000),
    "limit of 50,000 nodes": ("s.gml", "graph [ " + "node [ " * 50_001),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_message_names_the_cause(tmp_path, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / REFUSED[words][0], REFUSED[words][1])


def test_the_limit_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_FILE_BYTES", 2**20)
    padding = b" " * 2**20
    for name, packed in {
        "s.csv.gz": gzip.compress(b"x,y\n0,0\n" + padding),
        "s.xlsx": sheet_with(b"<sheetData", padding + b"<sheetData"),
    }.items():
        assert len(packed) < 20_000
        with pytest.raises(emulator.InputError, match="unpacked, it passes the limit of 1 MiB"):
            from_file(tmp_path / name, packed)


def test_a_sheet_that_understates_its_size_is_read_whole(tmp_path):
    book = sheet_with(b'ref="A1:B7"', b'ref="A1:B4"')
    assert b"A1:B4" in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet2.xml")
    np.testing.assert_array_equal(stations(from_file(tmp_path / "s.xlsx", book)), XY)


@pytest.mark.slow
def test_links_are_not_followed_and_far_rows_not_walked_to(tmp_path):
    (tmp_path / "other.h5").write_bytes(writers.hdf5({"pos": XY}))
    linked = writers.hdf5({"pos": h5py.ExternalLink(str(tmp_path / "other.h5"), "pos")})
    with pytest.raises(emulator.InputError, match="no array of numbers"):
        from_file(tmp_path / "s.h5", linked, variable="pos")
    with pytest.raises(emulator.InputError, match="passes the limit"):
        from_file(tmp_path / "s.xlsx", sheet_with(b'<row r="7"', b'<row r="9999999999"'))
