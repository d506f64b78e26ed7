"""Channels that follow the nodes' positions."""

import numpy as np
import pytest

import emulator
from channels.errors import InputError

PLACES = {"T1": [0, 0], "R1": [0, 100], "T2": [-200, 0], "R2": [100, 100]}
PLACED = {
    "topology.users": 2,
    "channel.path_loss_exponent": 3,
    **{f"nodes.{name}.position": place for name, place in PLACES.items()},
}


def test_gains_fall_with_distance_and_keep_their_offsets():
    changes = {"channel.cross_gain_db": -10, "channel.gains_db.R2.T2": 3}
    gains = emulator.load_scenario("ic3", PLACED | changes).network.gains
    expected = {("R1", "T1"): 1, ("R2", "T1"): 0.1 / 2**1.5, ("R1", "T2"): 0.1 / 5**1.5}
    assert gains == pytest.approx(expected | {("R2", "T2"): 10**0.3})


def test_the_line_of_sight_is_that_of_antennas_placed_one_by_one():
    scenario = emulator.load_scenario("ic3", PLACED | {"channel.rician_k_db": 200, "trials": 2})
    wavelength = 1e-4

    def antennas(name, peer):
        east, north = np.subtract(PLACES[peer], PLACES[name])
        to_the_right = np.array([north, -east]) / np.hypot(east, north)
        return PLACES[name] + np.arange(4)[:, None] * to_the_right * wavelength / 2

    for (rx, tx), found in scenario.channels().items():
        ends = antennas(rx, f"T{rx[1]}"), antennas(tx, f"R{tx[1]}")
        metres = np.linalg.norm(ends[0][:, None] - ends[1], axis=-1)
        waves = np.exp(-2j * np.pi * (metres - metres[0, 0]) / wavelength)
        assert np.abs(found / found[:, :1, :1] - waves).max() < 1e-4
        assert np.abs(found) ** 2 == pytest.approx(scenario.network.gains[rx, tx])
        assert found[0, 0, 0] != pytest.approx(found[1, 0, 0])


def test_it_holds_over_subbands_and_for_nodes_in_one_place():
    changes = {"nodes.R1.position": [0, 0], "band.subbands": 2, "band.profile": "tdl-d"}
    scenario = emulator.load_scenario("ic3", PLACED | changes | {"trials": 500})
    power = np.mean(np.abs(scenario.channels()["R1", "T1"]) ** 2)
    assert power == pytest.approx(100**3, rel=0.02)


@pytest.mark.parametrize(
    ("name", "words"), [("ic3", "none for 'T1'"), ("cellular", "gains of its own")]
)
def test_it_needs_positions_and_no_other_path_loss(name, words):
    with pytest.raises(InputError, match=words):
        emulator.load_scenario(name, {"channel.path_loss_exponent": 3})
