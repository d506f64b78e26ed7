"""Fading, ageing, calibration and air time, each against its formula."""

import numpy as np
import pytest
from scipy.special import j0

import emulator
from channels.propagation.true_channels import Impairments, Propagation
from tests.support import pairs, watched

ONE_LINK = {"topology.users": 1, "topology.max_power": float("inf")}


def propagation(changes, impairments, seconds=0.0):
    scenario = emulator.load_scenario("ic3", ONE_LINK | changes)
    stream = scenario.stream(range(scenario.trials))
    return Propagation(scenario.network, scenario.source, 1.0, impairments, stream, seconds)


def channel(changes):
    return emulator.load_scenario("ic3", ONE_LINK | changes).channels()["R1", "T1"]


def test_rayleigh_entries_are_circular_gaussian_with_the_pairs_gain():
    h = channel({"trials": 4000, "channel.direct_gain_db": 3.0}).ravel() / 10 ** (3 / 20)
    error = 4 / np.sqrt(h.size)
    assert abs(h.mean()) < error
    assert abs(np.mean(h**2)) < error * np.sqrt(2)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=error)
    assert np.mean(abs(h) ** 2 > 1) == pytest.approx(np.exp(-1), abs=error / 2)


def test_correlation_follows_the_exponential_model_at_each_end():
    h = channel({"trials": 8000, "channel.rx_correlation": 0.8, "channel.tx_correlation": 0.3})
    lags = abs(np.subtract.outer(range(4), range(4)))
    at_rx = np.einsum("tij,tkj->ik", h, h.conj()) / (4 * len(h))
    at_tx = np.einsum("tji,tjk->ik", h.conj(), h) / (4 * len(h))
    np.testing.assert_allclose(at_rx, 0.8**lags, atol=0.04)
    np.testing.assert_allclose(at_tx, 0.3**lags, atol=0.04)


def test_rician_power_has_the_moments_of_its_k_factor():
    k = 10**0.6
    power = abs(channel({"trials": 4000, "channel.rician_k_db": 6.0})) ** 2
    assert power.mean() == pytest.approx(1, abs=0.01)
    assert power.var() == pytest.approx((1 + 2 * k) / (1 + k) ** 2, abs=0.015)


@pytest.mark.parametrize("start", [0.0, 0.013])
def test_ageing_has_the_bessel_correlation_at_every_lag(start):
    doppler = 100.0
    air = propagation({"trials": 2000}, Impairments(doppler_hz=doppler), seconds=0.05)
    first = air.forward(start)["R1", "T1"]
    for lag in (0.0, 0.001, 0.0025, 0.00383, 0.0061, 0.011, 0.03):
        later = air.forward(start + lag)["R1", "T1"]
        expected = j0(2 * np.pi * doppler * lag)
        assert abs(np.mean(later * first.conj()) - expected) < 4 / np.sqrt(first.size)


def test_speed_and_carrier_age_the_air_between_half_rounds():
    seen = {}

    def note(snapshot):
        step = snapshot.half_round
        pair = ("R1", "T1") if step.forward else ("T1", "R1")
        h = snapshot.air.channels[pair]
        seen[(step.start + step.end) / 2] = h if step.forward else h.swapaxes(1, 2)

    changes = {"trials": 1000, "training.rounds": 2.5, "radio.speed_kmh": 54.0}
    watched("ic3", note, ONE_LINK | changes | {"radio.carrier_ghz": 2.0})
    doppler = 15 * 2e9 / 299_792_458
    (origin, first), *rest = seen.items()
    assert len(rest) == 5
    for time, h in rest:
        expected = j0(2 * np.pi * doppler * (time - origin) * 0.5e-3 / 14)
        assert abs(np.mean(h * first.conj()) - expected) < 4 / np.sqrt(first.size)


def test_ageing_goes_on_into_the_data_stage():
    # Far past the coherence time, a scalar Rayleigh link at power p is in outage with
    # probability 1 - exp(-(2^R - 1)/p).
    changes = {"trials": 1000, "training.rounds": 0.5, "training.tolerance": 0.0}
    changes |= {"topology.antennas": 1, "topology.target_bits": 2, "tdd.data_ms": 200.0}
    result = emulator.run("ic3", ONE_LINK | changes | {"radio.speed_kmh": 120.0})
    expected = 1 - np.exp(-3 / result.power[:, 0, 0])
    assert float(result.dataset["data_outage"].mean()) == pytest.approx(expected.mean(), abs=0.015)


