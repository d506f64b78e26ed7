"""Published deployments: base stations in Melbourne, and a backhaul graph of Florence."""

import math

import networkx as nx
import pytest

import emulator
from tests.channels.deployment.sites import gains_db, positions
from tests.support import sample_data


def test_melbourne():
    table = {"kind": "positions", "file": str(sample_data() / "positions_melbourne_bs.csv")}
    scenario = emulator.load_scenario({"topology": table | {"users_per_cell": 1}})
    places = positions(scenario)
    assert len(scenario.network.transmitters) == 125
    assert math.dist(places["B1"], places["B2"]) == pytest.approx(1950, rel=0.005)
    assert emulator.run(scenario).met()[0, -1].mean() > 0.95


def test_florence():
    path = sample_data() / "topology_florence_iab.graphml"
    table = {"kind": "graphml", "file": str(path), "edge_gain_db": "pathloss"}
    scenario = emulator.load_scenario({"topology": table | {"stations": {"iab_type": "gnb"}}})
    graph = nx.read_graphml(path)
    assert len(scenario.network.links) == 22
    for pair, gain_db in gains_db(scenario).items():
        assert graph.edges[pair]["distance"] > 0
        assert gain_db == pytest.approx(graph.edges[pair]["pathloss"])
    assert emulator.run(scenario).met()[0, -1].mean() > 0.95
