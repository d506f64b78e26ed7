"""The models of 3GPP TR 38.901 at points worked from its formulas, and outside their range."""

import math

import numpy as np
import pytest

import emulator
from channels.deployment.pathloss import ENVIRONMENTS, PathLoss
from channels.deployment.terrain import Places, Terrain
from tests.channels.deployment.sites import PLAIN, cellular, from_file, gains_db


def model(name):
    return PathLoss(ENVIRONMENTS[name], 3.5, *ENVIRONMENTS[name].heights_m)


def one_link(folder, metres, overrides=None, **keys):
    text = f"role,x,y\nbs,0,0\nue,0,{metres}\n"
    keys = PLAIN | {"stations": {"role": "bs"}, "metre_columns": ["x", "y"]} | keys
    return from_file(folder / "s.csv", text, overrides, **keys)


@pytest.mark.parametrize(
    ("name", "metres", "sight", "loss_db"),
    [
        ("uma", 100, "always", 83.138),
        ("uma", 100, "never", 103.038),
        ("uma", 1000, "always", 109.406),  # past the breakpoint at 560 m
        ("uma", 1000, "never", 141.666),
        ("umi", 100, "always", 85.314),
        ("umi", 100, "never", 104.644),
        ("umi", 500, "always", 107.108),  # past the breakpoint at 210 m
        ("indoor", 20, "always", 65.827),
        ("indoor", 20, "never", 80.760),
        ("indoor", 1, "never", 49.327),  # the obstructed formula alone would give 44.2
    ],
)
def test_worked_points(tmp_path, name, metres, sight, loss_db):
    scenario = one_link(tmp_path, metres, path_loss=name, line_of_sight=sight)
    assert gains_db(scenario)["U1", "B1"] == pytest.approx(-loss_db, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "loss_db"),
    [
        ("uma", 13.54 + 39.08 * math.log10(math.hypot(300, 20)) + 20 * math.log10(28) - 0.6 * 3.5),
        ("umi", 22.4 + 35.3 * math.log10(math.hypot(300, 5)) + 21.3 * math.log10(28) - 0.3 * 3.5),
    ],
)
def test_carrier_and_height(tmp_path, name, loss_db):
    keys = {"path_loss": name, "line_of_sight": "never", "user_height_m": 5.0}
    scenario = one_link(tmp_path, 300, {"radio.carrier_ghz": 28.0}, **keys)
    assert gains_db(scenario)["U1", "B1"] == pytest.approx(-loss_db)


@pytest.mark.parametrize("name", ["uma", "umi"])
def test_loss_is_continuous_at_the_breakpoint(name):
    steps = np.diff(model(name).loss_db(np.geomspace(10, 5000, 10_000), True))
    assert 0 < steps.min() < steps.max() < 0.011


@pytest.mark.parametrize(
    ("name", "metres", "probability"),
    [
        ("uma", 18, 1.0),
        ("uma", 100, 0.18 + 0.82 * math.exp(-100 / 63)),
        ("umi", 100, 0.18 + 0.82 * math.exp(-100 / 36)),
        ("indoor", 1, 1.0),
        ("indoor", 5.9, math.exp(-1)),
        ("indoor", 39.1, 0.32 * math.exp(-1)),
    ],
)
def test_line_of_sight_is_drawn_with_its_probability(name, metres, probability):
    assert model(name).sight_probability(metres) == pytest.approx(probability)
    clear = np.isclose(
        -gains(Terrain(model(name), shadowing=False), metres), model(name).loss_db(metres, True)
    )
    assert clear.mean() == pytest.approx(probability, abs=4 * 0.5 / math.sqrt(clear.size))


def gains(terrain, metres):
    """Return the gains of 200 users and 200 stations that are all this far apart."""
    users, stations = np.random.default_rng(0).integers(2**64, size=(2, 200), dtype=np.uint64)
    far = Places(np.tile([metres, 0.0], (200, 1)), users)
    return terrain.gain_db(far[:, None], Places(np.zeros((200, 2)), stations))


@pytest.mark.parametrize(
    ("name", "sight", "deviation"),
    [
        ("uma", "always", 4.0),
        ("uma", "never", 6.0),
        ("umi", "always", 4.0),
        ("umi", "never", 7.82),
        ("indoor", "always", 3.0),
        ("indoor", "never", 8.03),
    ],
)
def test_shadowing_is_normal_in_db_and_independent_between_pairs(name, sight, deviation):
    shadow = gains(Terrain(model(name), sight), 80) + model(name).loss_db(80, sight == "always")
    unit, error = shadow / deviation, 4 / math.sqrt(shadow.size)
    assert unit.mean() == pytest.approx(0, abs=error)
    assert unit.std() == pytest.approx(1, abs=error / math.sqrt(2))
    assert np.mean(np.abs(unit) < 1) == pytest.approx(0.6827, abs=error / 2)
    assert np.mean(unit[1:] * unit[:-1]) == pytest.approx(0, abs=error)
    assert np.mean(unit[:, 1:] * unit[:, :-1]) == pytest.approx(0, abs=error)


@pytest.mark.parametrize(
    ("keys", "least_m"),
    [
        ({"path_loss": "uma"}, 10),
        ({"path_loss": "umi", "station_height_m": 1.5}, 10),
        ({"path_loss": "indoor", "station_height_m": 1.0}, 1),
    ],
)
def test_two_nodes_at_one_position_are_held_at_the_least_distance(tmp_path, keys, least_m):
    together, apart = (one_link(tmp_path, metres, **keys) for metres in (0, least_m))
    assert gains_db(together) == gains_db(apart)
    assert f"are taken to be {least_m} m apart" in " ".join(together.warnings)
    assert emulator.run(together).met()[0, -1].all()
    assert emulator.solve(together).status.tolist() == ["converged"]


def test_two_stations_at_one_position(tmp_path):
    result = emulator.run(from_file(tmp_path / "s.csv", "x,y\n5,5\n5,5\n", users_per_cell=1))
    assert result.met()[0, -1].all()


def test_extrapolation_is_announced(tmp_path):
    assert not one_link(tmp_path, 5000).warnings
    edge, beyond = (one_link(tmp_path, metres) for metres in (5000, 10_000))
    assert "holds up to 5,000 m" in beyond.warnings[0]
    drop = gains_db(edge)["U1", "B1"] - gains_db(beyond)["U1", "B1"]
    assert drop == pytest.approx(40 * math.log10(2), abs=1e-3)
    assert "from 0.5 to 100 GHz" in one_link(tmp_path, 50, {"radio.carrier_ghz": 140.0}).warnings[0]


@pytest.mark.parametrize(("asked", "nearest"), [(1.0, 1.5), (20.0, 12.9)])
def test_an_impossible_height_gets_the_nearest_that_works(asked, nearest):
    with pytest.raises(emulator.InputError, match=f"user_height_m .* Use {nearest}"):
        cellular(user_height_m=asked)
    assert np.isfinite(list(gains_db(cellular(user_height_m=nearest)).values())).all()
