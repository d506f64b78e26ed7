"""The pilot model against estimation theory, and against exact CSI."""

import numpy as np
import pytest

import emulator
from tests.support import pairs, watched

PILOT = {"estimation.model": "pilot"}
SIGMAS = 4


def assert_mean(samples, expected):
    """Check independent samples' mean to within its own sampling error, which must be small."""
    samples = np.ravel(samples)
    error = samples.std() / np.sqrt(samples.size)
    assert error < 0.02 * expected
    assert abs(samples.mean() - expected) <= SIGMAS * error


@pytest.mark.parametrize(("length", "power"), [(16, 2.0), (64, 0.25)])
def test_least_squares_error_variance_in_each_direction(length, power):
    changes = {
        "trials": 500,
        "training.rounds": 1.5,
        "estimation.pilot_length": length,
        "estimation.pilot_power": power,
        "estimation.reverse_pilot_length": 2 * length,
        "estimation.reverse_pilot_power": 3 * power,
    }
    dataset = emulator.run("ic3", PILOT | changes).dataset
    variance = 4 / (length * power)  # Four antennas share the power.
    assert_mean(dataset["channel_error"], variance)
    assert_mean(dataset["reverse_channel_error"], variance / 6)


@pytest.mark.parametrize("gain_db", [0.0, -6.0])
def test_lmmse_error_variance(gain_db):
    changes = {
        "trials": 1000,
        "training.rounds": 0.5,
        "channel.direct_gain_db": gain_db,
        "estimation.channel": "lmmse",
        "estimation.pilot_length": 16,
        "estimation.pilot_power": 0.5,
    }
    errors = emulator.run("ic3", PILOT | changes).dataset["reverse_channel_error"]
    gain, noise = 10 ** (gain_db / 10), 4 / (16 * 0.5)
    assert_mean(errors, noise / (gain + noise))


@pytest.mark.parametrize("length", [8, 20])
def test_sample_covariance_has_the_reed_mallett_brennan_mean(length):
    # One antenna at the transmitter, so removing the link's own symbols leaves length - 1
    # snapshots. They are Gaussian, as the theorem needs, when they hold noise alone.
    antennas, ratios = 4, []

    def score(snapshot):
        if snapshot.half_round.forward:
            truth = snapshot.truth["l1"]
            estimate = snapshot.radios["R1"].links[0].measurement.interference
            h = truth.streams[..., :1]
            w = np.linalg.solve(estimate, h)
            gain = np.abs(np.sum(w.conj() * h, axis=(1, 2))) ** 2
            ratios.append(
                gain / np.sum(abs(w) ** 2, axis=(1, 2)) / np.sum(abs(h) ** 2, axis=(1, 2))
            )

    changes = {
        "trials": 4000,
        "topology": {"kind": "interference", "users": 1, "tx_antennas": 1, "target_bits": 2},
        "training.rounds": 0.5,
        "estimation.covariance": "sample",
        "estimation.pilot_length": length,
    }
    watched("ic3", score, PILOT | changes)
    snapshots = length - 1
    assert_mean(ratios, (snapshots - antennas + 2) / (snapshots + 1))


@pytest.mark.parametrize(("estimator", "bias"), [("sample", 0.0), ("loading", 0.7)])
@pytest.mark.parametrize("name", ["ic3", "mac4", "bc4"])
def test_covariance_estimates_count_their_degrees_of_freedom(name, estimator, bias):
    # With so few symbols, one miscounted degree of freedom would be a bias of 4% or more.
    excess = []

    def score(snapshot):
        if snapshot.half_round.index == 1:
            for node in snapshot.air.direction.listeners:
                for link in snapshot.radios[node].links:
                    omega = snapshot.truth[link.settings.name].interference
                    estimate = link.measurement.interference - bias * np.eye(omega.shape[-1])
                    whitened = np.linalg.solve(omega, estimate)
                    excess.append(np.trace(whitened, axis1=1, axis2=2).real / omega.shape[-1])

    changes = {
        "trials": 2000,
        "training.rounds": 0.5,
        "estimation.covariance": estimator,
        "estimation.loading": 0.7,
        "estimation.pilot_length": 24,
    }
    watched(name, score, PILOT | changes)
    assert len(excess) >= 3
    for samples in excess:
        assert_mean(samples, 1.0)


@pytest.mark.parametrize("estimator", ["floor", "structured"])
def test_floored_estimates_never_go_below_the_noise(estimator):
    lowest = []

    def score(snapshot):
        for node in snapshot.air.direction.listeners:
            estimate = snapshot.radios[node].links[0].measurement.interference
            lowest.append(np.linalg.eigvalsh(estimate).min())

    changes = {"trials": 20, "estimation.covariance": estimator, "estimation.pilot_length": 12}
    watched("ic3", score, PILOT | changes)
    assert min(lowest) == pytest.approx(1.0)


