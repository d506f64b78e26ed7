"""The algorithms against the paper's theorems, against each other, and against the emulator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emulator
from emulator import Problem, duality, solve
from emulator.solvers.problem import nonnegative
from tests.emulator.solvers.networks import (
    covariances_of,
    politeness_error,
    ragged,
    ragged_scenario,
)
from tests.support import rates_from_covariances, reference


def assert_theorem_8(network, solution, alpha=1.0):
    covariances = covariances_of(solution)
    dual = list(duality.covariance_transformation(network.problem, covariances).values())
    assert set(solution.status) == {"converged"}
    assert_allclose(network.bits(covariances) / network.targets / np.c_[alpha], 1, rtol=1e-6)
    for n in network.links:
        assert politeness_error(network, covariances, dual, n).max() < 1e-6
        assert politeness_error(network.reverse, dual, covariances, n).max() < 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_pr1_meets_theorem_8_and_fop_at_its_power_gives_alpha_1(seed):
    network = ragged(seed, coloured=seed % 2 == 1, tree=seed < 2)
    solution = solve(network.problem)
    assert_theorem_8(network, solution)
    cost = network.cost(covariances_of(solution))
    assert_allclose(solution.dataset["cost"], cost, rtol=1e-9)
    fop = solve(network.problem, power_budget=cost[0])
    assert_theorem_8(network, fop, fop.alpha)
    assert_allclose(network.cost(covariances_of(fop)), cost[0], rtol=1e-6)
    assert fop.alpha[0] == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_theorem_9_with_rank_one_a_and_b_are_polite(seed):
    network = ragged(seed, rank_one=True, coloured=seed % 2 == 1)
    assert_theorem_8(network, solve(network.problem, algorithm="b"))
    fop = solve(network.problem, algorithm="a", power_budget=5.0)
    assert_theorem_8(network, fop, fop.alpha)
    assert_allclose(network.cost(covariances_of(fop)), 5.0, rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_theorem_10_pr_falls_once_it_is_feasible(seed):
    network = ragged(seed, tree=True)
    solution = solve(network.problem, algorithm="pr", history=12)
    assert_theorem_8(network, solution)
    totals = solution.dataset["history_power"].values.sum(axis=-1)
    feasible = (solution.dataset["history_rate_bits"].values >= network.targets - 1e-9).all(-1)
    since = np.logical_or.accumulate(feasible, axis=1)
    assert since[:, :6].any(axis=1).all() and (feasible == since).all()
    assert (np.diff(totals) / totals[:, 1:])[since[:, :-1]].max() < 1e-12
    assert (totals[:, -1] >= solution.power.sum(axis=-1) * (1 - 1e-6)).all()


@pytest.mark.parametrize("seed", range(6))
def test_uncapped_exact_prd_is_pr1_step_for_step(seed):
    scenario = ragged_scenario(seed)
    result = emulator.run(scenario, {"training.rounds": 7.5})
    solution = solve(scenario, history=8, max_iterations=7)
    assert_allclose(solution.dataset["history_power"], result.power, rtol=1e-8)
    assert_allclose(solution.dataset["history_rate_bits"], result.rate_bits, rtol=1e-8)
    assert (solution.coupling == scenario.network.coupling()).all()
    for name in result.links:
        assert_allclose(solution.covariance(name), result.covariance(name), atol=1e-8)


def test_pr_pr1_and_b_agree_on_a_mac_with_a_fixed_order():
    scenario, _ = reference("multiple_access")
    first, *others = (solve(scenario, algorithm=name) for name in ("pr1", "pr", "b"))
    for other in others:
        assert_allclose(other.power, first.power, rtol=1e-3)
        assert_allclose(other.power.sum(axis=-1), first.power.sum(axis=-1), rtol=1e-6)


def test_a_and_pr1_agree_on_fop_away_from_alpha_1():
    first, other = (solve("bc4", {"trials": 3}, algorithm=a, power_budget=30) for a in ("pr1", "a"))
    assert first.alpha.min() > 1.2
    assert_allclose(other.rate_bits, 3 * np.tile(first.alpha[:, None], 4), rtol=1e-6)


def test_the_water_level_is_the_price_of_a_nat():
    network = ragged(3, coloured=True, tree=True)
    before, step = solve(network.problem, tolerance=1e-9), 1e-5
    network.targets[0] += step / np.log(2)
    rise = solve(network.problem, tolerance=1e-9).dataset["cost"] - before.dataset["cost"]
    assert_allclose(rise / step, before.water_level[:, 0], rtol=1e-3)


def test_pr_says_which_loop_rules_it_out():
    ring = Problem(np.ones((3, 3)), 0.1, [[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    with pytest.raises(emulator.InputError, match="'l1' hears 'l2', which hears 'l3', which hears"):
        solve(ring, algorithm="pr")


@pytest.mark.parametrize("budget", [None, 20.0])
def test_a_trial_in_which_pr1_swings_is_handed_over(budget):
    topology = {"kind": "interference", "users": 2, "antennas": 2, "target_bits": [0.3, 6.0]}
    tables = {"seed": 5, "trials": 10, "topology": topology, "channel": {"cross_gain_db": 5.0}}
    scenario = emulator.load_scenario(tables)
    solution = solve(scenario, power_budget=budget, history=150)
    handed = solution.dataset["handed_over"].values
    late = solution.dataset["history_rate_bits"].values[:, -10:, 0]
    swinging = np.ptp(late, axis=1) > 0.1
    assert swinging.any() and handed[swinging].all() and not handed.all()
    assert set(solution.status) == {"converged"} and "swung" in solution.explain(handed.argmax())
    covariances = {name: solution.covariance(name) for name in solution.links}
    bits = rates_from_covariances(scenario.network, scenario.channels(), covariances)
    assert_allclose(bits[:, 1] / bits[:, 0], 20, rtol=1e-5)


def test_random_starts_leave_a_saddle_and_never_lose():
    problem = Problem([[np.eye(2)] * 2] * 2, 1.8)
    shared, apart = 4 * (2**0.9 - 1) / (2 - 2**0.9), 2 * (2**1.8 - 1)
    assert solve(problem).power.sum() == pytest.approx(shared, rel=1e-5)
    assert solve(problem, starts=4).power.sum() == pytest.approx(apart, rel=1e-5)
    one, many = (
        solve("ic3", {"trials": 6}, starts=n, tolerance=1e-4).power.sum(axis=-1) for n in (1, 4)
    )
    assert (many <= one * (1 + 1e-6)).all() and (many < 0.999 * one).any()


@pytest.mark.parametrize("options", [{}, {"algorithm": "a", "power_budget": 0.1}])
def test_sparse_power_control_matches_dense(monkeypatch, options):
    arguments = "cellular", {"trials": 1, "topology.cells": 3}
    dense = solve(*arguments, **options)
    monkeypatch.setattr(nonnegative, "DENSE_SOLVE", 0)
    monkeypatch.setattr(nonnegative, "DENSE_EIGENVALUES", 0)
    assert_allclose(solve(*arguments, **options).power, dense.power, rtol=1e-6)
