"""Small inputs whose answers can be worked out by hand, through the emulator."""

import numpy as np
import pytest

import emulator
from emulator.results.misses import Misses
from tests.support import pairs

LONG = {"training.rounds": 99.5}


def causes(result):
    return {miss["link"]: miss["cause"] for miss in result.summary()["misses"]}


def assert_finite(result):
    for name in ("power", "rate_bits", "water_level", "covariance", "net_rate_bits"):
        assert np.isfinite(result.dataset[name].values).all(), name


@pytest.mark.parametrize(
    ("channel", "bits", "covariance"),
    [
        pytest.param([[1]], 2, [[3]], id="targets are bits, not nats"),
        pytest.param([[1, 1], [1, 1]], 2, np.full((2, 2), 0.375), id="rank one"),
        pytest.param(np.diag([2, 0.1]), 2, np.diag([0.75, 0]), id="a dry mode"),
        pytest.param([[1, 1j]], 1, [[0.25, 0.25j], [-0.25j, 0.25]], id="no stray conjugate"),
        pytest.param([[0, 2], [0, 0]], 2, np.diag([0, 0.75]), id="no stray transpose"),
    ],
)
def test_one_link(channel, bits, covariance):
    result = emulator.run(pairs([[channel]], [bits]))
    np.testing.assert_allclose(result.covariance("l1")[0], covariance, atol=1e-12)
    np.testing.assert_allclose(result.power, np.trace(covariance).real)
    np.testing.assert_allclose(result.rate_bits, bits)


@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_physical_scale_needs_no_absolute_epsilon(dtype):
    channel = (1e-7 * np.diag([2, 1])).astype(dtype)
    result = emulator.run(pairs([[channel]], [4], {"channel.noise_power": 1e-14}))
    np.testing.assert_allclose(result.covariance("l1")[0], np.diag([1.75, 1]), atol=1e-6)
    np.testing.assert_allclose(result.rate_bits, 4)


def test_noise_in_dbm_makes_powers_watts():
    result = emulator.run(pairs([[1e-5]], [2], {"channel.noise_dbm": -90}))
    summary = result.summary()
    np.testing.assert_allclose(result.power, 0.03)
    assert summary["power_unit"] == "dBm"
    assert summary["links"][0]["mean_power_db"] == pytest.approx(14.77, abs=0.005)


def test_a_negative_linear_noise_is_refused():
    with pytest.raises(emulator.InputError, match=r"channel\.noise_power.*_dbm"):
        pairs([[1e-5]], [2], {"channel.noise_power": -90})


@pytest.mark.parametrize("cross", [None, 0.0])
def test_a_zero_channel_is_named_and_spoils_nothing(cross):
    result = emulator.run(pairs([[1, cross], [cross, 0]], [1, 1]))
    assert_finite(result)
    np.testing.assert_allclose(result.power[0, -1], [1, 0])
    np.testing.assert_allclose(result.rate_bits[0, -1], [1, 0])
    assert causes(result) == {"l2": "zero_channel"}


@pytest.mark.parametrize("covariance", ["sample", "floor", "loading", "structured"])
def test_a_zero_channel_gives_no_nan_with_pilots(covariance):
    changes = {"estimation.model": "pilot", "estimation.covariance": covariance}
    result = emulator.run(pairs([[1, 0], [0, 0]], [1, 1], changes))
    assert_finite(result)
    assert causes(result)["l2"] == "zero_channel"


def test_a_zero_target_is_met_with_no_power():
    result = emulator.run(pairs([[1, 0], [0, 0]], [1, 0]))
    np.testing.assert_allclose(result.power[0, -1], [1, 0])
    assert result.met(0).all()


def test_two_scalar_links_in_either_order():
    one_way = emulator.run(pairs([[1, 0.5], [0.25, 1]], [1, 1], LONG))
    other_way = emulator.run(pairs([[1, 0.25], [0.5, 1]], [1, 1], LONG))
    np.testing.assert_allclose(one_way.power[0, -1], [1.269841, 1.079365], atol=1e-6)
    np.testing.assert_allclose(other_way.power[0, -1], [1.079365, 1.269841], atol=1e-6)
    np.testing.assert_allclose([one_way.rate_bits[0, -1], other_way.rate_bits[0, -1]], 1)


