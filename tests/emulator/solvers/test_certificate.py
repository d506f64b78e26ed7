"""The certificate, and admission control."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emulator
from emulator import InputError, Problem, admit, certify, solve
from tests.emulator.solvers.networks import covariances_of, ragged
from tests.support import pairs


def test_each_residual_catches_its_own_fault():
    link = Problem([[np.diag([2, 1])]], 4)
    impolite, generous = (certify([np.diag(p)], link) for p in ([0.75, 3], [3.75, 3]))
    assert impolite.structure > 0.5 and impolite.rate < 1e-12
    assert generous.structure < 1e-12 and generous.rate == pytest.approx(0.5)
    spent, unspent = (certify([np.diag([3.75, 3])], link, power_budget=p) for p in (6.75, 13.5))
    assert spent.holds and spent.alpha == pytest.approx(1.5)
    assert not unspent.holds and unspent.power == pytest.approx(0.5)
    conjugate = certify([[[0.25, -0.25j], [0.25j, 0.25]]], Problem([[[[1, 1j]]]], 1))
    assert conjugate.rate_bits < 1e-12 and not conjugate.holds


def test_rates_that_only_look_right_do_not_pass():
    near = Problem([[1, 0.9999999**0.5], [0.9999999**0.5, 1]], 1)
    wrong, right = certify([5e6, 5e6], near), certify([1e7, 1e7], near)
    assert wrong.rate < 1e-6 and not wrong.holds and right.holds


def test_covariances_alone_are_judged_as_their_solution_is():
    network = ragged(1, coloured=True)
    solution = solve(network.problem)
    found = certify(covariances_of(solution), network.problem)
    assert found.holds.all()
    assert_allclose(found.water_level, solution.water_level, rtol=1e-6)
    assert not certify(solve(network.problem, max_iterations=1)).holds.any()


def test_the_emulators_residuals_fall_with_the_rounds_and_selfishness_fails():
    base = {"trials": 4, "channel.cross_gain_db": -10.0}
    early, late = (certify(emulator.run("ic3", base | {"training.rounds": n})) for n in (2.5, 59.5))
    assert (early.structure > 1e-3).all() and late.holds.all()
    selfish = certify(emulator.run("ic3", base | {"training.rounds": 59.5}, protocol="iwf"))
    assert (selfish.rate < 1e-6).all() and (selfish.structure > 0.01).all()


def test_a_run_is_judged_on_its_last_channel_and_targets():
    moving = emulator.run("ic3", {"trials": 2, "radio.speed_kmh": 10.0})
    assert_allclose(certify(moving).rate_bits, moving.rate_bits[:, -1], rtol=1e-8)
    events = [{"round": 2.5, "kind": "target", "link": "l1", "target_bits": 2.0}]
    changed = emulator.run(pairs([[1.0]], [1.0], {"events": events}))
    assert changed.power[0, -1] == pytest.approx(3) and certify(changed).holds.all()


def test_a_saved_solution_is_certified_in_its_own_order_and_only_on_its_own_channels(tmp_path):
    scenario = emulator.load_scenario("mac4", {"trials": 3})
    solve(scenario, optimize_order=True, power_budget=5).save(tmp_path / "s.nc")
    saved = emulator.load_result(tmp_path / "s.nc")
    assert certify(saved, scenario).holds.all()
    with pytest.raises(InputError, match="does not hold its channels"):
        certify(saved)
    with pytest.raises(InputError, match="same seed"):
        certify(saved, scenario.updated({"seed": 2}))


def test_a_cap_is_ignored_and_reported_for_the_node_as_a_whole():
    free = solve("bc4", {"trials": 4})
    cap = float(np.median(free.power.sum(axis=-1)))
    capped = solve("bc4", {"trials": 4, "nodes.T.max_power": cap})
    over = free.power.sum(axis=-1) > cap
    assert (capped.power == free.power).all() and capped.power.max() < cap
    assert (certify(capped).over_cap == over[:, None]).all()
    assert ["breaks that of 'T'" in capped.explain(n) for n in range(4)] == over.tolist()


def test_admission_of_lone_links_keeps_the_cheapest():
    costs = np.array([8, 1, 4, 2, np.inf])
    channels = {(n, n): cost**-0.5 for n, cost in enumerate(costs)}
    for budget, kept in ((0.5, []), (3.5, [1, 3]), (7.0, [1, 2, 3]), (99.0, [0, 1, 2, 3])):
        solution = admit(Problem(channels, 1), budget)
        assert np.flatnonzero(solution.admitted).tolist() == kept
        assert_allclose(solution.power[0, kept], costs[kept], rtol=1e-6)
        assert solution.power.sum() == pytest.approx(costs[kept].sum())
        assert solution.alpha.item() == 0 and certify(solution).holds.all()


def test_admission_fits_the_budget_and_leaves_no_room_for_a_dropped_link():
    rng, budget = np.random.default_rng(0), 12.0
    gains = rng.exponential(0.4, size=(30, 5, 5))
    gains[:, range(5), range(5)] = rng.uniform(0.3, 2, size=(30, 5))
    problem = Problem(np.sqrt(gains).transpose(1, 2, 0)[..., None, None], 1)
    solution, lost = admit(problem, budget), 0

    def fits(trial, kept):
        own = gains[trial][kept][:, kept]
        powers = np.linalg.solve(2 * np.diag(own.diagonal()) - own, np.ones(len(own)))
        return (powers > 0).all() and powers.sum() <= budget

    assert_allclose(solution.alpha, solve(problem, power_budget=budget).alpha)
    assert_allclose(solution.rate_bits, solution.admitted, rtol=1e-6)
    assert (solution.power.sum(axis=-1) <= budget).all()
    for trial, kept in enumerate(solution.admitted):
        assert not any(fits(trial, kept | extra) for extra in np.eye(5, dtype=bool)[~kept])
        most = max(sum(s) for s in product((False, True), repeat=5) if fits(trial, np.array(s)))
        lost += most - kept.sum()
    assert lost <= 3 and not solution.admitted.all()


def test_admission_with_algorithm_o():
    fixed, free = (
        admit("mac4", 5.0, {"trials": 4}, optimize_order=o, tolerance=1e-4) for o in (0, 1)
    )
    assert (free.alpha >= fixed.alpha * (1 - 1e-4)).all() and not free.admitted.all()
    assert certify(free).holds.all() and (free.power.sum(axis=-1) <= 5).all()


def test_admission_that_is_cut_short_still_meets_its_targets_within_the_budget():
    solution = admit("ic3", 8.0, {"trials": 10}, max_iterations=3)
    assert (solution.rate_bits >= 5 * solution.admitted * (1 - 1e-6)).all()
    assert (solution.power.sum(axis=-1) <= 8 * (1 + 1e-5)).all() and solution.admitted.any()
