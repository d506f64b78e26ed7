"""Whole runs through the kernels: the same physics as NumPy, and the same bits in any batch."""

from dataclasses import replace

import numpy as np
import pytest

import emulator
from benchmarks.plain import plain_prd, stacked_channels
from emulator.engine.plan import prepare
from emulator.engine.run import run_plan
from emulator.engine.simulation import simulate
from tests.support import REFERENCE_CASES, reference

PILOT = {"estimation.model": "pilot"}
LARGE = {"topology.cells": 3, "topology.users_per_cell": 2, "topology.station_antennas": 20}
UPLINK = LARGE | {"topology.direction": "uplink"}
CASES = {
    "exact": ("ic3", {}),
    "capped": ("ic3", {"topology.max_power_db": 3.0}),
    "dirty paper": ("bc4", {}),
    "mixed": ("bmac5", {}),
    "cellular": ("cellular", {"topology.cells": 3}),
    "large array": ("cellular", {"topology.cells": 2, "topology.tx_antennas": 20}),
    "large pilots": ("cellular", PILOT | LARGE | {"estimation.pilot_length": 130}),
    "large uplink": ("cellular", PILOT | UPLINK | {"estimation.pilot_length": 130}),
    "forecast": ("ic3", {"training.protocol": "prd-plus", "training.rounds": 4.5}),
    "pilots": ("ic3", PILOT),
    "short pilots": ("ic3", PILOT | {"estimation.pilot_length": 16}),
    "capped pilots": ("bc4", PILOT | {"topology.max_power_db": 3.0}),
    "cancelling pilots": ("mac4", PILOT | {"estimation.pilot_length": 50}),
    "structured": ("ic3", PILOT | {"estimation.covariance": "structured"}),
    "moving": ("ic3", {"radio.speed_kmh": 3.0, "radio.calibration_error_db": 0.5}),
    "odd and moving": ("ic3", {"topology.antennas": 3, "radio.speed_kmh": 3.0}),
    "random turns": ("x2", {"training.schedule": "random"}),
    "leaving": ("ic3", {"events": [{"round": 1.5, "kind": "leave", "link": "l2"}]}),
    "selfish": ("ic3", {"training.protocol": "iwf"}),
    "max-SINR": ("ic3", {"training.protocol": "max-sinr"}),
}


def plan_of(case, kernels):
    name, overrides = CASES[case]
    scenario = emulator.load_scenario(name, {"trials": 21, "training.rounds": 3.5} | overrides)
    return replace(prepare(scenario), kernels=kernels)


@pytest.mark.parametrize("case", CASES)
def test_both_paths_record_the_same_run(case, unaided):
    compiled, plain = (simulate(plan_of(case, kernels), range(21)) for kernels in (True, False))
    assert not np.array_equal(compiled["power"], plain["power"]), "the kernels did not run"
    for name, expected in plain.items():
        size = np.abs(expected).reshape(21, -1).max(axis=1).reshape(21, *[1] * (expected.ndim - 1))
        # Relative errors are squares, and with exact estimates they are rounding alone.
        slack = 1e-9 * size + (1e-24 if name.endswith("error") else 0)
        assert (np.abs(compiled[name] * 1.0 - expected) <= slack).all(), name


@pytest.mark.parametrize("kernels", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_trial_gets_the_same_bits_in_any_batch(case, kernels):
    plan = plan_of(case, kernels)
    whole = simulate(plan, range(21))
    for trials in (range(1), range(1, 3), range(3, 20)):
        for name, array in simulate(plan, trials).items():
            np.testing.assert_array_equal(array, whole[name][trials], f"{name} in {trials}")


@pytest.mark.slow
def test_workers_follow_the_choice_of_the_run(monkeypatch):
    plan = replace(plan_of("pilots", kernels=True), batch_trials=4)
    monkeypatch.setenv("BMAC_KERNELS", "numpy")
    shared = run_plan(plan, workers=2).dataset
    for name, array in simulate(plan, range(21)).items():
        np.testing.assert_array_equal(shared[name], array, name)


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_kernels_reproduce_the_reference_runs(name, monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    scenario, expected = reference(name)
    result = emulator.run(scenario)
    np.testing.assert_allclose(result.power, expected["power"], rtol=1e-6)
    np.testing.assert_allclose(result.rate_bits, expected["rate_bits"], rtol=1e-6)


@pytest.mark.parametrize("cap_db", [20.0, 3.0])
def test_the_benchmarks_yardstick_does_the_same_job(cap_db, monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numba")
    scenario = emulator.load_scenario("ic3", {"trials": 20, "topology.max_power_db": cap_db})
    power, bits = plain_prd(stacked_channels(scenario, range(20)), 5.0, 10 ** (cap_db / 10), 9.5)
    result = emulator.run(scenario)
    np.testing.assert_allclose(result.power, power, rtol=1e-9)
    np.testing.assert_allclose(result.rate_bits, bits, rtol=1e-9)
