"""Positions from CSV files, as editors and spreadsheets save them."""

import codecs
import unicodedata

import numpy as np
import pytest

import emulator
from tests.channels.deployment.sites import PLAIN, from_file, gains_db, positions

CLEAN = """name,role,x,y
Gare Nord,station,0.0,0.0
Opéra,station,1250.5,-20.25
Zoë,user,110.75,40.5
Müller,user,1190.125,95.0
"""
PLACES = {
    "Gare Nord": (0, 0),
    "Opéra": (1250.5, -20.25),
    "Zoë": (110.75, 40.5),
    "Müller": (1190.125, 95),
}
KEYS = {"name_column": "name", "stations": {"role": "station"}}
HEADER, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "semicolons and decimal commas": EUROPEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1250", "1.250").replace("1190", "1\u00a0190"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "title": "Sites by x and y,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": "# exported\n" + CLEAN + "# the end\n",
    "repeated header": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "letter case": CLEAN.replace(HEADER, "Name,ROLE,X (m),Y [m]").replace("station", "Station"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "index column": "".join(f"{n or ''},{row}\n" for n, row in enumerate([HEADER, *ROWS])),
    "other signs": CLEAN.replace("-20", "−20")
    .replace("95.0", "９５．０")
    .replace("40.5", "4.05E+01"),
}
REFUSED = {
    "line 3: it is not UTF-8.*topology.encoding": CLEAN.encode("cp1252"),
    "line 3: it has 5 cells.*decimal comma": CLEAN.replace("1250.5", "1250,5"),
    "line 4: x is missing": CLEAN.replace("110.75", ""),
    "line 4: x is 'NaN'": CLEAN.replace("110.75", "NaN"),
    "line 4: x is '1e999'": CLEAN.replace("110.75", "1e999"),
    "line 4: x is '#DIV/0!'": CLEAN.replace("110.75", "#DIV/0!"),
    "line 6: 'Total' looks like a row that sums": CLEAN + "Total,,2551.375,115.25\n",
    "line 4: it starts with '#'": CLEAN.replace("Zoë", "#Zoë"),
    "line 3: a quote is not closed": CLEAN.replace("Opéra", '"Opéra'),
    "line 5: the name 'Zoë' is also used": CLEAN.replace("Müller", "Zoë"),
    "two of its fields are called 'x'": CLEAN.replace(HEADER, HEADER + ",X"),
    "could be the positions": CLEAN.replace(HEADER, HEADER + ",easting,northing"),
    "positions need .* but it has 'name', 'role', 'a', 'b'": CLEAN.replace("x,y", "a,b"),
    "nothing matches 'station'.*'bs', 'user'": CLEAN.replace("station", "bs"),
    "no rows below its header": HEADER,
    "it is empty": "",
    "xlsx workbook is cut off or damaged": b"PK\x03\x04" + bytes(30),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_as_a_clean_file(tmp_path, form):
    scenario = from_file(tmp_path / "sites été.csv", SAME[form], **KEYS)
    assert positions(scenario) == PLACES
    assert gains_db(scenario) == gains_db(from_file(tmp_path / "clean.csv", CLEAN, **KEYS))


@pytest.mark.parametrize("words", REFUSED)
def test_a_message_names_the_cause(tmp_path, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "s.csv", REFUSED[words], **KEYS)


def test_a_code_page_matters_only_where_it_is_used(tmp_path):
    legacy = CLEAN.encode("cp1252")
    assert positions(from_file(tmp_path / "s.csv", legacy, encoding="cp1252", **KEYS)) == PLACES
    unnamed = from_file(tmp_path / "s.csv", legacy, stations=KEYS["stations"])
    assert list(positions(unnamed).values()) == list(PLACES.values())


@pytest.mark.parametrize("cell", ["1,250", "1.250"])
def test_thousands_or_decimals_are_not_guessed(tmp_path, cell):
    text = f"x;y\n0;0\n{cell};300\n"
    with pytest.raises(emulator.InputError, match=r"line 3: .*could be.*topology\.decimal"):
        from_file(tmp_path / "s.csv", text)
    for mark in ".,":
        east = positions(from_file(tmp_path / "s.csv", text, decimal=mark))["B2"][0]
        assert east == (1.25 if mark in cell else 1250)


@pytest.mark.parametrize(
    ("rows", "offset"),
    [
        # On WGS 84, a degree at 45° spans 111,132 m of latitude and 78,847 m of longitude.
        ("44.995,7\n45.005,7", (0, 1111.32)),
        ("45,7\n45,7.01", (788.47, 0)),
        ("0,179.995\n0,-179.995", (1113.19, 0)),
    ],
)
def test_degrees_become_metres(tmp_path, rows, offset):
    places = positions(from_file(tmp_path / "s.csv", "Latitude,Longitude\n" + rows))
    np.testing.assert_allclose(np.subtract(places["B2"], places["B1"]), offset, atol=0.06)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon\n144.9,-37.8\n", "not a latitude"),
        ("lat,lon\n-37.81,144.9\n-37.82,144.9\n37.81,144.9\n", "line 4: it is over 500 km"),
        ("x,y\n144.97,-37.81\n144.95,-37.82\n", "may be degrees or kilometres"),
    ],
)
def test_likely_slips_in_positions(tmp_path, text, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "s.csv", text)


def test_kilometres_get_a_warning(tmp_path):
    assert "kilometres" in from_file(tmp_path / "s.csv", "x,y\n0,0\n2.5,4\n").warnings[-1]


def test_users_in_a_second_file_and_an_idle_station(tmp_path):
    (tmp_path / "u.csv").write_text("y,x\n0,900\n50,30\n")
    keys = {"users_file": str(tmp_path / "u.csv"), **PLAIN}
    scenario = from_file(tmp_path / "s.csv", "x,y\n0,0\n4000,0\n1000,0\n", **keys)
    assert [link.pair for link in scenario.network.links.values()] == [("U1", "B3"), ("U2", "B1")]
    assert "3 stations and 2 users" in scenario.remarks[0]
    assert "left out: 1 of them" in scenario.remarks[0]


def test_named_rows_may_come_in_any_order(tmp_path):
    turned = from_file(tmp_path / "s.csv", "\n".join([HEADER, *ROWS[::-1]]), **KEYS)
    assert gains_db(turned) == gains_db(from_file(tmp_path / "s.csv", CLEAN, **KEYS))


def test_dropped_users_stay_within_the_radius(tmp_path):
    scenario = from_file(tmp_path / "s.csv", "x,y\n70,-30\n", users_per_cell=200, cell_radius_m=80)
    users = np.array([place for name, place in positions(scenario).items() if name != "B1"])
    radii = np.linalg.norm(users - [70, -30], axis=1)
    assert 10 <= radii.min() < 75 < radii.max() <= 80


def test_a_key_without_effect_is_refused(tmp_path):
    with pytest.raises(emulator.InputError, match="users_per_cell: it has no effect"):
        from_file(tmp_path / "s.csv", CLEAN, users_per_cell=5, **KEYS)


def test_too_many_rows(tmp_path):
    with pytest.raises(emulator.InputError, match="limit of 50,000 rows"):
        from_file(tmp_path / "s.csv", "x,y\n" + "1,2\n" * 50_001)
