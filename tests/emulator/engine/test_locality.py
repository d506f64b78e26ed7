"""A node cannot cheat, and nothing depends on the order or company in which things are run."""

import copy
import gc
import types

import networkx as nx
import numpy as np
import pytest
import simpy

import emulator
from channels.network import Network
from channels.propagation.air import Air
from channels.propagation.true_channels import Propagation
from emulator.engine.reception.exchange import Exchange
from nodes.radio import Radio
from tests.support import reference, watched

MODELS = ["exact", "pilot"]
CODE = (type, types.ModuleType, types.FunctionType, types.BuiltinFunctionType)


def reachable(root):
    """Return every object that `root` leads to, through closures too, short of classes."""
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) in found:
            continue
        found[id(item)] = item
        if isinstance(item, types.FunctionType):
            waiting += [cell.cell_contents for cell in item.__closure__ or ()]
        elif isinstance(item, np.ndarray):
            waiting.append(item.base)
        elif not isinstance(item, CODE):
            waiting += gc.get_referents(item)
    return list(found.values())


def leaks(radio, snapshot):
    """Return what a node can reach but must not."""
    found = []
    for item in reachable(radio):
        forbidden = (simpy.Environment, simpy.Event, Air, Propagation, Network, emulator.Scenario)
        if isinstance(item, forbidden) or (isinstance(item, Radio) and item is not radio):
            found.append(type(item).__name__)
        if any(item is port for name, port in snapshot.ports.items() if name != name_of(radio)):
            found.append("another port")
        if not isinstance(item, np.ndarray):
            continue
        for pair, channel in snapshot.air.channels.items():
            # An exact measurement of plain pilots equals the node's own data link, as it should.
            own = name_of(radio) in pair and pair in data_pairs(snapshot)
            own = own and radio.settings.info.snapshots is None
            if np.may_share_memory(item, channel) or (not own and is_copy(item, channel)):
                found.append(f"channel {pair}")
    return found


def name_of(radio):
    return radio.settings.info.name


def data_pairs(snapshot):
    direction = snapshot.air.direction
    return {(direction.hearer[link], direction.sender[link]) for link in direction.sender}


def is_copy(array, channel):
    forms = (channel, channel.conj(), channel.swapaxes(1, 2), channel.conj().swapaxes(1, 2))
    return any(array.shape == form.shape and np.allclose(array, form) for form in forms)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("protocol", ["prd", "prd-plus", "iwf", "max-sinr", "wmmse", "direct-ls"])
def test_nothing_reachable_from_a_node_holds_a_true_channel_or_another_node(model, protocol):
    found = []

    def search(snapshot):
        found.append(
            [leak for radio in snapshot.radios.values() for leak in leaks(radio, snapshot)]
        )

    changes = {"trials": 2, "training.rounds": 1.5, "estimation.model": model}
    if protocol in ("wmmse", "direct-ls"):
        changes |= {f"nodes.T{node}.max_power": 30.0 for node in (1, 2, 3)}
        changes |= {"objective.kind": "sum-rate"}
    watched("bmac5", search, changes | {"training.protocol": protocol})
    assert found == [[]] * 4


@pytest.mark.parametrize("model", MODELS)
def test_a_nodes_coder_or_decoder_reaches_no_more_than_its_radio(model, monkeypatch):
    exchanges, found, build = [], [], Exchange.__init__
    monkeypatch.setattr(Exchange, "__init__", lambda *a: exchanges.append(a[0]) or build(*a))

    def search(snapshot):
        (exchange,) = exchanges
        for name, end in (exchange.encoders | exchange.decoders).items():
            # Hanging it on its radio brings it into the search.
            radio = snapshot.radios[name]
            radio.end = end
            others = {id(port) for other, port in exchange.ports.items() if other != name}
            found.append(leaks(radio, snapshot) + list(others & set(map(id, reachable(end)))))

    changes = {"trials": 2, "training.rounds": 0.5, "training.blocks": 2, "radio.speed_kmh": 10.0}
    watched("bmac5", search, changes | {"estimation.model": model, "scoring.receiver": "estimated"})
    assert found == [[]] * 24


def test_costas_factor_follows_what_the_transmitter_measured_and_not_the_truth():
    """Calibration error changes only the way back. Fixed beams leave the way out as it was."""

    class Fixed(emulator.Protocol):
        name = "fixed"

        def step(self, round, links):
            ones = np.ones_like(links[0].interference[..., :1])
            return [emulator.Decision(beams=ones) for _ in links]

    changes = {"trials": 3, "training.rounds": 0.5, "scoring.receiver": "estimated"}
    true, misled = (
        emulator.run(
            "bc4", changes | {"radio.calibration_error_degrees": x}, protocol=Fixed
        ).dataset
        for x in (0.0, 20.0)
    )
    np.testing.assert_array_equal(misled["ideal_rate_bits"], true["ideal_rate_bits"])
    np.testing.assert_allclose(misled["rate_bits"][..., 0], true["rate_bits"][..., 0])
    assert (misled["rate_bits"][..., 1:] < true["rate_bits"][..., 1:] - 1e-6).all()


@pytest.mark.parametrize(
    "loot",
    [
        lambda snapshot: snapshot.radios["T2"],
        lambda snapshot: snapshot.ports["R2"],
        lambda snapshot: snapshot.air.channels["R2", "T1"][:, 0],
        lambda snapshot: snapshot.air.channels["R2", "T1"].conj(),
        lambda snapshot: lambda: snapshot.air,
    ],
)
def test_the_search_finds_what_is_planted(loot):
    found = []

    def plant(snapshot):
        if snapshot.half_round.forward:
            snapshot.radios["T1"].protocol.hidden = {"deep": [loot(snapshot)]}
            found.extend(leaks(snapshot.radios["T1"], snapshot))

    watched("ic3", plant, {"trials": 2, "training.rounds": 0.5})
    assert found


