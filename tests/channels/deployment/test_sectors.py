"""Sectors, wrap-around and the steered line of sight, against geometry worked out here."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import emulator
from channels.deployment.grid import hexagonal_sites, image_shifts
from tests.channels.deployment.sites import PLAIN, cellular, from_file, gains_db, positions

ROLES = {"stations": {"role": "bs"}, "name_column": "name"}
MAST = "name,role,x,y,azimuth\nN,bs,0,0,0\nE,bs,0,0,120\nW,bs,0,0,240\n"
AROUND = "P,ue,0,200,\nQ,ue,150,-100,\nR,ue,-90,-20,\n"


def pattern_db(east, north, azimuth, tilt=12):
    """Return the gain of TR 38.901's table 7.3-1, written as the table has it."""
    across = np.degrees(np.angle((north + 1j * east) * np.exp(-1j * np.radians(azimuth))))
    zenith = 90 + np.degrees(np.arctan(23.5 / np.hypot(east, north)))
    vertical = -min(12 * ((zenith - 90 - tilt) / 65) ** 2, 30)
    horizontal = -min(12 * (across / 65) ** 2, 30)
    return 8 - min(-(vertical + horizontal), 30)


@pytest.mark.parametrize("association", ["strongest", "nearest"])
@pytest.mark.parametrize("tilt", [0.0, 25.0])
def test_three_rows_at_one_position_are_three_sectors(tmp_path, association, tilt):
    keys = ROLES | {"association": association, "downtilt_degrees": tilt}
    scenario = from_file(tmp_path / "a.csv", MAST + AROUND, **keys)
    assert [link.tx for link in scenario.network.links.values()] == ["N", "E", "W"]
    gains, places = gains_db(scenario), positions(scenario)
    for user in "PQR":
        # What is left is the path loss and shadowing, which the sectors of a mast share.
        rest = [
            gains[user, name] - pattern_db(*places[user], azimuth, tilt)
            for name, azimuth in (("N", 0), ("E", 120), ("W", 240))
        ]
        assert rest == pytest.approx([rest[0]] * 3, abs=1e-9)


def test_a_sector_adds_its_pattern_to_the_path_loss(tmp_path):
    table = "name,role,x,y,Azimuth (°)\nA,bs,0,0,75\nB,bs,900,0,\nP,ue,100,80,\nQ,ue,800,5,\n"
    sectored = from_file(tmp_path / "a.csv", table, **ROLES, **PLAIN)
    plain = gains_db(sectored.updated({"topology.azimuth_column": False}))
    added = {pair: gain - plain[pair] for pair, gain in gains_db(sectored).items()}
    assert added["P", "A"] == pytest.approx(pattern_db(100, 80, 75))
    assert added["P", "B"] == added["Q", "B"] == 0


def test_dropped_users_lie_in_their_sector(tmp_path):
    keys = {"users_per_cell": 30, "association": "nearest"}
    for scenario, azimuths in (
        (cellular(cells=1, sectors=3, **keys), {"B1a": 90, "B1b": 210, "B1c": 330}),
        (
            from_file(tmp_path / "a.csv", MAST, name_column="name", **keys),
            {"N": 0, "E": 120, "W": 240},
        ),
    ):
        places = positions(scenario)
        assert len(set(places.values())) == 91
        for link in scenario.network.links.values():
            east, north = places[link.rx]
            off = np.angle((north + 1j * east) * np.exp(-1j * np.radians(azimuths[link.tx])))
            assert abs(np.degrees(off)) <= 60
            assert np.hypot(east, north) >= 35


@pytest.mark.parametrize("sites", [7, 19])
def test_the_copies_of_a_cluster_tile_the_grid(sites):
    copies = (hexagonal_sites(sites, 1.0) + image_shifts(sites, 1.0)[:, None]).reshape(-1, 2)
    assert np.sort(cdist(copies, copies))[:, 1] == pytest.approx(1)
    assert cdist(hexagonal_sites(2 * sites + 5, 1.0), copies).min(axis=1).max() < 1e-9


def interference_db(sites, **keys):
    """Return each user's, on long-term gains, shaped (trial, cell)."""
    scenario = cellular(cells=sites, users_per_cell=1, redrop=True, **keys)
    network, stream = scenario.network, scenario.stream(range(400))
    gains = {pair: scenario.source.trial_gains(network, pair, stream) for pair in network.gains}
    sums = [
        sum(gains[link.rx, tx] for tx in network.transmitters if tx != link.tx)
        for link in network.links.values()
    ]
    return 10 * np.log10(sums)