def test_equal_channels_at_half_a_bit():
    result = emulator.run(pairs([[1, 1], [1, 1]], [0.5, 0.5], LONG))
    np.testing.assert_allclose(result.power[0, -1], 0.707107, atol=1e-6)
    np.testing.assert_allclose(result.rate_bits[0, -1], 0.5)
    assert result.summary()["met_while_growing_trials"] == 0


def test_linear_growth_is_not_called_settled():
    result = emulator.run(pairs([[1, 1], [1, 1]], [1, 1], {"training.rounds": 19.5}))
    np.testing.assert_allclose(result.power[0, :, 0], np.arange(1, 21))
    assert causes(result) == {"l1": "growing", "l2": "growing"}


def test_linear_growth_is_reported_even_when_rates_come_within_tolerance():
    result = emulator.run(pairs([[1, 1], [1, 1]], [1, 1], {"training.rounds": 199.5}))
    assert result.met()[0, -1].all()
    assert result.summary()["met_while_growing_trials"] == 1


def test_slow_convergence_follows_its_geometric_series():
    cross = np.sqrt(0.99)
    result = emulator.run(pairs([[1, cross], [cross, 1]], [1, 1], {"training.rounds": 299.5}))
    expected = 100 * (1 - 0.99 ** np.arange(1, 301))
    np.testing.assert_allclose(result.power[0], np.stack([expected] * 2, axis=-1))
    assert result.summary()["met_while_growing_trials"] == 1


def test_runaway_does_not_overflow_or_spoil_the_other_trials():
    cross = np.array([np.sqrt(1.5), 0.5]).reshape(2, 1, 1)
    result = emulator.run(pairs([[1, cross], [cross, 1]], [1, 1], {"training.rounds": 299.5}))
    assert_finite(result)
    assert causes(result) == {"l1": "runaway", "l2": "runaway"}
    assert result.summary()["runaway_trials"] == 1
    np.testing.assert_allclose(result.power[1, -1], 4 / 3)


def test_rates_that_swing_for_ever_are_not_blamed_on_too_few_rounds():
    topology = {"kind": "interference", "users": 2, "antennas": 2, "target_bits": [0.3, 6]}
    tables = {"trials": 30, "topology": topology, "channel": {"cross_gain_db": 5.0}}
    short, long = (emulator.run(tables, {"training.rounds": rounds}) for rounds in (99.5, 399.5))
    named = Misses(short.dataset, short.met()).causes()["swinging"].any(axis=1)
    assert named.any()
    assert not long.met()[named, -20:].all(axis=(1, 2)).any()


def test_a_cap_is_shared_over_a_nodes_links_by_one_factor():
    # Two receivers that do not hear each other's antenna want levels 4 and 8. With s on both,
    # (4s - 1) + (8s - 1) = 4 gives s = 1/2.
    tables = {
        "nodes": {"B": {"antennas": 2, "max_power": 4}, "U": {"antennas": 1}, "V": {"antennas": 1}},
        "links": {
            "u": {"tx": "B", "rx": "U", "target_bits": 2},
            "v": {"tx": "B", "rx": "V", "target_bits": 3},
        },
        "training": {"rounds": 0.5},
    }
    channels = {("U", "B"): [[1, 0]], ("V", "B"): [[0, 1]]}
    result = emulator.run(emulator.load_scenario(tables, channels=channels))
    np.testing.assert_allclose(result.power[0, 0], [1, 3])
    np.testing.assert_allclose(result.dataset["water_level"][0, 0], [2, 4])
    assert causes(result) == {"u": "capped", "v": "capped"}


@pytest.mark.parametrize("amplitude", [1e-3, 1e-5, 1e-7, 1e-9])
def test_a_cap_holds_far_below_the_noise(amplitude):
    channels = amplitude * np.linspace(1, 2, 50).reshape(-1, 1, 1)
    result = emulator.run(pairs([[channels]], [2], {"nodes.T1.max_power": 0.5}))
    assert result.power.max() <= 0.5
    assert causes(result) == {"l1": "capped"}


def test_too_few_pilots_are_refused_with_the_least_length_that_works():
    one_link = {"topology.users": 1, "trials": 2, "estimation.model": "pilot"}
    with pytest.raises(emulator.InputError, match=r"estimation\.pilot_length.*at least 5\."):
        emulator.run("ic3", one_link | {"estimation.pilot_length": 2})
    with pytest.raises(emulator.InputError, match=r"at least 5\."):
        emulator.run("ic3", one_link | {"estimation.pilot_length": 4})
    assert_finite(emulator.run("ic3", one_link | {"estimation.pilot_length": 5}))
