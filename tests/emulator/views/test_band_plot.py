"""The plot of water-filling across the band."""

import numpy as np
import pytest

import emulator
from emulator.views.plots.band import water_filling
from emulator.views.plots.style import new_figure

LINK = {"topology": {"kind": "interference", "users": 1, "antennas": 1, "target_bits": 2.0}}
CHANNELS = {("R1", "T1"): np.array([2.0, 1.0]).reshape(1, 2, 1, 1)}


def drawn(protocol):
    scenario = emulator.load_scenario(LINK, {"training.protocol": protocol}, channels=CHANNELS)
    ax = water_filling(scenario, ax=new_figure()[1][0])
    return [10 ** (patch.get_data().values / 10) for patch in ax.patches]


def test_floors_are_the_inverse_gains_under_one_level():
    floors, _, level = drawn("prd")
    np.testing.assert_allclose([floors, level], [[0.25, 1], [2, 2]])


def test_a_protocol_that_does_not_water_fill_shows_its_power():
    np.testing.assert_allclose(drawn("max-sinr"), [[0.75, 3]])


@pytest.mark.parametrize("choice", [{"link": "l9"}, {"trial": 100}])
def test_refusals(choice):
    with pytest.raises(emulator.InputError):
        water_filling("ic3", **choice)
