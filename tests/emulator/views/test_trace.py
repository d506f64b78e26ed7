"""What a replay records and says, against the run's result, closed forms and plain algebra."""

import math

import numpy as np
import pytest

import emulator
from emulator import Decision, InputError, Protocol, plots
from emulator.engine.plan import prepare
from emulator.views.replay.recording.trace import record
from emulator.views.replay.words.story import narrative
from tests.support import pairs

SHORT = {"trials": 3, "training.rounds": 2.5}
NOISY = {"estimation.model": "pilot", "estimation.pilot_length": 32}
EVENTS = [
    {"round": 1.5, "kind": "miss", "node": "T1"},
    {"round": 2.5, "kind": "join", "link": "l2"},
    {"round": 3, "kind": "fail", "node": "R3"},
    {"round": 4.5, "kind": "target", "link": "l1", "target_bits": 2},
]


def traced(source, overrides=None, trial=0, plugins=()):
    scenario = emulator.load_scenario(source, overrides, plugins=plugins)
    return record(prepare(scenario), trial, list(scenario.network.nodes))


def told(trace):
    parts = narrative(trace, list(trace.plan.scenario.network.nodes))
    return {part["round"]: part for part in parts}


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        NOISY | {"training.protocol": "max-sinr", "radio.speed_kmh": 30},
        NOISY | {"events": EVENTS, "training.rounds": 4.5, "training.schedule": "random"},
    ],
)
def test_a_replay_is_that_trial_of_each_protocols_run(overrides):
    replay = plots.replay("ic3", SHORT | overrides, trial=2)
    own = overrides.get("training.protocol", "prd")
    assert [trace.protocol for trace in replay.traces] == list(dict.fromkeys([own, "prd", "iwf"]))
    for trace in replay.traces:
        result = emulator.run("ic3", SHORT | overrides, protocol=trace.protocol)
        np.testing.assert_allclose(trace.power, result.power[2], rtol=1e-9)
        np.testing.assert_allclose(trace.rate_bits, result.rate_bits[2], rtol=1e-9)
        sent = [[step.sent[link].power for link in result.links] for step in trace.steps[1::2]]
        np.testing.assert_allclose(sent, result.power[2], rtol=1e-9)


def test_the_centralised_answer_is_for_that_trial_in_the_scenarios_unit():
    overrides = SHORT | {"channel.noise_power": 4.0}
    replay = plots.replay("mac4", overrides, trial=1)
    best = emulator.solve("mac4", overrides).power[1]
    np.testing.assert_allclose(replay.centralised_power, best, rtol=1e-5)


def test_infeasible_targets_have_no_centralised_answer():
    cross = math.sqrt(1.5)
    replay = plots.replay(pairs([[1, cross], [cross, 1]], [1, 1]))
    assert replay.centralised_power is None
    assert "finds the targets infeasible" in replay.html()


@pytest.mark.parametrize(
    ("cap", "level", "cap_level", "words"),
    [
        (5.0, 2.0, 3.125, "to level 2 with power 2.75, and expects 4 bits."),
        (1.75, 1.5, 1.5, "stopped by its cap, and expects 3.170 of the 4 bits it aims at."),
    ],
)
def test_the_vessel_of_a_diagonal_channel(cap, level, cap_level, words):
    trace = traced(
        pairs([[np.diag([2, 1])]], [4], {"nodes.T1.max_power": cap}), SHORT | {"trials": 1}
    )
    vessel = trace.steps[1].sent["l1"].vessel
    np.testing.assert_allclose(vessel.floors, [0.25, 1])
    np.testing.assert_allclose(vessel.depths, [level - 0.25, level - 1])
    assert (vessel.level, vessel.wanted_level) == pytest.approx((level, 2))
    assert vessel.cap_level == pytest.approx(cap_level)
    assert told(trace)[0.5]["nodes"]["T1"].endswith(words)


def test_the_price_is_what_the_other_links_receiver_sends_back():
    """R2 needs reverse power 3, and reaches T1 with gain 1/4: the price is 1 + 3/4."""
    trace = traced(pairs([[1, None], [0.5, 1]], [2, 2]), {"training.rounds": 1.5})
    first, second = (trace.steps[index].sent["l1"].vessel for index in (1, 3))
    assert (first.rule, second.rule) == ("plain", "polite")
    assert (second.prices[0], second.level) == pytest.approx((1.75, 7))


def test_a_link_that_disturbs_no_other_pays_no_price_though_its_node_has_links_that_do():
    """By DPC, no link hears the one that is encoded first."""
    sent = traced("bc4", SHORT).steps[-1].sent
    assert [each.vessel.rule for each in sent.values()] == ["plain", "polite", "polite", "polite"]


@pytest.mark.parametrize(("protocol", "rule"), [("prd", "polite"), ("iwf", "selfish")])
def test_a_vessel_holds_the_power_that_was_sent(protocol, rule):
    overrides = SHORT | NOISY | {"training.protocol": protocol, "nodes.T3.max_power": 3.0}
    trace = traced("bmac5", overrides)
    for step in trace.steps[3::2]:
        assert step.sent["l5"].at_cap
        for sent in step.sent.values():
            assert sent.vessel.rule == rule
            assert (sent.vessel.depths / sent.vessel.prices).sum() == pytest.approx(sent.power)


