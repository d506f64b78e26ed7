"""Networks from GraphML files."""

import networkx as nx
import pytest

import emulator
from tests.channels.deployment.sites import PLAIN, from_file, gains_db, positions

PLACES = {"Opéra": (0, 0), "Gare Nord": (900.5, 0), "Zoë": (100, 0), "u2": (800, 60)}
LOSSES = {
    ("Zoë", "Opéra"): 80.5,
    ("u2", "Opéra"): 95.25,
    ("u2", "Gare Nord"): 85.0,
    ("Zoë", "Gare Nord"): 99.0,
}
KEYS = {"stations": {"mast": True}, "edge_loss_db": "loss"}


def graphml(losses=LOSSES, kind=nx.Graph):
    graph = kind()
    for number, (name, (x, y)) in enumerate(PLACES.items()):
        graph.add_node(name, mast=number < 2, x=float(x), y=float(y))
    graph.add_weighted_edges_from([(*ends, loss) for ends, loss in losses.items()], "loss")
    text = "\n".join(nx.generate_graphml(graph))
    return text.replace("&#233;", "é").replace("&#235;", "ë")


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{CLEAN}'


CLEAN = graphml()
SAME = {
    "clean": CLEAN,
    "byte-order mark": declared("UTF-8").encode("utf-8-sig"),
    "UTF-16": declared("UTF-16").encode("utf-16"),
    "UTF-16 that still says UTF-8": declared("UTF-8").encode("utf-16"),
    "UTF-8 that still says UTF-16": declared("UTF-16"),
    "declared code page": declared("windows-1252").encode("cp1252"),
    "CRLF and a blank first line": "\r\n" + declared("UTF-8").replace("\n", "\r\n"),
    "no namespace": "<graphml>" + CLEAN.partition(">")[2],
    "letter case": CLEAN.replace('"loss"', '"Loss"').replace("True", "true"),
    "decimal commas": CLEAN.replace("80.5", "80,5").replace("95.25", "95,25"),
    "padded values": CLEAN.replace("80.5", "\n  80.5 dB\n"),
}
REFUSED = {
    "line \\d+: it is not UTF-8": declared("UTF-8").encode("cp1252"),
    "cut off or is not valid XML": CLEAN[:-30],
    "it is empty": "",
    "declares XML entities": '<!DOCTYPE graphml [<!ENTITY a "80.5">]>' + CLEAN,
    "there is no node 'u3'": CLEAN.replace('target="u2"', 'target="u3"'),
    "loss is 'high'": CLEAN.replace("80.5", "high"),
    "would amplify.*edge_gain_db": CLEAN.replace("80.5", "-80.5"),
    "past the limit of 400 dB": CLEAN.replace("80.5", "1e8"),
    "the file has no 'loss'. Did you mean 'losses'": CLEAN.replace('"loss"', '"losses"'),
    "joins 'u2' to a station": graphml({("Zoë", "Opéra"): 80.0}),
    "given twice": graphml(LOSSES | {("Opéra", "Zoë"): 70.0}, nx.MultiGraph),
    "two of its fields are called 'loss'": CLEAN.replace(
        "80.5</data>", '80.5</data><data key="Loss">70</data>'
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_as_a_clean_file(tmp_path, form):
    scenario = from_file(tmp_path / "g.graphml", SAME[form], **KEYS)
    assert gains_db(scenario) == pytest.approx({pair: -loss for pair, loss in LOSSES.items()})
    served = [link.pair for link in scenario.network.links.values()]
    assert served == [("Zoë", "Opéra"), ("u2", "Gare Nord")]


@pytest.mark.parametrize("words", REFUSED)
def test_a_message_names_the_cause(tmp_path, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "g.graphml", REFUSED[words], **KEYS)


def test_edges_do_not_say_who_serves_whom(tmp_path):
    with pytest.raises(emulator.InputError, match=r"topology\.stations: edges are couplings"):
        from_file(tmp_path / "g.graphml", CLEAN, edge_loss_db="loss")


def test_a_loss_of_zero_is_a_placeholder(tmp_path):
    text = graphml(LOSSES | {("Zoë", "Gare Nord"): 0.0})
    scenario = from_file(tmp_path / "g.graphml", text, **KEYS)
    assert ("Zoë", "Gare Nord") not in scenario.network.gains
    assert "placeholders" in scenario.warnings[0]


def test_the_edge_along_the_data_wins(tmp_path):
    text = graphml(LOSSES | {("Opéra", "Zoë"): 77.0}, nx.DiGraph)
    down, up = (
        gains_db(from_file(tmp_path / "g.graphml", text, direction=direction, **KEYS))
        for direction in ("downlink", "uplink")
    )
    assert (down["Zoë", "Opéra"], up["Opéra", "Zoë"]) == pytest.approx((-77, -80.5))


def test_positions_give_the_gains_unless_an_attribute_is_named(tmp_path):
    scenario = from_file(tmp_path / "g.graphml", CLEAN, stations=KEYS["stations"], **PLAIN)
    assert positions(scenario) == PLACES
    assert gains_db(scenario)["Zoë", "Opéra"] == pytest.approx(-83.138, abs=2e-3)
    assert "4 edges" in scenario.warnings[-1]
