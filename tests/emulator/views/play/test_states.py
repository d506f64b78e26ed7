"""Opening a scenario, and saving a state: the page's numbers are those of `bmac run`."""

import numpy as np
import pytest

import emulator
from channels.errors import InputError
from emulator.views.play.answer import answer, saved
from emulator.views.play.opening import opened, starts
from emulator.views.play.state import State, scenario_of
from scenarios.plugin_files import plugins_in_files
from tests.support import REFERENCE, ROOT, bmac

SHORT = {"training.rounds": 1.5}
UPLINK = {"topology.cells": 2, "topology.direction": "uplink", "estimation.model": "pilot"}
EVENTS = {"events": [{"round": 1.5, "kind": "join", "link": "l3"}]}
SCENARIOS = {
    "orders": ("bmac5", {"seed": 2**63 - 1, "training.schedule": "round-robin"}),
    "sparse": ("itree", {"channel.cross_gain_db": -7, "channel.direct_gain_db": 3}),
    "watts": ("cellular", UPLINK | {"radio.speed_kmh": 3.0}),
    "sectors": ("cellular", {"topology.cells": 1, "topology.sectors": 3}),
    "rate": ("ic3-rate", {"links.l2.weight": 3.0, "training.protocol": "wmmse"}),
    "subbands": ("x2", {"band.subbands": 4, "band.group": 2, "band.profile": "tdl-d"}),
    "events": ("ic3", EVENTS | {"radio.calibration_error_degrees": 5.0, "training.blocks": 2}),
}


def own(name, changes=None, **more):
    return opened(emulator.load_scenario(name, SHORT | (changes or {}), **more))


def edited(start, **changes):
    return State.model_validate(start.state.model_dump() | changes)


def assert_same(run, result):
    assert np.array(run["power"]) == pytest.approx(result.power[0], rel=1e-7, abs=0)
    assert np.array(run["rate"]) == pytest.approx(result.rate_bits[0], rel=1e-7)


@pytest.mark.parametrize("case", SCENARIOS)
def test_a_scenario_opens_as_its_first_trial(case):
    name, changes = SCENARIOS[case]
    start = own(name, changes)
    expected = emulator.run(name, SHORT | changes | {"trials": 2})
    left, right = answer(start, start.state)["runs"]
    assert_same(left, expected)
    assert left["ms"] == pytest.approx(expected.dataset.time_ms.values, rel=1e-4)
    assert start.in_watts == expected.scenario.in_watts and left["lead"] != right["lead"]


@pytest.mark.parametrize("case", ["watts", "rate", "events"])
def test_an_edited_state_saves_as_a_file_with_the_same_numbers(case, tmp_path, capsys):
    start = own(*SCENARIOS[case])
    state = start.state.model_dump()
    state["nodes"][0] |= {"x": state["nodes"][0]["x"] + 31.5, "antennas": 3, "cap_db": 12.0}
    state["nodes"] += [
        {"name": name, "x": x, "y": -90.0, "antennas": 2, "cap_db": 15.0, "order": None}
        for name, x in (('T "new".1', -20.0), ("<R>", 45.0))
    ]
    state["links"].append(state["links"][0] | {"name": "é", "tx": 'T "new".1', "rx": "<R>"})
    state["sides"][1]["exact"] = True
    state |= {"placed": True, "pilots": 48, "speed_kmh": 5.0, "receiver": "estimated"}
    state = State.model_validate(state)
    for side, run in zip(state.sides, answer(start, state)["runs"], strict=True):
        (tmp_path / "saved.toml").write_text(saved(start, state, side), encoding="utf-8")
        assert bmac(capsys, "run", tmp_path / "saved.toml", "--out", tmp_path / "run.nc")[0] == 0
        assert_same(run, emulator.load_result(tmp_path / "run.nc"))


def test_placing_a_deployment_keeps_its_typical_link():
    start = own("cellular", {"topology.cells": 1})
    networks = [
        scenario_of(start, edited(start, placed=placed), start.state.sides[0]).network
        for placed in (False, True)
    ]
    before, after = ([n.gains[k.pair] for k in n.links.values()] for n in networks)
    assert before != after
    assert np.median(10 * np.log10(np.divide(after, before))) == pytest.approx(0, abs=0.06)


def test_removing_a_link_takes_its_events_and_gains():
    start = own("ic3", EVENTS | {"channel.gains_db": {"R3": {"T1": -3.0}, "R1": {"T2": -6.0}}})
    nodes = [node for node in start.state.nodes if node.name[1] != "3"]
    state = edited(start, nodes=nodes, links=start.state.links[:2])
    expected = SHORT | {"topology.users": 2, "channel.gains_db.R1.T2": -6.0, "trials": 1}
    assert_same(answer(start, state)["runs"][0], emulator.run("ic3", expected))


def test_a_side_that_cannot_run_leaves_the_other():
    start = starts()["rate"]
    sides = [{"protocol": "prd"}, {"protocol": "polite-rate"}]
    prd, polite = answer(start, edited(start, rounds=0.5, sides=sides))["runs"]
    assert "declines" in prd["error"] and len(polite["lead"]) == 1


def test_a_runaway_gets_the_warning_that_a_run_gets():
    start = starts()["selfish"]
    links = [link.model_dump() | {"target_bits": 16} for link in start.state.links]
    state = edited(start, links=links, rounds=4.5)
    result = emulator.run(scenario_of(start, state, state.sides[0]))
    warnings = answer(start, state)["runs"][0]["warnings"]
    assert warnings and warnings == result.dataset.attrs["warnings"].splitlines()


def test_a_plugin_from_the_command_line_can_be_chosen():
    plugins = plugins_in_files([ROOT / "examples/my_protocol.py"])
    start = own("ic3", {"training.protocol": "damped"}, plugins=plugins)
    expected = emulator.run("ic3", SHORT | {"trials": 1}, protocol=plugins[0])
    assert_same(answer(start, start.state)["runs"][0], expected)
    assert "--plugin" in saved(start, start.state, start.state.sides[0])
    assert "damped" in starts(None, tuple(plugins))["cap"].protocols


@pytest.mark.parametrize(
    ("name", "changes", "why"),
    [
        (REFERENCE / "interference.toml", {}, "its channels are given"),
        ("ic3", {"topology.users": 25}, "25 links, and the page takes at most 24"),
        ("ic3", {"topology.antennas": 17}, "17 antennas"),
        ("ic3", {"band.subbands": 4096, "training.rounds": 9.5}, "too much work"),
        ("ic3", {"radio.speed_kmh": 2000.0, "training.rounds": 99.5}, "too much work"),
        ("cellular", {"topology.cells": 1, "topology.redrop": True}, "new users"),
    ],
)
def test_a_scenario_that_cannot_open_says_why(name, changes, why):
    with pytest.raises(InputError, match=f"cannot open .*{why}"):
        own(name, changes)