def test_a_protocol_that_claims_a_level_it_did_not_use_gets_no_vessel():
    class Flat(Protocol):
        name = "flat"

        def step(self, round, links):
            flat = np.broadcast_to(0.5 * np.eye(4), links[0].interference.shape)
            return [Decision(covariance=flat, water_level=np.ones(len(flat)))]

    trace = traced("ic3", SHORT | {"training.protocol": "flat"}, plugins=[Flat])
    assert all(sent.vessel is None for step in trace.steps for sent in step.sent.values())
    assert told(trace)[1.5]["nodes"]["T1"] == "sends power 2 on l1 in 4 beams."


def test_paths_are_the_true_signals_and_are_cancelled_as_the_coupling_says():
    scenario = emulator.load_scenario("bmac5", SHORT)
    trace, result, channels = traced(scenario), emulator.run(scenario), scenario.channels()
    links, names = scenario.network.links, list(scenario.network.links)
    coupling = scenario.network.coupling()
    for step, matrix in ((trace.steps[-1], coupling), (trace.steps[-2], coupling.T)):
        for link, heard in step.heard.items():
            assert len(heard.paths) == 4
            for path in heard.paths:
                assert path.cancelled == (not matrix[names.index(link), names.index(path.source)])
    for link, heard in trace.steps[-1].heard.items():
        for path in heard.paths:
            h = channels[links[link].rx, links[path.source].tx][0]
            arriving = np.trace(h @ result.covariance(path.source)[0] @ h.conj().T).real
            assert path.strength == pytest.approx(arriving / 4)


def test_listed_and_unlisted_paths_add_up_to_the_interference():
    trace = traced("ic3", {"topology.users": 12, "topology.target_bits": 1, "training.rounds": 1.5})
    for heard in (heard for step in trace.steps[1:] for heard in step.heard.values()):
        assert len(heard.paths) + heard.unlisted[0] == 11 and heard.unlisted[0]
        total = 1 + sum(path.strength for path in heard.paths) + heard.unlisted[1]
        assert heard.interference.truth.mean() == pytest.approx(total)


def test_estimates_are_the_nodes_own_and_differ_from_the_truth_only_with_pilots():
    exact, noisy = (traced("ic3", SHORT | more).steps[-1].heard["l2"] for more in ({}, NOISY))
    assert exact.channel.error == exact.interference.error == 0
    result = emulator.run("ic3", SHORT | NOISY)
    assert noisy.interference.error == pytest.approx(result.dataset["interference_error"][0, -1, 1])
    assert not np.allclose(noisy.channel.estimate, noisy.channel.truth, rtol=1e-3)


@pytest.mark.parametrize("model", [{}, NOISY])
def test_events_are_told_as_they_happen(model):
    story = told(traced("ic3", model | {"events": EVENTS, "training.rounds": 5.5}))
    for round, node, words in [
        (0.5, "T2", "leaves l2 alone, as it is off"),
        (1.5, "T1", "misses this half-round"),
        (1.5, "R1", "keeps l1's earlier channel, where the true rate of 0.000 misses"),
        (2, "R2", "knows no channel to T2"),
        (2.5, "T2", "of l2's 4 modes"),
        (3, "R3", "has failed"),
        (3, "T3", "keeps l3's earlier channel"),
        (4, "T3", "hears no channel from R3"),
        (4.5, "T3", "knows no channel to R3"),
        (4.5, "T1", "expects 2 bits"),
        (5.5, "R3", "has failed"),
    ]:
        assert words in story[round]["nodes"][node], (round, node)
    assert story[2.5]["heading"].endswith("Link l2 joins.")
    owed = [story[round]["score"].split()[2] for round in (0.5, 2.5, 3.5)]
    assert owed == ["2", "3", "2"]


def test_only_a_node_out_of_turn_is_said_to_repeat_itself():
    trace = traced("ic3", {"training.schedule": "round-robin", "training.rounds": 4.5})
    for row in range(1, 5):
        acts = [sent.act for sent in trace.steps[2 * row + 1].sent.values()]
        assert acts == ["filled" if place == row % 3 else "held" for place in range(3)]


@pytest.mark.parametrize(("start", "words"), [("cold", "sends plain pilots"), ("warm", "fills")])
def test_a_new_block(start, words):
    part = told(traced("ic3", SHORT | {"training.blocks": 2, "training.start": start}))[3]
    assert part["heading"].startswith("A new block") and part["nodes"]["R1"].startswith(words)


def test_dead_links_zero_targets_and_runaway_power():
    story = told(traced(pairs([[0, None], [None, 1]], [1, 0]), {"training.rounds": 0.5}))
    assert story[0.5]["nodes"]["T1"].startswith("knows no channel")
    assert story[0.5]["nodes"]["T2"] == "sends no signal on l2, whose target is 0."
    assert story[0.5]["score"] == "0 of 1 target met, total power 0"
    story = told(traced(pairs([[1, 100], [100, 1]], [4, 4]), {"training.rounds": 4.5}))
    assert "120 dB SNR ceiling" in story[4.5]["nodes"]["T1"]


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        ({}, {"trial": 100}, "at most 99"),
        ({}, {"trial": -1}, "no trial -1"),
        ({}, {"nodes": ["T11"]}, "Did you mean 'T1'"),
        ({"training.rounds": 1000.5}, {}, "at most 999.5 rounds"),
        (
            {"training.rounds": 999.5, "topology.users": 5},
            {"nodes": [f"{side}{k}" for side in "TR" for k in range(1, 6)]},
            "Name fewer nodes",
        ),
    ],
)
def test_what_cannot_be_replayed_is_refused_with_a_fix(overrides, options, message):
    with pytest.raises(InputError, match=message):
        plots.replay("ic3", overrides, **options)
