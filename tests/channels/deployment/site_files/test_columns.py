"""Decorated names, rows of units, and tables with both metres and degrees."""

import math

import pytest

import emulator
from emulator.cli.tables.inspect import findings
from tests.channels.deployment.site_files.test_formats import started, stations
from tests.channels.deployment.site_files.writers import said, xlsx
from tests.channels.deployment.sites import from_file, gains_db

# On WGS 84, a degree at 45° spans 111,132 m of latitude.
APART_M = 1111.32
DEGREES, METRES = "44.995,7\n45.005,7\n", f"0,0\n0,{APART_M}\n"
BOTH = "x,y,lat,lon\n0,0,44.995,7\n0,{},45.005,7\n"
READ = {
    "a datum": "Latitude_WGS84,Longitude_WGS84\n" + DEGREES,
    "a prefix": "Site Lat (deg),Site Long (deg)\n" + DEGREES,
    "hemispheres": "Latitude (°N),Longitude (°E)\n" + DEGREES,
    "beside their errors": "gps_lat,gps_lon,lat_err,lon_err\n" + DEGREES.replace("\n", ",3,3\n"),
    "radians": f"lat_rad,lon_rad\n{math.radians(44.995)},0.125\n{math.radians(45.005)},0.125\n",
    "a grid": "UTM_Easting_32N,UTM_Northing_32N\n" + METRES,
    "kilometres": "pos_x (km),pos_y (km)\n0,0\n0,1.11132\n",
    "a row of units": "latitude,longitude\ndegrees_north,degrees_east\n" + DEGREES,
    "a row of degree signs": "name,lat,lon\n-,[°],[°]\nA,44.995,7\nB,45.005,7\n",
    "a row of metres": "x,y\n(m),(m)\n" + METRES,
    "a row of feet": f"x,y\nft,ft\n0,0\n0,{APART_M / 0.3048}\n",
    "units in a comment": "x,y\n# km,km\n0,0\n0,1.11132\n",
    "x and y in degrees": "x,y\ndeg,deg\n7,44.995\n7,45.005\n",
    "both": BOTH.format(1111),
    "both, and the metres stretched": BOTH.format(1570),
    "both, and no degrees filled in": "x,y,lat,lon\n" + METRES.replace("\n", ",,\n"),
    "both, and the degrees of the campus": "x,y,lat,lon\n" + METRES.replace("\n", ",45,7\n"),
    "plain names first": "x,y,home_lat,home_lon\n" + f"0,0,1,1\n0,{APART_M},2,2\n",
}
NEED_KEYS = {
    "could be the positions": "lat_wgs84,lon_wgs84,lat_ed50,lon_ed50\n44.995,7,44.995,7\n"
    "45.005,7,45.005,7\n",
    "may be degrees": "X,Y\n7,44.995\n7,45.005\n",
    "skip_incomplete = true": "x,y\n" + METRES + "NA,NA\n",
    "could be the azimuths": "x,y,azimuth,bearing\n" + METRES.replace("\n", ",10,20\n"),
    "which is not a number": "x,y,azimuth\n" + METRES.replace("\n", ",NE\n"),
    "not in the unit of": "x,y,lat,lon\n0,0,44.995,7\n0,1111,45.005,7\n5,5,,\n,,,\n".replace(
        "0,0,", ",,"
    ),
}


@pytest.mark.parametrize("form", READ)
def test_read_as_it_is_and_as_inspect_prints(tmp_path, form):
    for scenario in (from_file(tmp_path / "s.csv", READ[form]), started(tmp_path / "s.csv")[0]):
        assert math.dist(*stations(scenario)) == pytest.approx(APART_M, abs=0.06)


@pytest.mark.parametrize("words", NEED_KEYS)
def test_inspect_prints_the_key_that_is_needed(tmp_path, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "s.csv", NEED_KEYS[words])
    scenario = started(tmp_path / "s.csv")[0]
    assert math.dist(*stations(scenario)) == pytest.approx(APART_M, abs=0.06)


def test_inspect_prints_no_table_that_would_be_refused(tmp_path):
    (tmp_path / "s.csv").write_text("x,y\n0,0\n1.2.3,5\n")
    found = findings(tmp_path / "s.csv", None, None)
    assert (found["toml"], "line 3: x is '1.2.3'" in found["remark"]) == ("", True)


def test_inspect_passes_on_the_code_page(tmp_path):
    legacy = "Straße,x,y\nÄ,0,0\n".encode("cp1252")
    assert started(tmp_path / "s.csv", legacy, encoding="cp1252")[0].settings.topology.encoding


def test_metres_and_degrees_that_disagree(tmp_path):
    assert not from_file(tmp_path / "s.csv", BOTH.format(1111)).warnings
    assert "disagree" in from_file(tmp_path / "s.csv", BOTH.format(1570)).warnings[-1]
    chosen = from_file(tmp_path / "s.csv", BOTH.format(1570), metre_columns=["x", "y"])
    assert math.dist(*stations(chosen)) == 1570


def test_units_in_a_workbook_and_of_azimuths(tmp_path):
    rows = [{"x": "km", "y": "km", "azimuth": "rad"}, {"x": 0.5, "y": 0, "azimuth": math.pi / 2}]
    east = from_file(tmp_path / "s.csv", "x,y,azimuth\n500,0,90\n")
    assert gains_db(from_file(tmp_path / "s.xlsx", xlsx(rows))) == pytest.approx(gains_db(east))


def test_a_table_with_no_header(tmp_path):
    with pytest.raises(emulator.InputError, match=r"topology\.columns"):
        from_file(tmp_path / "s.txt", DEGREES)
    scenario = from_file(tmp_path / "s.txt", DEGREES, columns=["lat", "lon"])
    assert math.dist(*stations(scenario)) == pytest.approx(APART_M, abs=0.06)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon\nm,m\n" + DEGREES, "lat is in m, so it is no angle"),
        ("x,y\nm,furlong\n" + METRES, "unit of y is 'furlong'"),
        ("x,y,azimuth\nm,m,gon\n0,0,100\n", "unit of azimuth is 'gon'"),
        ("lat_deg,lat_min,lon_deg,lon_min\n45,1,7,2\n45,2,7,3\n", "minutes are in separate"),
        ("max,may,latency,longevity\n1,2,3,4\n", "positions need"),
        ("x,y\n0,0\n1O,5\n", "'1O', which is not a number"),
        ("x,y\n,1\n", "x is missing or empty. Fill in"),
    ],
)
def test_what_skipping_does_not_hide(tmp_path, text, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "s.csv", text, skip_incomplete=True)


def test_one_row_among_thousands(tmp_path):
    rows = [f"{n // 1998},{n % 50 * 300},{n // 50 * 300}" for n in range(2000)]
    text = "\n".join(["site,x,y", *rows[:1500], "1,,", *rows[1500:]])
    keys = {"stations": {"site": 1}, "users": False}
    with pytest.raises(emulator.InputError, match=r"line 1502: x is missing.*skip_incomplete"):
        from_file(tmp_path / "s.csv", text, **keys)
    scenario = from_file(tmp_path / "s.csv", text, skip_incomplete=True, **keys)
    assert len(stations(scenario)) == 2
    assert "no position: 1 station, the first at s.csv, line 1502" in said(scenario)
