"""No row changes its role in silence, and users join the stations that they name."""

import re
import tomllib

import pytest

import emulator
from tests.channels.deployment.site_files import test_graphml
from tests.channels.deployment.site_files.writers import reloaded, said, served
from tests.channels.deployment.sites import PLAIN, from_file, gains_db

MASTS = "radio,x,y\nLTE,0,0\nGSM,90,0\nLTE,600,0\nGSM,500,50\nGSM,300,300\n"
LTE, BS = {"stations": {"radio": "LTE"}}, {"stations": {"role": "bs"}}
CLEAN = "role,x,y\nbs,0,0\nbs,400,0\nue,90,40\nue,350,-60\n"
SLIP = CLEAN.replace("bs,400", "bs.,400")
NAMED = "name,role,x,y,ap\nA,bs,0,0,\nB,bs,400,0,\nP,ue,90,40,A\nQ,ue,100,-60,B\n"


@pytest.mark.parametrize(
    "keys", [{"users_per_cell": 3}, {"users": False}, {"cell_radius_m": 99}, {"redrop": True}]
)
def test_other_masts_do_not_become_users(tmp_path, keys):
    scenario = from_file(tmp_path / "s.csv", MASTS, **LTE, **keys)
    assert list(served(scenario).values()) == ["B1"] * 3 + ["B2"] * 3
    assert "Left out, as no filter matches them: 3 with radio = 'GSM'" in said(scenario)
    assert gains_db(reloaded(scenario, tmp_path)) == gains_db(scenario)


def test_the_rest_are_still_users_but_not_in_silence(tmp_path):
    scenario = from_file(tmp_path / "s.csv", MASTS, **LTE)
    assert len(served(scenario)) == 3
    assert "Taken as users, as the filter does not match them: 3 with" in scenario.warnings[-1]
    confirmed = from_file(tmp_path / "s.csv", MASTS, users=True, **LTE)
    assert (gains_db(confirmed), confirmed.warnings) == (gains_db(scenario), ())
    # A saved scenario spells out users_per_cell = 3, which then asks for nothing.
    assert tomllib.loads(scenario.to_toml())["topology"]["users_per_cell"] == 3
    assert gains_db(reloaded(scenario, tmp_path)) == gains_db(scenario)


def test_rows_that_are_called_users_stay_users(tmp_path):
    scenario = from_file(tmp_path / "s.csv", CLEAN, users_per_cell=3, **BS)
    assert (len(served(scenario)), scenario.warnings) == (2, ())
    with pytest.raises(emulator.InputError, match=r"no effect.*topology\.users = false"):
        from_file(tmp_path / "s.csv", CLEAN, users_per_cell=4, **BS)
    assert (
        len(served(from_file(tmp_path / "s.csv", CLEAN, users=False, users_per_cell=4, **BS))) == 8
    )


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (SLIP, BS, "Taken as users.*2 with role = 'ue', 1 with role = 'bs.'"),
        (SLIP, BS | {"users": {"role": "ue"}}, "'bs.' are left out, though that is nearly 'bs'"),
        (SLIP, BS | {"users": False}, "'bs.' are left out"),
        (CLEAN.replace("ue,90", "eu,90"), {"users": {"role": "ue"}}, "as stations.*role = 'eu'"),
        (CLEAN.replace("bs,400", ",400"), BS, "Taken as users.*1 with role = ''"),
        (CLEAN, {}, 'Taken as stations, as no filter.*stations = { role = "bs" }'),
        (NAMED, BS, 'not used.*serving_column = "ap"'),
        (NAMED[:-2], BS | {"serving_column": "ap"}, "ap is empty for 1 user"),
    ],
)
def test_a_warning_lists_the_roles(tmp_path, text, keys, words):
    assert re.search(words, " ".join(from_file(tmp_path / "s.csv", text, **keys).warnings))


@pytest.mark.parametrize("keys", [BS, {}, BS | {"name_column": "name"}])
def test_users_join_the_station_that_they_name(tmp_path, keys):
    scenario = from_file(tmp_path / "s.csv", NAMED, serving_column="ap", **keys, **PLAIN)
    assert list(served(scenario).values()) in (["A", "B"], ["B1", "B2"])
    assert len(from_file(tmp_path / "s.csv", NAMED, **BS, **PLAIN).network.transmitters) == 1


def test_a_second_file_names_stations_on_the_uplink(tmp_path):
    (tmp_path / "u.csv").write_text("x,y,ap\n90,40,7.0\n100,-60,3.0\n")
    keys = {"users_file": str(tmp_path / "u.csv"), "serving_column": "ap", "direction": "uplink"}
    scenario = from_file(tmp_path / "s.csv", "ap,x,y\n3,0,0\n7,400,0\n", **keys)
    assert served(scenario) == {"B2": "U1", "B1": "U2"}


def test_a_named_mast_serves_from_its_best_sector(tmp_path):
    keys = BS | PLAIN | {"serving_column": "ap", "name_column": "name"}
    rows = "".join(f"A,bs,0,0,,{azimuth}\n" for azimuth in (0, 120, 240))
    text = f"name,role,x,y,ap,azimuth\n{rows}B,bs,-200,-90,,\nP,ue,-170,-100,A,\nQ,ue,0,99,A,\n"
    assert served(from_file(tmp_path / "s.csv", text, **keys)) == {"P": "Ac", "Q": "Aa"}
    split = from_file(tmp_path / "s.csv", NAMED, sectors=3, **keys)
    assert [name[0] for name in served(split).values()] == ["A", "B"]


def test_a_graphs_user_may_name_a_weaker_edge(tmp_path):
    text = test_graphml.CLEAN.replace('"u2">', '"u2"><data key="ap">Opéra</data>', 1)
    keys = test_graphml.KEYS | {"serving_column": "ap"}
    assert served(from_file(tmp_path / "g.graphml", text, **keys))["u2"] == "Opéra"


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (NAMED.replace("-60,B", "-60,b"), {}, "line 5: ap is 'b', but no.*Did you mean 'B'"),
        (NAMED.replace("400,0", ","), {"skip_incomplete": True}, "ap is 'B', but no station"),
        (NAMED, {"users": False}, "serving_column: it has no effect"),
        (NAMED.replace(",ap", ",aps"), {}, "the file has no 'ap'"),
        ("id,code,role,x,y,ap\n1,2,bs,0,0,\n2,1,bs,400,0,\n3,3,ue,90,9,1\n", {}, "'id' or 'code'"),
    ],
)
def test_a_station_is_never_guessed(tmp_path, text, keys, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "s.csv", text, serving_column="ap", **BS, **keys)


@pytest.mark.parametrize("keys", [{"users": "ue"}, {"stations": {"band": 3.5}}])
def test_a_filter_is_a_table(tmp_path, keys):
    with pytest.raises(
        emulator.InputError, match=r"topology\.(users|stations): it must name fields"
    ):
        from_file(tmp_path / "s.csv", CLEAN, **keys)
