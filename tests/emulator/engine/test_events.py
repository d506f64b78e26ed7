"""Events, schedules and blocks, on two scalar links whose powers follow p = 1 + g·(the other's)."""

import numpy as np
import pytest

import emulator
from tests.support import pairs

GAIN = 0.25
SETTLED = 1 / (1 - GAIN)


def run(*events, **changes):
    settings = {"training.rounds": 29.5, "events": list(events)}
    settings |= {f"training.{key}": value for key, value in changes.items()}
    return emulator.run(pairs([[1, GAIN**0.5], [GAIN**0.5, 1]], [1, 1], settings))


def by_hand(powers, steps):
    found = [np.array(powers, dtype=float)]
    for _ in range(steps):
        found.append(1 + GAIN * found[-1][::-1])
    return np.array(found)


def test_a_link_joins_and_the_recovery_is_timed():
    result = run({"round": 10.5, "kind": "join", "link": "l2"})
    np.testing.assert_allclose(result.power[0, :10], [[1, 0]] * 10)
    assert result.met()[0, :10].all()
    # The newcomer's receiver has been listening, so it starts at the right power for l1's.
    expected = by_hand([1, 1 + GAIN], 19)
    np.testing.assert_allclose(result.power[0, 10:], expected)
    rates = np.log2(1 + expected / (1 + GAIN * expected[:, ::-1]))
    wait = np.flatnonzero(rates.min(axis=1) < 0.99).max() + 1
    assert wait > 0
    assert result.dataset["recovery_rounds"].item() == wait
    assert result.dataset["recovery_ms"].item() == pytest.approx(2.5 * wait)


def test_a_link_leaves():
    result = run({"round": 20.5, "kind": "leave", "link": "l2"})
    np.testing.assert_allclose(result.power[0, 20:22], [[SETTLED, 0], [1, 0]])
    assert result.dataset["target_bits"].values[19:21, 1].tolist() == [1, 0]
    assert result.dataset["recovery_rounds"].item() == 0


def test_a_link_that_left_comes_back():
    result = run(
        {"round": 3.5, "kind": "leave", "link": "l2"}, {"round": 6.5, "kind": "join", "link": "l2"}
    )
    assert (result.power[0, 3:6, 1] == 0).all()
    np.testing.assert_allclose(result.power[0, -1], SETTLED)


def test_a_target_changes():
    result = run({"round": 5.5, "kind": "target", "link": "l1", "target_bits": 2.0})
    expected = np.linalg.solve([[1, -3 * GAIN], [-GAIN, 1]], [3, 1])
    np.testing.assert_allclose(result.power[0, -1], expected, rtol=1e-6)
    np.testing.assert_allclose(result.rate_bits[0, -1], [2, 1], rtol=1e-6)


def test_an_infeasible_change_is_never_recovered_from():
    result = run({"round": 5.5, "kind": "target", "link": "l1", "target_bits": 5.0})
    assert result.dataset["recovery_rounds"].item() == np.inf
    assert result.summary()["events"][0]["recovered"] == 0


def test_a_transmitter_misses_a_half_round():
    result = run({"round": 15.5, "kind": "miss", "node": "T2"})
    np.testing.assert_allclose(result.power[0, 15], [SETTLED, 0])
    assert result.rate_bits[0, 15, 1] == 0
    assert result.power[0, 16, 0] == pytest.approx(1)
    np.testing.assert_allclose(result.power[0, -1], SETTLED, rtol=1e-6)


def test_a_receiver_misses_a_half_round_and_its_peer_carries_on():
    result = run({"round": 15.0, "kind": "miss", "node": "R2"})
    np.testing.assert_allclose(result.power[0, 14:], SETTLED, rtol=1e-6)


@pytest.mark.parametrize("node", ["T2", "R2"])
def test_a_node_fails_and_its_peer_gives_up(node):
    result = run({"round": 10.0, "kind": "fail", "node": node})
    assert (result.rate_bits[0, 10:, 1] == 0).all()
    np.testing.assert_allclose(result.power[0, 14:], [[1, 0]] * 16)
    assert np.isfinite(result.dataset["recovery_rounds"].item())


def test_a_peer_that_fails_is_noticed_through_noisy_pilots():
    events = [{"round": 3.0, "kind": "fail", "node": "R2"}]
    result = emulator.run("ic3", {"estimation.model": "pilot", "events": events, "trials": 30})
    assert (result.power[:, 2, 1] > 0).all()
    assert (result.power[:, 5:, 1] == 0).all()


def test_round_robin_updates_one_transmitter_at_a_time():
    expected = [np.ones(2)]
    for step in range(1, 30):
        powers = expected[-1].copy()
        powers[step % 2] = 1 + GAIN * powers[1 - step % 2]
        expected.append(powers)
    np.testing.assert_allclose(run(schedule="round-robin").power[0], expected)


def test_the_random_schedule_updates_with_its_probability():
    changes = {"training.schedule": "random", "training.update_probability": 0.3, "trials": 300}
    # Pilot noise makes every update move the power, even when no other node has moved.
    result = emulator.run("ic3", changes | {"estimation.model": "pilot"})
    moved = np.diff(result.power, axis=1) != 0
    assert moved.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.3 * 0.7 / moved.size))


def test_cold_blocks_start_afresh():
    np.testing.assert_allclose(run(rounds=2.5, blocks=2).power[0], [*by_hand([1, 1], 2)] * 2)


@pytest.mark.parametrize("name", ["ic3", "bmac5"])
def test_warm_blocks_on_a_still_channel_are_one_long_training(name):
    whole = emulator.run(name, {"trials": 3, "training.rounds": 5.5})
    changes = {"training.rounds": 1.5, "training.blocks": 3, "training.start": "warm"}
    np.testing.assert_allclose(emulator.run(name, {"trials": 3} | changes).power, whole.power)


def test_a_warm_start_tracks_a_slow_channel_better_than_a_cold_one():
    def rate_and_power(start):
        changes = {"training.rounds": 1.5, "training.blocks": 8, "training.start": start}
        result = emulator.run("ic3", changes | {"radio.speed_kmh": 0.3})
        return result.rate_bits[:, -1].min(axis=-1).mean(), result.power[:, -1].mean()

    warm, cold = rate_and_power("warm"), rate_and_power("cold")
    assert warm[0] > cold[0]
    assert warm[1] < cold[1]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"round": 1.5, "kind": "join", "link": "L2"}, r"events\.0\.link.*Did you mean 'l2'"),
        ({"round": 40.5, "kind": "fail", "node": "T1"}, r"events\.0\.round.*at most 29\.5"),
        ({"round": 2.0, "kind": "leave", "link": "l1"}, r"Use 2\.5"),
        ({"round": 2.5, "kind": "target", "link": "l1"}, "takes link and target_bits"),
    ],
)
def test_a_bad_event_is_refused(event, message):
    with pytest.raises(emulator.InputError, match=message):
        run(event)
