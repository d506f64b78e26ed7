"""Hexagonal cells: the layout, its units, and running on it."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import emulator
from channels.deployment.grid import hexagonal_sites, in_hexagon
from tests.channels.deployment.sites import PLAIN, cellular, gains_db, positions
from tests.support import bmac


def test_nineteen_sites_are_two_rings():
    sites = hexagonal_sites(19, 500.0)
    radii = [0] + [500] * 6 + [500 * np.sqrt(3)] * 6 + [1000] * 6
    np.testing.assert_allclose(np.linalg.norm(sites, axis=1), radii)
    assert np.sort(cdist(sites, sites))[:, 1] == pytest.approx(500)


def test_drops_fill_a_cell_evenly():
    points = in_hexagon(np.random.default_rng(0).random((40_000, 2)), 1.0)
    assert not cdist(points, hexagonal_sites(7, 1.0)).argmin(axis=1).any()
    # A hexagon whose sides are 1 apart has a mean squared radius of 5/36.
    assert np.mean(np.sum(points**2, axis=1)) == pytest.approx(5 / 36, rel=0.012)
    assert np.abs(points.mean(axis=0)).max() < 0.005


@pytest.mark.parametrize("association", ["strongest", "nearest"])
def test_users_are_in_their_own_cell_and_not_too_close(association):
    scenario = cellular(users_per_cell=40, path_loss="umi", association=association)
    places = positions(scenario)
    sites = [places[f"B{number}"] for number in range(1, 8)]
    for link in scenario.network.links.values():
        distances = cdist([places[link.rx]], sites)[0]
        assert f"B{distances.argmin() + 1}" == link.tx
        assert 10 <= distances.min() <= 200 / np.sqrt(3)


def test_a_user_hears_its_own_station_best():
    scenario = cellular(cells=19, coupling_threshold_db=-400.0)
    gains = gains_db(scenario)
    for link in scenario.network.links.values():
        assert max(scenario.network.transmitters, key=lambda tx: gains[link.rx, tx]) == link.tx


def test_the_seed_fixes_the_layout_and_other_settings_leave_it():
    first = cellular({"seed": 4}, coupling_threshold_db=-20.0)
    assert positions(first) != positions(cellular({"seed": 5}))
    assert positions(first) == positions(first.updated({"trials": 9, "radio.carrier_ghz": 28.0}))
    dense = gains_db(first.updated({"topology.coupling_threshold_db": -400.0}))
    assert gains_db(first).items() < dense.items()


@pytest.mark.parametrize(("direction", "figure_db"), [("downlink", 9), ("uplink", 5)])
def test_units(direction, figure_db):
    scenario = cellular(cells=1, users_per_cell=1, direction=direction, antennas=1, **PLAIN)
    nodes = scenario.network.nodes
    assert nodes["B1"].max_power == pytest.approx(39.81, rel=1e-3)
    assert nodes["U1"].max_power == pytest.approx(0.1995, rel=1e-3)
    assert scenario.network.links["l1"].tx == ("B1" if direction == "downlink" else "U1")
    noise_dbm = -174 + 10 * np.log10(20e6) + figure_db
    assert 10 * np.log10(scenario.noise_power) + 30 == pytest.approx(noise_dbm)
    # One bit needs an SNR of 1, and the channels are over the noise.
    (channel,) = scenario.channels().values()
    watts = emulator.run(scenario).power[0, -1, 0]
    assert watts == pytest.approx(1 / abs(channel.item()) ** 2)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_cancellation_orders_users_by_gain(direction):
    scenario = cellular(direction=direction, cancellation=True)
    network = scenario.network
    gains = [network.gains[network.links[link].pair] for link in network.nodes["B3"].order]
    assert gains == sorted(gains, reverse=direction == "uplink")


@pytest.mark.parametrize("path_loss", ["uma", "umi", "indoor"])
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_default_targets_are_mostly_feasible(path_loss, direction):
    scenario = cellular({"seed": 11, "trials": 4}, path_loss=path_loss, direction=direction)
    assert not scenario.warnings
    assert emulator.run(scenario).met()[:, -1].mean() > 0.9


def test_the_summary_says_what_is_coupled_and_that_there_is_one_layout(capsys):
    status, output, _ = bmac(capsys, "run", "cellular", "--set", "trials=1")
    words = " ".join(output.split())
    assert status == 0
    assert "Every pair is coupled" in words
    assert "an interval says nothing about other layouts" in words
    assert "dBm" in words


def test_pilots_are_reused_at_300_links():
    settings = {"topology.cells": 100, "trials": 1, "training.rounds": 1.5}
    settings |= {"estimation.model": "pilot", "estimation.pilot_length": 256}
    settings["topology.coupling_threshold_db"] = -20.0
    with pytest.raises(emulator.InputError, match=r"2,?400"):
        emulator.run("cellular", settings | {"estimation.pilot_reuse": False})
    rates = emulator.run("cellular", settings).rate_bits[0, -1]
    assert rates.shape == (300,)
    assert np.median(rates) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cells": 20_000}, "limit of 25,000 links"),
        ({"cells": 8000, "nearest_stations": 8000}, "nearest_stations.*Use at most 333"),
    ],
)
def test_too_large_a_network_is_refused(keys, words):
    with pytest.raises(emulator.InputError, match=words):
        cellular(**keys)