@pytest.mark.parametrize(("sites", "sectors"), [(7, 1), (7, 3), (19, 1)])
def test_with_wrap_around_every_cell_has_the_same_interference(sites, sectors):
    wrapped = interference_db(sites, sectors=sectors, wrap_around=True)
    assert stats.kruskal(*wrapped).pvalue > 0.001
    assert stats.levene(*wrapped).pvalue > 0.001
    assert stats.kruskal(*interference_db(sites, sectors=sectors)).pvalue < 1e-6


def test_wrap_around_takes_the_nearest_of_all_copies():
    scenario = cellular(cells=19, users_per_cell=2, wrap_around=True, **PLAIN)
    places, gains = positions(scenario), gains_db(scenario)
    step = 500 * (3 + 2 * np.exp(1j * np.pi / 3))
    lattice = np.add.outer(np.arange(-3, 4), np.arange(-3, 4) * np.exp(1j * np.pi / 3)) * step
    for (user, station), gain in gains.items():
        metres = np.abs(complex(*places[user]) - complex(*places[station]) - lattice).min()
        if metres < 560:
            assert -gain == pytest.approx(28 + 22 * np.log10(np.hypot(metres, 23.5)) + 10.88136)
        else:
            assert -gain > 99.3


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("band", [{}, {"band.subbands": 2, "band.profile": "tdl-c"}])
def test_beams_point_at_the_users_of_each_trial(direction, band):
    settings = {"trials": 3, "channel.rician_k_db": 60.0, "training.rounds": 0.5} | band
    keys = {"sectors": 3, "redrop": True, "users_per_cell": [1, 0, 0], "station_antennas": 16}
    scenario = cellular(settings, cells=1, direction=direction, **keys, **PLAIN)
    (channel,) = scenario.channels().values()
    channel = channel[:, 0] if band else channel
    at_station = channel[:, :, 0] if direction == "uplink" else channel[:, 0]
    for trial in range(3):
        east, north = scenario.network_in(trial).nodes["U1"].position
        # The sector faces east, so its array runs from north to south.
        cosine = -north / np.sqrt(east**2 + north**2 + 23.5**2)
        steering = np.exp(1j * np.pi * cosine * np.arange(16))
        match = abs(np.vdot(steering, at_station[trial])) / np.linalg.norm(at_station[trial]) / 4
        assert match == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("sight", "k"), [("always", 10**0.9), ("never", 0)])
def test_only_a_pair_in_sight_has_a_direct_path_and_both_keep_their_gain(sight, k):
    keys = {"cells": 1, "users_per_cell": 1, "steering": True, "line_of_sight": sight}
    scenario = cellular({"trials": 3000}, **keys)
    ((pair, channel),) = scenario.channels().items()
    powers = np.abs(channel) ** 2 * scenario.noise_power / scenario.network.gains[pair]
    assert powers.mean() == pytest.approx(1, abs=0.02)
    assert powers.var() == pytest.approx((1 + 2 * k) / (1 + k) ** 2, rel=0.05)


def test_without_a_new_key_the_line_of_sight_has_random_angles():
    scenario = cellular({"trials": 2, "channel.rician_k_db": 60.0}, cells=1, users_per_cell=1)
    (channel,) = scenario.channels().values()
    steps = np.angle(channel[:, 0, 1] / channel[:, 0, 0])
    assert abs(steps[0] - steps[1]) > 0.02


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sectors": 2}, "sectors is 1 or 3"),
        ({"cells": 8, "wrap_around": True}, "7 or 19 sites, not 8"),
        ({"downtilt_degrees": 5.0}, "only sectors are tilted"),
        ({"min_distance_m": 240.0}, "Use at most 200"),
        ({"sectors": 3, "users_per_cell": [1, 2]}, "2 numbers for 21 cells.*7 sites"),
        ({"cells": 2, "users_per_cell": [0, 0]}, "no cell has a user"),
        ({"station_antennas": 4, "tx_antennas": 2}, "Set only station_antennas"),
    ],
)
def test_what_cannot_be_built_is_refused(keys, words):
    with pytest.raises(emulator.InputError, match=words):
        cellular(**keys)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (MAST, {"sectors": 3}, "azimuth_column = false"),
        (MAST.replace("240", "2400"), {}, "line 4.*not a bearing"),
        (MAST, {"azimuth_column": "azimut"}, "Did you mean 'azimuth'"),
        (MAST + AROUND, ROLES | {"redrop": True}, "redrop.*the file gives the users"),
    ],
)
def test_sites_that_cannot_be_used_are_refused(tmp_path, table, keys, words):
    with pytest.raises(emulator.InputError, match=words):
        from_file(tmp_path / "a.csv", table, **keys)
