"""Small inputs whose answers are known in closed form, and the three statuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emulator
from emulator import Problem, solve
from tests.support import pairs

ANY, LOOPS = (pytest.mark.parametrize("algorithm", a) for a in (["pr1", "pr", "b"], ["pr1", "b"]))
FAINT = 1e-7 * np.diag([2, 1])


def symmetric(cross_power, bits=1.0):
    cross = np.sqrt(cross_power)
    return pairs([[1.0, cross], [cross, 1.0]], [bits, bits])


def assert_finite(solution):
    numbers = [array for array in solution.dataset.values() if array.dtype.kind in "fc"]
    assert all(np.isfinite(array).all() for array in numbers)


@ANY
@pytest.mark.parametrize(
    ("channel", "bits", "overrides", "covariance"),
    [
        (1.0, 2.0, {}, [[3]]),
        (np.ones((2, 2)), 2.0, {}, np.full((2, 2), 0.375)),
        (np.diag([2, 0.1]), 2.0, {}, np.diag([0.75, 0])),
        ([[1, 1j]], 1.0, {}, [[0.25, 0.25j], [-0.25j, 0.25]]),
        ([[0, 2], [0, 0]], 2.0, {}, np.diag([0, 0.75])),
        (FAINT, 4.0, {"channel.noise_power": 1e-14}, np.diag([1.75, 1])),
        (FAINT.astype(np.complex64), 4.0, {"channel.noise_power": 1e-14}, np.diag([1.75, 1])),
        (1e-5, 2.0, {"channel.noise_dbm": -90}, [[0.03]]),
    ],
)
def test_one_link(algorithm, channel, bits, overrides, covariance):
    solution = solve(pairs([[channel]], [bits], overrides), algorithm=algorithm)
    assert solution.status.tolist() == ["converged"]
    assert_allclose(solution.covariance("l1")[0], covariance, atol=2e-6)
    assert_allclose(solution.power, np.trace(covariance).real, rtol=1e-6)
    assert_allclose(solution.rate_bits, bits, rtol=1e-6)


def test_watts_are_shown_in_dbm():
    summary = solve(pairs([[1e-5]], [2.0], {"channel.noise_dbm": -90})).summary()
    assert (round(summary["mean_power_db"], 2), summary["power_unit"]) == (14.77, "dBm")
    with pytest.raises(emulator.InputError, match="noise_power"):
        solve("ic3", {"channel.noise_power": -90})


@ANY
def test_coloured_noise(algorithm):
    noise = np.array([[1, 0, 0], [0, 1, -1j], [0, 1j, 2]])
    for problem in (
        Problem([[np.eye(3)]], 1, noise=[noise]),
        Problem.from_scenario(pairs([[np.eye(3)]], [1.0]), noise={"l1": noise}),
    ):
        solution = solve(problem, algorithm=algorithm)
        received = noise + solution.covariance("l1")[0]
        assert solution.power.item() == pytest.approx(0.381966, rel=1e-5)
        assert np.linalg.det(received) / np.linalg.det(noise) == pytest.approx(2, rel=1e-6)


def test_a_linear_power_constraint_moves_power_to_the_cheap_antenna():
    problem = Problem([[np.eye(2)]], 1, weights=[np.diag([1, 4])])
    solution = solve(problem, power_budget=11)
    assert_allclose(solution.covariance("l1")[0], np.diag([7, 1]), atol=1e-6)
    assert_allclose([solution.alpha, solution.dataset["cost"]], [[4], [11]], rtol=1e-6)


@ANY
@pytest.mark.parametrize(("bits", "status"), [(1.0, "infeasible"), (0.0, "converged")])
def test_a_zero_channel_is_named_and_spoils_nothing(algorithm, bits, status):
    solution = solve(pairs([[1.0, 0.0], [0.0, 0.0]], [1.0, bits]), algorithm=algorithm)
    assert solution.status.tolist() == [status]
    assert_allclose([solution.power[0], solution.rate_bits[0]], [[1, 0], [1, 0]], rtol=1e-6)
    assert ("'l2'" in solution.explain()) == (status == "infeasible")
    assert emulator.certify(solution).holds.item() == (status == "converged")
    assert_finite(solution)


@LOOPS
@pytest.mark.parametrize(
    ("scenario", "powers"),
    [
        (pairs([[1.0, 0.5], [0.25, 1.0]], [1.0, 1.0]), [1.269841, 1.079365]),
        (pairs([[1.0, 0.25], [0.5, 1.0]], [1.0, 1.0]), [1.079365, 1.269841]),
        (symmetric(1, 0.5), [0.707107] * 2),
        (symmetric(0.99), [100] * 2),
        (symmetric(0.999999), [1e6] * 2),
    ],
)
def test_two_scalar_links(algorithm, scenario, powers):
    solution = solve(scenario, algorithm=algorithm)
    assert solution.status.tolist() == ["converged"]
    assert_allclose(solution.power[0], powers, rtol=1e-6)
    assert_allclose(solution.rate_bits[0], solution.dataset["target_bits"], rtol=1e-6)


@pytest.mark.parametrize("iterations", [1, 20, 49])
def test_slow_convergence_is_never_called_converged(iterations):
    solution = solve(symmetric(0.99999), max_iterations=iterations, tolerance=0.05)
    assert solution.status.tolist() == ["max_iterations"]
    assert "Raise max_iterations" in solution.explain()


@LOOPS
@pytest.mark.parametrize("cross_power", [1, 1.5, 1e8])
def test_infeasible_with_the_loop_gain_as_evidence(algorithm, cross_power):
    solution = solve(symmetric(cross_power), algorithm=algorithm)
    assert solution.status.tolist() == ["infeasible"]
    assert solution.dataset["loop_gain"].item() == pytest.approx(cross_power, rel=1e-6)
    assert "loop gain" in solution.explain() and (solution.rate_bits < 1).all()
    assert_finite(solution)


def test_identity_channels_are_not_mistaken_for_infeasible():
    assert_allclose(solve(Problem([[np.eye(2)] * 2] * 2, 2)).power, 3, rtol=1e-5)


@pytest.mark.parametrize("kernels", ["numpy", "numba"])
def test_bad_trials_neither_stall_nor_spoil_their_batch(monkeypatch, kernels):
    monkeypatch.setenv("BMAC_KERNELS", kernels)
    cross = np.sqrt([0.5, 1, 0.99, 1.5, 0.25])[:, None, None]
    own = np.array([1, 1, 1, 1, 0])[:, None, None]
    solution = solve(pairs([[1.0, cross], [cross, own]], [1.0, 1.0]))
    assert solution.status.tolist() == ["converged", "infeasible"] * 2 + ["infeasible"]
    assert_allclose(solution.power[[0, 2, 4]], [[2, 2], [100, 100], [1, 0]], rtol=1e-6)
    iterations = solution.dataset["iterations"].values
    assert iterations.max() <= 200 and iterations[0] < iterations[1]
    summary = solution.summary()
    assert summary["mean_power"] == pytest.approx(102, rel=1e-6)
    assert [row["trials"] for row in summary["unsolved"]] == [[4], [1, 3]]
    assert_finite(solution)


def test_a_trial_depends_on_neither_the_workers_nor_the_trial_count():
    options = {"optimize_order": True, "starts": 2, "tolerance": 1e-3}
    one, two = (solve("mac4", {"seed": 7, "trials": 8}, workers=n, **options) for n in (1, 2))
    few = solve("mac4", {"seed": 7, "trials": 3}, **options)
    assert len(set(one.power[:, 0])) == 8
    assert (one.power == two.power).all() and (one.coupling == two.coupling).all()
    assert (few.power == one.power[:3]).all()


def test_pilots_play_no_part():
    short = {"trials": 1, "estimation.model": "pilot", "estimation.pilot_length": 2}
    assert (solve("ic3", short).power == solve("ic3", {"trials": 1}).power).all()


def test_two_nodes_at_one_position_need_a_finite_power(tmp_path):
    (tmp_path / "sites.csv").write_text("name,role,x,y\nB,station,0,0\nU,user,0,0\n")
    sites = {"file": str(tmp_path / "sites.csv"), "stations": {"role": "station"}}
    solution = solve({"topology": {"kind": "positions", **sites}})
    assert solution.status.tolist() == ["converged"] and solution.power.item() > 0
    assert_finite(solution)
