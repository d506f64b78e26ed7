"""Algorithm PRD against values that separate programs computed."""

import json

import numpy as np
import pytest

import emulator
from tests.support import REFERENCE_CASES, rates_from_covariances, reference, sample_data

PUBLISHED = ["broadcast_mat", "multicell_mat"]


def published(name, overrides=None):
    """Return a scenario that reads a published MATLAB file, and its expected values."""
    path = sample_data().parent / "reference" / f"{name}.toml"
    if not path.exists():
        pytest.skip("there is no `reference` folder beside the sample files")
    expected = json.loads(path.with_suffix(".json").read_text())
    return emulator.load_scenario(path, overrides), expected


def assert_matches(result, expected):
    assert result.rounds.tolist() == expected["rounds"]
    np.testing.assert_allclose(result.power, expected["power"], rtol=1e-6)
    np.testing.assert_allclose(result.rate_bits, expected["rate_bits"], rtol=1e-6)


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_every_round_and_link_matches(name):
    scenario, expected = reference(name)
    assert_matches(emulator.run(scenario), expected)


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_round_and_link_matches_on_published_channels(name):
    scenario, expected = published(name)
    assert_matches(emulator.run(scenario), expected)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_channels_reach_the_convex_optimum(name):
    scenario, expected = published(name, {"training.rounds": 199.5})
    result = emulator.run(scenario)
    np.testing.assert_allclose(result.power[:, -1].sum(axis=-1), expected["optimum"], rtol=1e-4)
    assert result.met(1e-4)[:, -1].all()


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_settings_that_switch_every_effect_off_change_nothing(name):
    off = {
        "radio": {"calibration_error_db": 0, "calibration_error_degrees": 0, "speed_kmh": 0},
        "tdd": {"pattern": "DDSUU", "subcarrier_spacing_khz": 15, "forward": "uplink"},
        "training.schedule": "random",
        "training.update_probability": 1.0,
        "training.start": "warm",
    }
    scenario, expected = reference(name, off)
    assert_matches(emulator.run(scenario), expected)


@pytest.mark.parametrize("model", ["exact", "pilot"])
@pytest.mark.parametrize("name", ["ic3", "mac4", "bc4", "x2", "itree", "bmac5"])
def test_rates_are_those_of_the_covariances_on_the_true_channel(name, model):
    changes = {"trials": 4, "training.rounds": 2.5, "estimation.model": model}
    scenario = emulator.load_scenario(name, changes | {"radio.calibration_error_db": 1.0})
    result, network = emulator.run(scenario), scenario.network
    covariances = {link: result.covariance(link) for link in result.links}
    channels = scenario.channels()
    for rx in network.receivers:
        for tx in network.transmitters:
            channels.setdefault((rx, tx), np.zeros((4, *network.shape((rx, tx)))))
    expected = rates_from_covariances(network, channels, covariances)
    np.testing.assert_allclose(result.rate_bits[:, -1], expected, rtol=1e-9)
    traces = np.stack([np.trace(c, axis1=1, axis2=2).real for c in covariances.values()], axis=-1)
    np.testing.assert_allclose(result.power[:, -1], traces, rtol=1e-9)


# Fig. 8's set-up with no caps, from a separate NumPy program on 2,000 channels of its own:
# round, mean total power in dB, share of trials that meet every target in full, and half of
# the last digit to which that share was given.
SEPARATE_PROGRAM = {
    1.0: [
        (1.5, 11.23, 0.17, 0.005),
        (2.5, 11.42, 0.96, 0.005),
        (3.5, 10.52, 0.98, 0.005),
        (9.5, 9.65, 0.75, 0.005),
        (59.5, 9.48, 0.26, 0.005),
    ],
    1.05: [
        (1.5, 11.97, 0.39, 0.005),
        (2.5, 12.30, 0.997, 0.0005),
        (3.5, 11.29, 1.0, 0.005),
        (9.5, 10.28, 1.0, 0.005),
        (59.5, 10.09, 1.0, 0.005),
    ],
}
SIGMAS = 3.5


@pytest.mark.parametrize("margin", SEPARATE_PROGRAM)
def test_fig_8_agrees_with_a_separate_program_within_sampling_error(margin):
    trials = 2000
    changes = {"trials": trials, "training.rounds": 59.5, "training.margin": margin}
    result = emulator.run("ic3", changes | {"topology.max_power": float("inf")})
    targets = result.dataset["target_bits"].values
    for rounds, decibels, share, rounding in SEPARATE_PROGRAM[margin]:
        row = int(rounds)
        total = result.power[:, row].sum(axis=-1)
        # Both figures have sampling error, hence the factor of 2 in the variances.
        error = np.sqrt(2 * total.var() / trials) / total.mean() * 10 / np.log(10)
        assert abs(10 * np.log10(total.mean()) - decibels) <= SIGMAS * error + 0.005
        ours = (result.rate_bits[:, row] >= targets[row]).all(axis=-1).mean()
        pooled = (ours + share) / 2
        assert abs(ours - share) <= SIGMAS * np.sqrt(2 * pooled * (1 - pooled) / trials) + rounding
    assert result.met(0.01)[:, [9, 59]].all(axis=-1).mean() >= 0.995
