"""Scenarios as people write and save them."""

import networkx as nx
import numpy as np
import pytest

import emulator

CLEAN = """\
seed = 3
trials = 2

[nodes."Émetteur 1"]
antennas = 2

[nodes.X]
antennas = 2

[links.a]
tx = "Émetteur 1"
rx = "X"
target_bits = 1.5

[estimation]
model = "pilot"
"""


def saved(tmp_path, content):
    path = tmp_path / "dossier été" / "my scenario.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(CLEAN.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(CLEAN.encode("utf-16"), id="UTF-16"),
        pytest.param(CLEAN.encode("utf-16-be"), id="UTF-16 without a mark"),
        pytest.param(CLEAN.replace("\n", "\r\n").encode(), id="CRLF"),
        pytest.param(CLEAN.replace("\n", "\r").encode(), id="CR"),
        pytest.param(CLEAN.replace("É", "E\u0301", 1).encode(), id="a decomposed accent"),
        pytest.param(CLEAN.replace(" = ", "\u00a0=\u00a0").encode(), id="no-break spaces"),
        pytest.param(
            CLEAN.replace("[nodes", "[Nodes").replace('model = "pilot', 'MODEL = "Pilot').encode(),
            id="other letter case",
        ),
    ],
)
def test_other_ways_of_saving_give_the_same_result(tmp_path, content):
    clean = emulator.run(saved(tmp_path, CLEAN.encode()))
    np.testing.assert_array_equal(emulator.run(saved(tmp_path, content)).power, clean.power)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 4.*code page"),
        (CLEAN.replace("1.5", "1,5").encode(), "line 13.*Decimals need a point"),
        (CLEAN.replace('"X"', "“X”").encode(), "line 12.*straight quotes"),
        (CLEAN.replace("target_bits", "target").encode(), "links.a.target.*'target_bits'"),
        (CLEAN.replace("1.5", '"1.5 bits"').encode(), "target_bits.*without quotes or a unit"),
        (CLEAN.encode()[:70], "my scenario.toml"),
        (b"", "links: there are none"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, content, message):
    with pytest.raises(emulator.InputError, match=message):
        emulator.load_scenario(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel.direct_gain_db": -140.0}, "noise was left at 1"),
        ({"topology.max_power_dbm": 23.0}, "given in dBm"),
        ({"channel.noise_dbm": -90.0}, "no path loss"),
        ({"channel.noise_power": 1e9}, "share a unit"),
    ],
)
def test_likely_unit_mistakes_are_warned_of(changes, message):
    base = {"topology": {"kind": "interference", "max_power": 100.0}}
    assert emulator.load_scenario(base).warnings == ()
    with pytest.warns(emulator.ScenarioWarning, match=message) as caught:
        result = emulator.run(base, changes)
    assert caught[0].filename == __file__
    assert message in result.summary()["warnings"][0]


def test_a_graph_and_arrays_make_a_scenario():
    graph = nx.DiGraph([(1, 3, {"target_bits": 1}), (2, 4, {"target_bits": 1}), (2, 3), (1, 4)])
    nx.set_node_attributes(graph, 1, "antennas")
    channels = {(3, 1): [[1]], (4, 2): [[1]], (3, 2): [[0.5]], (4, 1): [[0.25]]}
    scenario = emulator.scenario_from_graph(graph, {"training.rounds": 29.5}, channels=channels)
    np.testing.assert_allclose(emulator.run(scenario).power[0, -1], [1.269841, 1.079365], atol=1e-6)


def test_a_graphs_gains_scale_its_pairs_and_a_missing_edge_couples_nothing():
    graph = nx.DiGraph([("A", "X", {"target_bits": 1}), ("B", "Y", {"target_bits": 1})])
    nx.set_node_attributes(graph, 2, "antennas")
    graph.add_edge("A", "Y")
    plain = emulator.scenario_from_graph(graph)
    graph.edges["A", "Y"]["gain_db"] = -20
    weak = emulator.scenario_from_graph(graph)
    assert set(weak.channels()) == {("X", "A"), ("Y", "B"), ("Y", "A")}
    np.testing.assert_allclose(weak.channels()["Y", "A"], 0.1 * plain.channels()["Y", "A"])
    np.testing.assert_allclose(emulator.run(weak).rate_bits[..., 0], 1)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("ic3", ["011", "101", "110"]),
        ("mac4", ["0111", "0011", "0001", "0000"]),
        ("bc4", ["0111", "0011", "0001", "0000"]),
        ("itree", ["0111", "0011", "0001", "0000"]),
        ("x2", ["0111", "1011", "0101", "1010"]),
        ("bmac5", ["00111", "10111", "10011", "10001", "11100"]),
    ],
)
def test_the_coupling_matrix_follows_from_the_orders(name, rows):
    coupling = emulator.load_scenario(name).network.coupling()
    assert ["".join(map(str, row)) for row in coupling] == rows


def test_a_scenario_file_never_runs_code(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for name in ("mine", "mine.py", str(tmp_path / "mine.py"), "mine:Rule"):
        (tmp_path / "s.toml").write_text(f"{CLEAN}[training]\nprotocol = '{name}'\n", "utf-8")
        with pytest.raises(emulator.InputError, match="--plugin"):
            emulator.run(tmp_path / "s.toml")
    assert not (tmp_path / "ran").exists()