def test_calibration_error_is_diagonal_with_the_stated_spread():
    air = propagation({"trials": 4000}, Impairments(calibration_db=1.0, calibration_degrees=5.0))
    ratio = air.reverse(0)["T1", "R1"] / air.forward(0)["R1", "T1"].swapaxes(1, 2)
    # Diagonal chains at the two ends make the ratio an outer product of four chains' errors.
    assert np.linalg.svd(ratio, compute_uv=False)[:, 1].max() < 1e-9
    assert np.std(20 * np.log10(abs(ratio))) == pytest.approx(2 * 1.0, rel=0.02)
    assert np.std(np.degrees(np.angle(ratio))) == pytest.approx(2 * 5.0, rel=0.02)


def test_calibration_error_misleads_the_transmitter_even_with_exact_csi():
    def result(**errors):
        return emulator.run(pairs([[np.ones((4000, 1, 1))]], [2], {"radio": errors}))

    powers_db = 10 * np.log10(result(calibration_error_db=0.5).power[:, 0] / 3)
    assert powers_db.std() == pytest.approx(2 * 0.5, rel=0.05)
    # A phase that is common to all of a link's antennas is harmless.
    np.testing.assert_allclose(result(calibration_error_degrees=40.0).rate_bits, 2)


def test_noise_from_bandwidth_and_noise_figure():
    changes = {"channel.bandwidth_mhz": 20.0, "channel.noise_figure_db": 7.0}
    noise_dbm = 10 * np.log10(pairs([[1e-5]], [1], changes).noise_power) + 30
    assert noise_dbm == pytest.approx(-174 + 73.0103 + 7, abs=1e-4)


class TestAirTimeByHand:
    """DDDSU at 30 kHz: 16 uplink symbols, 52 downlink and 2 guards in 2.5 ms.

    64 pilots on 48 subcarriers take 2 OFDM symbols, and a half-round's two segments take 4.
    The clock starts with the uplink window. The sounding is symbols 0-2, round 0.5 is 16-20,
    round 1 waits for the next period at 70-74, and round 1.5 is 86-90.
    """

    CHANGES = {"training.rounds": 1.5, "tdd.block_ms": 10.0, "estimation.pilot_power": 5.0}  # noqa: RUF012
    SYMBOL_MS = 0.5 / 14

    def run(self, **more):
        return emulator.run(pairs([[1]], [2], self.CHANGES | more)).dataset

    def test_times(self):
        dataset = self.run()
        assert dataset["air_time_symbols"].values.tolist() == [20, 90]
        assert dataset["pilot_symbols"].values.tolist() == [64 + 128, 64 + 3 * 128]
        np.testing.assert_allclose(dataset["latency_ms"], 90 * self.SYMBOL_MS)

    def test_net_rate(self):
        # The rest of the second period's downlink, and two whole periods, in 280 symbols.
        np.testing.assert_allclose(self.run()["net_rate_bits"], 2 * (48 + 2 * 52) / 280)

    def test_a_missed_target_earns_nothing(self):
        dataset = self.run(**{"nodes.T1.max_power": 2.0})
        assert (dataset["data_outage"].item(), dataset["net_rate_bits"].item()) == (1, 0)

    def test_energy(self):
        # Four channel segments at power 5, and three interference segments at power 3.
        segment_ms = 64 / 48 * self.SYMBOL_MS
        energy = self.run()["training_energy"][0]
        np.testing.assert_allclose(energy, np.array([2 * 5 + 3, 4 * 5 + 3 * 3]) * segment_ms)

    def test_long_pilots_spill_into_the_next_window(self):
        # Segments of 10 symbols: 0-10, 16-36, then 70-86 and 140-144, then 156-176.
        dataset = self.run(**{"estimation.pilot_length": 480})
        assert dataset["air_time_symbols"].values.tolist() == [36, 176]

    def test_the_uplink_as_the_forward_direction(self):
        # The clock starts with the 52 downlink symbols, and the uplink opens at 54.
        dataset = self.run(**{"tdd.forward": "uplink"})
        assert dataset["air_time_symbols"].values.tolist() == [58, 128]

    def test_training_longer_than_the_block_gets_values_that_work(self):
        with pytest.raises(emulator.InputError, match=r"block_ms = 25, or training.rounds = 3\.5"):
            self.run(**{"training.rounds": 9.5})
        assert self.run(**{"training.rounds": 3.5}).attrs["block_ms"] == pytest.approx(10)
        fitted = self.run(**{"training.rounds": 9.5, "tdd.block_ms": 25.0})
        assert fitted.attrs["block_ms"] == pytest.approx(25)
