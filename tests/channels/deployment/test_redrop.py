"""A layout for each trial, alone and with the other features."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import emulator
from emulator import plots
from emulator.engine.plan import prepare
from emulator.engine.run import run_plan
from emulator.views.replay.page import page_data
from tests.channels.deployment.sites import PLAIN, cellular, positions
from tests.support import rates_from_covariances

SMALL = {"cells": 2, "users_per_cell": 2, "station_antennas": 4, "redrop": True}
SHORT = {"trials": 4, "training.rounds": 1.5}


def test_trial_0_is_the_layout_without_redrop():
    fixed, anew = cellular(SHORT, cells=2), cellular(SHORT, cells=2, redrop=True)
    assert positions(fixed) == positions(anew)
    assert "says nothing about other layouts" in " ".join(fixed.remarks)
    assert "intervals are over layouts" in " ".join(anew.remarks)
    for pair, channel in fixed.channels().items():
        np.testing.assert_allclose(anew.channels()[pair][0], channel[0], rtol=1e-12)


def test_trials_are_distributed_as_seeds_are():
    keys = {"cells": 2, "users_per_cell": 1}
    seeds = [cellular({"seed": seed}, **keys).network.gains["U1", "B2"] for seed in range(1, 100)]
    scenario = cellular(redrop=True, **keys)
    trials = scenario.source.trial_gains(
        scenario.network, ("U1", "B2"), scenario.stream(range(2000))
    )
    assert stats.ks_2samp(seeds, trials).pvalue > 0.001
    assert abs(stats.spearmanr(trials[1:], trials[:-1]).statistic) < 0.08


def test_a_trials_channels_have_the_path_loss_of_its_own_users():
    keys = {"cells": 1, "users_per_cell": 1, "station_antennas": 256, "user_antennas": 8}
    scenario = cellular({"trials": 5}, redrop=True, **keys, **PLAIN)
    (channel,) = scenario.channels().values()
    metres = [np.hypot(*scenario.network_in(trial).nodes["U1"].position) for trial in range(5)]
    loss_db = 28 + 22 * np.log10(np.hypot(metres, 23.5)) + 20 * np.log10(3.5)
    gains = np.mean(np.abs(channel) ** 2, axis=(1, 2)) * scenario.noise_power
    np.testing.assert_allclose(-10 * np.log10(gains), loss_db, atol=0.4)
    assert np.ptp(loss_db) > 3


@pytest.mark.parametrize(
    "more",
    [
        {"topology.coupling_threshold_db": 10.0, "topology.cancellation": True},
        {"estimation.model": "pilot", "estimation.pilot_reuse": True, "estimation.pilot_length": 12}
        | {"estimation.channel": "lmmse", "radio.speed_kmh": 1.0, "topology.steering": True}
        | {"band.subbands": 2, "band.profile": "tdl-d"},
    ],
)
def test_a_trial_depends_on_neither_the_batch_nor_the_other_trials(more):
    plan = prepare(cellular(SHORT | more, **SMALL))
    together, singly = (run_plan(replace(plan, batch_trials=n)).dataset for n in (4, 1))
    for name in together.data_vars:
        np.testing.assert_allclose(singly[name], together[name], rtol=1e-9, err_msg=str(name))


@pytest.mark.slow
def test_workers_and_sweeps_give_the_trials_of_a_run():
    scenario = cellular(SHORT, **SMALL)
    power = emulator.run(scenario).power
    np.testing.assert_allclose(emulator.run(scenario, workers=2).power, power, rtol=1e-9)
    swept = emulator.sweep(scenario, {"topology.redrop": [True, False]})["power"].values
    np.testing.assert_allclose(swept[0], power, rtol=1e-9)
    assert not np.allclose(swept[1, 1:], power[1:], rtol=0.5)


def test_the_solver_meets_the_targets_in_each_trials_own_layout():
    scenario = cellular(SHORT, **SMALL)
    solution = emulator.solve(scenario)
    covariances = {link: solution.covariance(link) for link in solution.links}
    rates = rates_from_covariances(scenario.network, scenario.channels(), covariances)
    np.testing.assert_allclose(rates, 1, rtol=1e-4)


def test_pilots_follow_each_trials_gains():
    keys = {"cells": 1, "users_per_cell": 1, "station_max_power_dbm": 90.0, "redrop": True}
    result = emulator.run(cellular({"trials": 30, "estimation.model": "pilot"}, **keys))
    errors = result.dataset["channel_error"].values.mean(axis=(1, 2))
    assert errors.max() < 5 * errors.min()


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_the_cancellation_order_suits_every_trial(direction):
    scenario = cellular({"trials": 6}, cells=2, redrop=True, cancellation=True, direction=direction)
    for trial in range(6):
        network = scenario.network_in(trial)
        gains = [network.gains[network.links[link].pair] for link in network.nodes["B2"].order]
        assert gains == sorted(gains, reverse=direction == "uplink")


def test_the_map_and_the_replay_show_the_trial_that_was_asked_for():
    scenario = cellular(SHORT, **SMALL)
    users = [scenario.network_in(2).nodes[f"U{n}"].position for n in range(1, 5)]
    assert users[0] != positions(scenario)["U1"]
    ax = plots.topology(scenario, Figure().subplots(), trial=2)
    drawn = {collection.get_label(): collection for collection in ax.collections}
    np.testing.assert_allclose(drawn["receiver"].get_offsets(), users)
    assert len(drawn["cell border"].get_segments()) == 12
    data = page_data(plots.replay(scenario, trial=2))
    assert [node["position"] for node in data["nodes"][2:]] == users
    np.testing.assert_allclose(data["runs"][0]["power"], emulator.run(scenario).power[2], 1e-7)
    with pytest.raises(emulator.InputError, match="there is no trial 4"):
        plots.topology(scenario, ax, trial=4)


def test_a_gain_that_is_fixed_by_hand_is_refused():
    with pytest.raises(emulator.InputError, match=r"gains_db.*redrop"):
        cellular({"channel.gains_db.U1.B1": -90.0}, **SMALL)


def test_the_replay_draws_the_sectors_of_a_mast_apart():
    scenario = cellular({"training.rounds": 0.5}, cells=1, sectors=3, users_per_cell=1)
    places = [node["position"] for node in page_data(plots.replay(scenario))["nodes"][:3]]
    np.testing.assert_allclose(places, [(50, 0), (-25, -43.3), (-25, 43.3)], atol=0.01)