def test_structured_estimates_beat_the_sample_covariance_when_pilots_are_few():
    def error(estimator):
        changes = {"training.rounds": 0.5, "estimation.pilot_length": 32}
        result = emulator.run("ic3", PILOT | changes | {"estimation.covariance": estimator})
        return float(result.dataset["interference_error"].mean())

    assert error("structured") < 0.8 * error("sample")


@pytest.mark.parametrize("estimator", ["floor", "structured"])
@pytest.mark.parametrize("name", ["ic3", "mac4", "bc4", "bmac5"])
def test_results_approach_exact_csi_as_pilots_lengthen(name, estimator):
    changes = {"trials": 6, "training.rounds": 2.5}
    exact = emulator.run(name, changes)
    gaps = []
    for length in (64, 8192):
        pilots = {"estimation.pilot_length": length, "estimation.covariance": estimator}
        noisy = emulator.run(name, changes | PILOT | pilots)
        gaps.append(
            [
                np.sqrt(np.mean(np.log(noisy.power / exact.power) ** 2)),
                np.sqrt(np.mean(np.log(noisy.rate_bits / exact.rate_bits) ** 2)),
            ]
        )
    # Errors fall as 1/√length, here by 11 times. A bias would stop that.
    assert (np.array(gaps[1]) < np.array(gaps[0]) / 6).all()
    assert max(gaps[1]) < 0.02


@pytest.mark.parametrize("estimator", ["sample", "floor", "loading", "structured"])
@pytest.mark.parametrize("name", ["ic3", "bc4", "mac4", "bmac5"])
def test_no_block_of_symbols_exceeds_a_cap(name, estimator):
    changes = {"trials": 30, "training.rounds": 3.5, "estimation.covariance": estimator}
    changes |= {"estimation.pilot_length": 24, "estimation.pilot_power": 50.0}
    scenario = emulator.load_scenario(name, PILOT | changes)
    scenario = scenario.updated({f"nodes.{node}.max_power": 1.5 for node in scenario.network.nodes})
    peaks = {}

    def measure(snapshot):
        for node in snapshot.air.direction.sent_by:
            for segment, block in enumerate(snapshot.ports[node].sent_symbols):
                power = np.sum(abs(block) ** 2, axis=1).mean(axis=-1).max()
                peaks[segment] = max(peaks.get(segment, 0), power)

    watched(scenario, measure)
    assert peaks == {0: pytest.approx(1.5, rel=1e-8), 1: pytest.approx(1.5, rel=1e-8)}


def test_estimates_come_from_the_symbols_that_were_heard():
    def check(snapshot):
        if snapshot.half_round.sounding:
            sent = snapshot.ports["R1"].sent_symbols[0]
            heard = snapshot.ports["T1"].heard_symbols[0]
            estimate = snapshot.radios["T1"].links[0].measurement.channel
            checked.append(np.allclose(estimate, heard @ np.linalg.pinv(sent)))

    checked = []
    watched("ic3", check, PILOT | {"trials": 3, "training.rounds": 0.5})
    assert checked == [True]


def test_reused_pilots_contaminate_by_the_sharing_links_channel():
    # Three scalar links on two sequences: the two that are most weakly coupled must share.
    blocks = [[1, 0.5, 0.1], [0.5, 1, 0.5], [0.2, 0.5, 1]]
    changes = {"estimation.pilot_length": 2, "estimation.pilot_power_db": 90.0}
    changes |= {"estimation.pilot_reuse": True, "training.rounds": 0.5}
    errors = emulator.run(pairs(blocks, [0.5] * 3, PILOT | changes)).dataset["channel_error"]
    np.testing.assert_allclose(errors[0, 0], [0.1**2, 0, 0.2**2], atol=1e-4)


def test_without_reuse_the_refusal_points_to_it():
    with pytest.raises(emulator.InputError, match=r"at least 40\..*pilot_reuse"):
        emulator.run("ic3", PILOT | {"topology.users": 10, "estimation.pilot_length": 16})


def test_a_users_own_estimator_takes_part():
    class Halved(emulator.ChannelEstimator):
        name = "halved"

        def estimate(self, samples):
            return samples.least_squares / 2

    changes = {"estimation.channel": "halved", "estimation.pilot_power_db": 90.0}
    scenario = pairs([[1]], [2], PILOT | {"training.rounds": 0.5})
    result = emulator.run(emulator.load_scenario(scenario, changes, plugins=[Halved]))
    np.testing.assert_allclose(result.power, 4 * 3, rtol=1e-3)
