"""Keys that follow a deployment's direction, and the bundled city."""

import tomllib

import numpy as np
import pytest

import emulator
from tests.channels.deployment.sites import cellular, positions

UPLINK = {"trials": 2, "topology.direction": "uplink"}


def net_rate(overrides):
    return emulator.run("cellular", overrides).summary()["metrics"]["mean_net_rate_bits"]


def test_an_uplink_is_timed_on_uplink_slots():
    assert net_rate(UPLINK) == pytest.approx(0.925, abs=1e-3)
    stored = tomllib.loads(emulator.load_scenario("cellular", UPLINK).to_toml())
    assert stored["tdd"]["forward"] == "uplink"


@pytest.mark.parametrize(("direction", "forward"), [("uplink", "downlink"), ("downlink", "uplink")])
def test_a_contradiction_is_kept_with_a_warning(direction, forward):
    with pytest.warns(emulator.ScenarioWarning, match=f'Remove tdd.forward.*"{direction}"'):
        scenario = cellular({"tdd.forward": forward}, cells=1, direction=direction)
    assert scenario.settings.tdd.forward == forward
    assert not scenario.updated({"tdd.forward": None}).warnings


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_station_and_user_keys_mean_the_same_in_both_directions(direction):
    keys = {"station_antennas": 32, "station_max_power_dbm": 40.0, "user_max_power_dbm": 10.0}
    nodes = cellular(cells=1, direction=direction, antennas=3, **keys).network.nodes
    assert (nodes["B1"].antennas, nodes["U1"].antennas) == (32, 3)
    assert (nodes["B1"].max_power, nodes["U1"].max_power) == pytest.approx((10, 0.01))


def test_a_list_loads_each_cell_or_each_site():
    uneven = cellular(cells=3, users_per_cell=[2, 0, 1])
    assert [link.tx for link in uneven.network.links.values()] == ["B1", "B1", "B3"]
    assert positions(uneven)["U3"] == positions(cellular(cells=3, users_per_cell=1))["U3"]
    links = cellular(cells=2, sectors=3, users_per_cell=[0, 1]).network.links
    assert [link.tx for link in links.values()] == ["B2a", "B2b", "B2c"]


def test_a_sweep_at_the_old_default_resumes_if_the_same_pairs_are_kept(tmp_path):
    def sweep(cells, threshold):
        settings = {"trials": 1, "training.rounds": 0.5, "topology.cells": cells}
        settings["topology.coupling_threshold_db"] = threshold
        return emulator.sweep("cellular", {"seed": [1]}, settings, out=tmp_path / str(cells))

    np.testing.assert_array_equal(sweep(1, -20.0)["power"], sweep(1, None)["power"])
    sweep(7, -20.0)
    with pytest.raises(emulator.InputError, match=r"is -20 there.*no longer the default"):
        sweep(7, None)


@pytest.mark.slow
def test_interference_dominates_the_city():
    runs = emulator.compare("city", {"trials": 3}, protocols="prd,iwf", reference=False).results
    met = {name: run.met()[:, -1].mean() for name, run in runs.items()}
    power_db = {name: 10 * np.log10(run.power[:, -1].sum(axis=-1)) for name, run in runs.items()}
    assert met["prd"] >= 0.95
    assert np.mean(power_db["iwf"] - power_db["prd"]) >= 2
