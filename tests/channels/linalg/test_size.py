"""Work follows the coupled pairs. It is counted here, and timed in benchmarks/."""

import cProfile
import pstats

import pytest

import emulator


def calls_per_pair(cells, model):
    overrides = {"trials": 1, "training.rounds": 1.5, "estimation.model": model}
    overrides["topology.coupling_threshold_db"] = -20.0
    with cProfile.Profile() as profile:
        scenario = emulator.load_scenario("cellular", overrides | {"topology.cells": cells})
        emulator.run(scenario).summary()
    return pstats.Stats(profile).total_calls / len(scenario.network.gains)


@pytest.mark.parametrize("model", ["exact", "pilot"])
@pytest.mark.slow
def test_calls_grow_no_faster_than_the_coupled_pairs(model, monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numpy")
    calls_per_pair(1, model)
    assert calls_per_pair(80, model) <= calls_per_pair(20, model)
