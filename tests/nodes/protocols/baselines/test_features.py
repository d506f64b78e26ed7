"""Every baseline with the emulator's other features."""

import numpy as np
import pytest

import emulator
from tests.nodes.protocols.baselines.cases import BASELINES, CELLS, PILOTS, pairs, sum_rates
from tests.support import bmac

pytestmark = pytest.mark.parametrize("protocol", BASELINES)
PAIRS = pairs(antennas=3, streams=1) | {"trials": 4}


def test_it_declines_the_power_objective(protocol):
    with pytest.raises(emulator.InputError, match=r"declines.*sum-rate.*objective\.kind"):
        emulator.run("ic3", protocol=protocol)


@pytest.mark.parametrize("first", ["dft", "strongest"])
def test_round_one_half_shares_the_cap_over_the_first_beams(protocol, first):
    changes = {"trials": 2, "training.rounds": 0.5, "training.first_beams": first}
    scenario = emulator.load_scenario(CELLS, changes | {"links.l1.streams": 2})
    result = emulator.run(scenario, protocol=protocol)
    np.testing.assert_allclose(result.power[:, 0, :3], [[200 / 3, 100 / 3, 50]] * 2)
    for found, channel in zip(
        result.covariance("l1"), scenario.channels()["U1", "B1"], strict=True
    ):
        basis = np.fft.fft(np.eye(4)) / 2 if first == "dft" else np.linalg.svd(channel)[2].conj().T
        np.testing.assert_allclose(found, basis[:, :2] @ basis[:, :2].conj().T * 100 / 3, atol=1e-9)


def test_a_flat_band_gives_the_flat_result(protocol):
    changes = {"training.rounds": 3.5, "objective.kind": "proportional-fair"}
    flat = emulator.load_scenario(PAIRS, changes)
    wide = {pair: np.repeat(h[:, None], 3, axis=1) for pair, h in flat.channels().items()}
    repeated = emulator.load_scenario(PAIRS, changes, channels=wide)
    np.testing.assert_allclose(sum_rates(repeated, protocol), sum_rates(flat, protocol), rtol=1e-5)


def test_warm_blocks_carry_on_where_they_left_off(protocol):
    warm = {"training.rounds": 1.5, "training.blocks": 2, "training.start": "warm"}
    straight = sum_rates(PAIRS, protocol, {"training.rounds": 3.5})
    np.testing.assert_allclose(sum_rates(PAIRS, protocol, warm), straight, rtol=1e-9)


@pytest.mark.parametrize(("model", "schedule"), [({}, "round-robin"), (PILOTS, "simultaneous")])
def test_links_join_and_leave_and_come_back_from_misses(protocol, model, schedule):
    events = [
        {"round": 1.5, "kind": "join", "link": "l3"},
        {"round": 2.5, "kind": "leave", "link": "l2"},
        *({"round": at, "kind": "miss", "node": "T1"} for at in (1.5, 2.5, 3.5)),
        *({"round": at, "kind": "miss", "node": "R3"} for at in (5, 6)),
    ]
    changes = model | {"events": events, "training.rounds": 12.5, "training.schedule": schedule}
    result = emulator.run(PAIRS, changes, protocol=protocol)
    assert not result.power[:, 0, 2].any()
    assert not result.power[:, 2:, 1].any()
    assert (result.rate_bits[:, -1, [0, 2]] > 1).all()


@pytest.mark.parametrize("schedule", ["simultaneous", "random"])
def test_a_link_starts_although_its_receiver_missed_the_first_rounds(protocol, schedule):
    events = [{"round": at, "kind": "miss", "node": "R1"} for at in (0.5, 1, 1.5, 2)]
    changes = {"events": events, "training.rounds": 14.5, "training.schedule": schedule}
    assert (emulator.run(PAIRS, changes, protocol=protocol).rate_bits[:, -1, 0] > 1).all()


def test_one_missed_half_round_does_not_silence_a_link(protocol):
    events = [{"round": 3, "kind": "miss", "node": "R1"}]
    rates = emulator.run(PAIRS, {"events": events, "training.rounds": 3.5}, protocol=protocol)
    assert (rates.power[:, 3, 0] > 0.3 * rates.power[:, 2, 0]).all()


@pytest.mark.parametrize("scenario", ["mac4", "bc4"])
def test_the_real_receiver_nears_the_ideal_one_on_long_pilots(protocol, scenario):
    changes = PILOTS | {"objective.kind": "sum-rate", "trials": 3, "training.rounds": 4.5}
    changes |= {"estimation.pilot_length": 512, "topology.streams": 1}
    changes |= {"topology.tx_max_power_db": 10}
    ideal, real = (
        sum_rates(scenario, protocol, changes | {"scoring.receiver": receiver})[:, -1]
        for receiver in ("ideal", "estimated")
    )
    assert (real < ideal).all()
    # Costa's factor is set through the reverse beams, which min-leakage does not aim.
    if (protocol, scenario) != ("min-leakage", "bc4"):
        assert real.mean() > 0.9 * ideal.mean()


def test_far_apart_pairs_can_reuse_pilots(protocol):
    scenario = pairs(6, streams=1, power_db=10) | {"channel": {"cross_gain_db": -40}, "trials": 4}
    changes = PILOTS | {"training.rounds": 2.5, "estimation.pilot_length": 5}
    reused = sum_rates(scenario, protocol, changes | {"estimation.pilot_reuse": True})
    own = sum_rates(scenario, protocol, changes | {"estimation.pilot_length": 12})
    assert reused[:, -1].mean() > 0.75 * own[:, -1].mean()


def test_the_replay_tells_its_story(protocol, capsys):
    common = [CELLS, "--set", f"training.protocol={protocol}", "--set", "training.rounds=1.5"]
    common += ["--set", "trials=1", "--set", "estimation.model=pilot"]
    status, story, errors = bmac(capsys, "run", *common, "--explain", "--node", "U1")
    assert status == 0, errors
    story = " ".join(story.split())
    assert "has no pilots to send" in story
    assert "measures interference plus noise" in story
    assert ("feeds back 1 number" in story) == protocol.startswith("wmmse")
    assert "no channel" not in story
