"""The TDL profiles, and ageing across a band."""

import numpy as np
import pytest
from scipy.special import j0

import emulator
from channels.propagation.band import TDL, Taps
from channels.propagation.true_channels import Impairments, Propagation

TRIALS, SUBBANDS, MHZ = 4000, 8, 4.0
LINK = {"topology": {"kind": "interference", "users": 1, "antennas": 2}, "trials": TRIALS}
BAND = {"band.subbands": SUBBANDS, "band.bandwidth_mhz": MHZ, "band.delay_spread_ns": 300.0}
SAMPLING = 4 / np.sqrt(4 * TRIALS)
"""Four standard errors of a correlation."""


def correlation(first, second):
    return (first * second.conj()).mean(axis=(0, 2, 3))


def in_theory(profile):
    taps, gaps = Taps.of(profile, 300e-9), np.arange(SUBBANDS) * MHZ * 1e6 / SUBBANDS
    return taps.sight + np.exp(-2j * np.pi * np.outer(gaps, taps.delays_s)) @ taps.powers


@pytest.mark.parametrize("profile", TDL)
def test_rms_delay_and_frequency_correlation(profile):
    taps = Taps.of(profile, 1.0)
    rms = np.sqrt(taps.powers @ taps.delays_s**2 - (taps.powers @ taps.delays_s) ** 2)
    assert rms == pytest.approx(0.994 if profile == "tdl-d" else 1, abs=1e-3)
    (h,) = emulator.load_scenario(LINK, BAND | {"band.profile": profile}).channels().values()
    np.testing.assert_allclose(correlation(h, h[:, :1]), in_theory(profile), atol=SAMPLING)


@pytest.mark.parametrize("given", [False, True])
def test_ageing_follows_jakes_and_keeps_the_correlation_of_neighbours(given):
    scenario = emulator.load_scenario(LINK, BAND | {"band.profile": "tdl-c"})
    if given:
        scenario = emulator.load_scenario(LINK, {"seed": 1}, channels=scenario.channels())
    world = (scenario.network, scenario.source, 1.0, Impairments(doppler_hz=100.0))
    air = Propagation(*world, scenario.stream(range(TRIALS)), 0.003, scenario.band)
    first, later = (air.forward(t)["R1", "T1"].reshape(TRIALS, -1, 2, 2) for t in (0.0, 0.003))
    np.testing.assert_allclose(correlation(later, first), j0(0.6 * np.pi), atol=SAMPLING)
    # Given channels age by their spectrum over delay, which joins the band's two ends.
    lag = correlation(later[:, 1:], later[:, :-1]).mean()
    circular = correlation(np.roll(first, -1, axis=1), first).mean()
    kept = j0(0.6 * np.pi) ** 2
    expected = in_theory("tdl-c")[1]
    assert abs(lag - (kept * expected + (1 - kept) * (circular if given else expected))) < SAMPLING
