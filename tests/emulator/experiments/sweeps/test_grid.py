"""Grids, good and bad. A bad one is refused before its folder is made."""

import itertools
import tomllib

import pytest

import emulator
from emulator import InputError
from emulator.experiments.sweeps import request
from tests.emulator.experiments.sweeps.samples import SMALL, assert_same_numbers


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"training.margn": [1.0]}, "Did you mean 'margin'"),
        ({"training.rounds": [1.5, 2.0]}, "at training.rounds = 2: .*Use 1.5 or 2.5"),
        ({"training.margin": []}, "one or more values"),
        ({"training.margin": [1, 1.0]}, "lists 1 more than once"),
        ({"training.margin": 1.1}, "needs a list"),
        ({"estimation.model": "pilot"}, "needs a list"),
        ({"channel.noise_power": [1.0], "channel.noise_dbm": [0.0]}, "sets the same thing"),
        ({"seed": itertools.count()}, "limit of 10,000 grid points"),
        ([1.0, 1.1], "give a dictionary"),
    ],
)
def test_bad_grids_are_refused(tmp_path, grid, message):
    with pytest.raises(InputError, match=message):
        emulator.sweep(SMALL, grid, out=tmp_path / "study")
    assert not list(tmp_path.iterdir())


def test_a_grid_past_the_limit_is_refused_before_any_point_is_built(monkeypatch):
    monkeypatch.delattr(request, "prepare")
    keys = ("seed", "trials", "estimation.pilot_length", "topology.users")
    with pytest.raises(InputError, match="999 × 999 × 999 × 999 values pass the limit of 10,000"):
        emulator.sweep(SMALL | {"sweep": dict.fromkeys(keys, range(1, 1000))})


def test_too_much_for_memory_asks_for_a_folder():
    with pytest.raises(InputError, match="Give `out`"):
        emulator.sweep(SMALL, None, {"trials": 10**9})


def test_an_override_pins_a_swept_key():
    with pytest.warns(emulator.ScenarioWarning, match="not swept"):
        study = emulator.sweep(SMALL, None, {"training.margin": 1.1, "trials": 1})
    assert study["training.margin"].values.tolist() == [1.1]
    assert "not swept" in study.attrs["warnings"]


def test_values_of_any_type_label_their_axis(tmp_path):
    grid = {
        "estimation.pilot_reuse": [False, True],
        "topology.target_bits": [1.0, [1.0, 2.0]],
        "nodes.T1.max_power": [5.0, float("inf")],
    }
    for _ in range(2):
        study = emulator.sweep(SMALL, grid, {"trials": 1}, out=tmp_path)
    point = study.sel(dict(zip(grid, (True, "[1.0, 2.0]", float("inf")), strict=True)))
    assert point.target_bits[-1].values.tolist() == [1, 2]


def test_the_recorded_scenario_repeats_the_sweep():
    study = emulator.sweep(SMALL, {"channel.noise_dbm": [20.0, 30.0]}, {"trials": 3})
    assert_same_numbers(emulator.sweep(tomllib.loads(study.attrs["scenario"])), study)