def chain(channels, model, protocol):
    """Return five pairs in a row, in which each receiver hears only the next pairs over."""
    graph = nx.DiGraph((tx, rx) for rx, tx in channels)
    nx.set_node_attributes(graph, 2, "antennas")
    for i in range(5):
        graph.edges[f"T{i}", f"R{i}"]["target_bits"] = 2.0
    changes = {"training.rounds": 4.5, "estimation.model": model, "estimation.pilot_power": 30.0}
    if protocol == "wmmse":
        nx.set_node_attributes(graph, 30.0, "max_power")
        changes |= {"objective.kind": "sum-rate", "training.protocol": protocol}
    return emulator.scenario_from_graph(graph, changes, channels=channels), graph


def sent_by_half_round(scenario):
    steps = []

    def note(snapshot):
        senders = snapshot.air.direction.sent_by
        steps.append({node: snapshot.radios[node].sent[0].beams.copy() for node in senders})

    watched(scenario, note)
    return steps


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("protocol", ["prd", "wmmse"])
def test_a_far_change_spreads_one_hop_in_each_half_round(model, protocol):
    random = np.random.default_rng(3)
    channels = {
        (f"R{i}", f"T{j}"): (random.normal(size=(2, 2, 2)) @ [1, 1j]) * (1 if i == j else 0.5)
        for i in range(5)
        for j in range(5)
        if abs(i - j) <= 1
    }
    scenario, graph = chain(channels, model, protocol)
    changed, _ = chain(channels | {("R0", "T1"): 2 * channels["R0", "T1"]}, model, protocol)
    before, after = sent_by_half_round(scenario), sent_by_half_round(changed)
    # R0 first hears the changed channel in half-round 1, and so acts on it in half-round 2.
    hops = nx.shortest_path_length(graph.to_undirected(), "R0")
    for index, (old, new) in enumerate(zip(before, after, strict=True)):
        for node in old:
            same = np.allclose(old[node], new[node], rtol=0, atol=1e-12)
            assert same == (index < 2 + hops[node]), (node, index)


class Gossip(emulator.Protocol):
    """Sends no pilots. Each node passes on its own number, plus 100 times what it was last told."""

    name = "gossip"
    signalling = emulator.Signalling(forward=[emulator.Feedback()], reverse=[emulator.Feedback()])

    def step(self, round, links):
        own = int(self.node.name[1:]) + 10 * self.node.is_transmitter
        return [
            emulator.Decision(beams=0 * link.sent, feedback=own + 100 * link.feedback)
            for link in links
        ]


@pytest.mark.parametrize("model", MODELS)
def test_feedback_reaches_the_peer_alone_one_half_round_later_and_as_a_copy(model):
    told = []

    def note(snapshot):
        direction = snapshot.air.direction
        told.append({n: snapshot.radios[n].links[0].message.numbers[0, 0] for n in snapshot.radios})
        for link, node in direction.hearer.items():
            sent = snapshot.ports[direction.sender[link]].sent_feedback.values()
            held = [item for item in reachable(snapshot.radios[node]) if type(item) is np.ndarray]
            assert not any(np.may_share_memory(a, b) for a in sent for b in held)
            assert set(snapshot.ports[node].heard_feedback) <= {link}

    changes = {"trials": 2, "training.rounds": 1.5, "estimation.model": model}
    changes |= {"training.protocol": "gossip"}
    watched(emulator.load_scenario("ic3", changes, plugins=[Gossip]), note)
    assert [step["R2"] for step in told] == [0, 12, 12, 12_02_12]
    assert [step["T2"] for step in told] == [0, 0, 12_02, 12_02]
    assert told[-1]["R3"] == 13_03_13


def shuffled(scenario):
    tables = copy.deepcopy(dict(scenario.recipe.tables))
    for table in ("nodes", "links"):
        tables[table] = dict(reversed(tables[table].items()))
    return emulator.load_scenario(tables)


IMPAIRED = {
    "trials": 3,
    "training.rounds": 3.5,
    "training.schedule": "random",
    "radio.speed_kmh": 3.0,
    "radio.calibration_error_db": 0.3,
    "scoring.receiver": "estimated",
}


@pytest.mark.parametrize("model", MODELS)
def test_the_order_in_which_nodes_are_created_changes_nothing(model):
    changes = IMPAIRED | {"estimation.model": model, "channel.file": None}
    scenario, _ = reference("five_links_capped", changes)
    first, second = emulator.run(scenario), emulator.run(shuffled(scenario))
    assert second.links == first.links[::-1]
    np.testing.assert_array_equal(second.power[..., ::-1], first.power)
    np.testing.assert_array_equal(second.rate_bits[..., ::-1], first.rate_bits)


def test_a_trial_does_not_depend_on_how_many_are_run():
    changes = IMPAIRED | {"estimation.model": "pilot"}
    few, many = (emulator.run("bmac5", changes | {"trials": count}) for count in (2, 7))
    np.testing.assert_allclose(many.power[:2], few.power, rtol=1e-12)
    assert len(set(many.power[:, -1, 0])) == 7


def test_other_settings_leave_the_channels_alone():
    plain = emulator.load_scenario("ic3", {"trials": 3}).channels()
    other = emulator.load_scenario("ic3", IMPAIRED | {"estimation.model": "pilot"}).channels()
    reseeded = emulator.load_scenario("ic3", {"trials": 3, "seed": 2}).channels()
    for pair, channel in plain.items():
        np.testing.assert_array_equal(other[pair], channel)
        assert not np.allclose(reseeded[pair], channel)
