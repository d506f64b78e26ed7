"""The least power on subbands, with limits on streams, and on a new layout in each trial."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import emulator
from emulator import InputError, duality
from tests.emulator.solvers.networks import trace

WIDE = {"trials": 2, "band.subbands": 3}
PAIRS = {"seed": 2, "topology.users": 2, "topology.antennas": 2, "topology.target_bits": [0.3, 6]}
TOWN = {
    "trials": 3,
    "topology.cells": 1,
    "topology.wrap_around": False,
    "topology.users_per_cell": 1,
    "topology.station_antennas": 4,
    "topology.target_bits": 1.0,
    "band.subbands": 2,
}


def block_diagonal(scenario):
    """Return the flat problem whose rates and powers are the sums over the band."""
    links, channels = scenario.network.links.values(), scenario.channels()
    blocks = [
        [np.array([block_diag(*trial) for trial in channels[a.rx, b.tx]]) for b in links]
        for a in links
    ]
    targets = [scenario.band.subbands * link.target_bits for link in links]
    return emulator.Problem(blocks, targets, emulator.Problem.from_scenario(scenario).coupling)


@pytest.mark.parametrize("budget", [None, pytest.param(4.0, marks=pytest.mark.slow)])
def test_subbands_are_block_diagonal_channels(budget):
    scenario = emulator.load_scenario("bmac5", WIDE)
    wide = emulator.solve(scenario, power_budget=budget, history=4)
    flat = emulator.solve(block_diagonal(scenario), power_budget=budget and 3 * budget, history=4)
    assert (wide.status == "converged").all() and emulator.certify(wide).holds.all()
    for name in ("power", "rate_bits", "cost", "history_power", "history_rate_bits"):
        np.testing.assert_allclose(3 * wide.dataset[name], flat.dataset[name], rtol=1e-5)
    np.testing.assert_allclose(wide.water_level, flat.water_level, rtol=1e-5)
    whole = [block_diag(*trial) for trial in wide.covariance("l2")]
    np.testing.assert_allclose(whole, flat.covariance("l2"), atol=1e-5)


def test_the_best_order_and_other_starts_work_over_the_band():
    scenario = emulator.load_scenario("mac4", WIDE | {"topology.target_bits": [1, 4, 2, 0.5]})
    given, best = emulator.solve(scenario), emulator.solve(scenario, optimize_order=True, starts=2)
    assert (best.dataset["cost"] < given.dataset["cost"]).all()
    assert emulator.certify(best).holds.all()


@pytest.mark.slow
def test_a_repeated_channel_gives_the_flat_answer_even_where_pr1_swings():
    strong = PAIRS | {"trials": 1, "channel.cross_gain_db": 5}
    channels = emulator.load_scenario("ic3", strong).channels()
    repeated = {pair: np.stack([h, h], axis=1) for pair, h in channels.items()}
    flat, wide = (
        emulator.solve(emulator.load_scenario("ic3", PAIRS | {"trials": 1}, channels=each))
        for each in (channels, repeated)
    )
    swung = wide.dataset["handed_over"].values
    assert swung.any() and "damped PR1" in wide.explain(int(swung.argmax()))
    assert (wide.status == "converged").all()
    np.testing.assert_allclose(wide.power, flat.power, rtol=1e-4)


def test_a_saved_solution_keeps_its_subbands(tmp_path):
    scenario = emulator.load_scenario("ic3", WIDE)
    emulator.solve(scenario).save(tmp_path / "wide.nc")
    saved = emulator.load_result(tmp_path / "wide.nc")
    assert saved.covariance("l1").shape == (2, 3, 4, 4)
    np.testing.assert_allclose(trace(saved.covariance("l1")).mean(axis=1), saved.power[:, 0])
    assert emulator.certify(saved, scenario).holds.all()
    with pytest.raises(InputError, match="trial, subband"):
        emulator.certify([np.eye(4)] * 3, scenario)


def test_groups_are_ignored_aloud():
    grouped = emulator.load_scenario("ic3", WIDE | {"band.group": 3})
    solution = emulator.solve(grouped)
    np.testing.assert_allclose(solution.power, emulator.solve("ic3", WIDE).power)
    assert "band.group" in solution.summary()["warnings"][-1]
    with pytest.raises(InputError, match=r"band\.group"):
        emulator.certify(emulator.run(grouped, {"training.rounds": 1.5}))


@pytest.mark.parametrize(
    "call",
    [
        lambda s: emulator.solve(s, algorithm="b"),
        lambda s: emulator.solve(s, algorithm="pr"),
        lambda s: emulator.solve(s, algorithm="a", power_budget=1),
        lambda s: emulator.admit(s, 1.0),
        emulator.convex_optimum,
        lambda s: emulator.plots.rate_region(s, 1.0),
        lambda s: duality.rate_bits(s, [1, 1]),
        lambda s: duality.mmse_sic(s, [np.eye(2)] * 2),
    ],
)
def test_what_takes_one_subband_refuses_several(call):
    tables = WIDE | {"topology": {"kind": "mac", "users": 2, "antennas": 2, "target_bits": 1}}
    with pytest.raises(InputError, match="takes one subband"):
        call(emulator.load_scenario({}, tables))


def test_one_stream_takes_the_strongest_mode():
    one = {"trials": 3, "topology.users": 1, "topology.streams": 1}
    scenario = emulator.load_scenario("ic3", one)
    gain = np.linalg.norm(scenario.channels()["R1", "T1"], 2, axis=(1, 2)) ** 2
    np.testing.assert_allclose(emulator.solve(scenario).power[:, 0], (2**5 - 1) / gain)
    with pytest.raises(InputError, match="streams"):
        emulator.solve(scenario, algorithm="pr")


@pytest.mark.parametrize("algorithm", ["pr1", pytest.param("b", marks=pytest.mark.slow)])
def test_a_limit_on_streams_is_kept_and_costs_power(algorithm):
    scenario = emulator.load_scenario("ic3", {"trials": 2, "links.l2.streams": 1})
    limited = emulator.solve(scenario, algorithm=algorithm, starts=2, tolerance=1e-4)
    free = emulator.solve("ic3", {"trials": 2})
    assert (limited.status == "converged").all()
    assert (np.linalg.matrix_rank(limited.covariance("l2"), 1e-9) == 1).all()
    assert (limited.dataset["cost"] > free.dataset["cost"]).all()
    assert not emulator.certify(free, scenario).holds.any()


def test_each_trial_is_solved_on_its_own_layout():
    scenario = emulator.load_scenario("city", TOWN)
    result = emulator.run(scenario, {"training.rounds": 29.5})
    solution = emulator.solve(scenario)
    assert np.ptp(np.log10(solution.dataset["cost"].values)) > 0.1
    np.testing.assert_allclose(solution.power, result.power[:, -1], rtol=1e-3)
    assert emulator.certify(result, tolerance=1e-2).holds.all()


def test_a_moving_run_with_a_real_receiver_is_certified_on_its_last_channel():
    changes = {"radio.speed_kmh": 30, "scoring.receiver": "estimated", "estimation.model": "pilot"}
    result = emulator.run("ic3", WIDE | changes | {"training.rounds": 2.5})
    np.testing.assert_allclose(
        emulator.certify(result).rate_bits, result.dataset["ideal_rate_bits"]
    )
