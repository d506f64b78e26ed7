"""Algorithm O, pseudo BCs and MACs, and the convex optimum."""

import tomllib
from itertools import combinations, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import emulator
from emulator import InputError, Problem, convex_optimum, solve
from emulator.solvers.evidence import convex
from tests.emulator.solvers.networks import ragged_scenario
from tests.support import pairs, rates_from_covariances, reference

needs_cvxpy = pytest.mark.skipif(not convex.available(), reason="the extra 'convex' is missing")


def scalar_mac(gains, bits):
    order = [f"l{n + 1}" for n in range(len(gains))]
    topology = {"kind": "mac", "users": len(gains), "tx_antennas": 1, "rx_antennas": 1}
    tables = {"topology": topology | {"target_bits": bits}, "nodes": {"R": {"order": order}}}
    channels = {("R", f"T{n + 1}"): [[np.sqrt(gain)]] for n, gain in enumerate(gains)}
    return emulator.load_scenario(tables, channels=channels)


def test_algorithm_o_comes_within_a_twentieth_of_a_db_of_the_reference_optimum():
    scenario, expected = reference("multiple_access")
    solution = solve(scenario, optimize_order=True)
    gaps = 10 * np.log10(solution.power.sum(axis=-1) / expected["optimum"])
    assert gaps.mean() < 0.05 and gaps.min() > -1e-5
    assert abs(gaps[solution.dataset["order_settled"].values]).max() < 1e-5


def test_multicell_miso_meets_the_second_order_cone_optimum():
    cp = pytest.importorskip("cvxpy")
    topology = {"kind": "interference", "tx_antennas": 3, "rx_antennas": 1, "target_bits": 2.0}
    scenario = emulator.load_scenario({"topology": topology})
    h, beams = scenario.channels(), cp.Variable((3, 3), complex=True)
    constraints = []
    for n in range(3):
        heard = [h[f"R{n + 1}", f"T{k + 1}"][0, 0] @ beams[k] for k in range(3)]
        constraints.append(
            np.sqrt(3) * cp.norm(cp.hstack([*heard[:n], *heard[n + 1 :], 1])) <= cp.real(heard[n])
        )
    optimum = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), constraints).solve(cp.CLARABEL)
    assert solve(scenario).power.sum() == pytest.approx(optimum**2, rel=1e-5)


def test_a_scalar_mac_decodes_its_strongest_link_first():
    solution = solve(scalar_mac([1, 16, 4], 1.0), optimize_order=True)
    assert solution.orders() == {"R": ["l2", "l3", "l1"]}
    assert_allclose(solution.power, [[1, 4 / 16, 2 / 4]], rtol=1e-6)
    assert solution.coupling[0].tolist() == [[0, 0, 0], [1, 0, 1], [1, 0, 0]]


@pytest.mark.parametrize(("name", "node"), [("mac4", "R"), ("bc4", "T")])
def test_a_settled_order_is_the_best_of_all_and_a_cycle_never_loses(name, node):
    base = {"trials": 12, "topology.users": 3, f"nodes.{node}.order": ["l1", "l2", "l3"]}
    totals = [
        solve(name, base | {f"nodes.{node}.order": list(order)}, tolerance=1e-4).power.sum(axis=-1)
        for order in permutations(["l1", "l2", "l3"])
    ]
    solution = solve(name, base, optimize_order=True, tolerance=1e-4)
    found, settled = solution.power.sum(axis=-1), solution.dataset["order_settled"].values
    assert settled.any() and not settled.all()
    assert_allclose(found[settled], np.min(totals, axis=0)[settled], rtol=1e-4)
    assert (found <= totals[0] * (1 + 1e-4)).all()


@pytest.mark.parametrize("seed", range(20))
def test_pseudo_groups_are_the_largest_sets_that_meet_definition_4(seed):
    scenario = ragged_scenario(seed)
    network, found = scenario.network, Problem.from_scenario(scenario).pseudo_groups()
    names, coupling = list(network.links), network.coupling()
    for kind, nodes, matrix in (
        ("mac", network.receivers, coupling),
        ("bc", network.transmitters, coupling.T),
    ):
        sets = []
        for node in nodes:
            links = [names.index(name) for name in network.nodes[node].order or ()]
            for size in range(2, len(links) + 1):
                for group in combinations(links, size):
                    outside = np.delete(matrix[list(group)], group, axis=1)
                    if (outside == outside[0]).all():
                        sets.append({names[link] for link in group})
        largest = [sorted(group) for group in sets if not any(group < other for other in sets)]
        assert sorted(map(sorted, found[kind])) == sorted(largest)


@pytest.mark.parametrize("seed", range(6))
def test_the_order_found_can_be_pasted_and_adds_no_cancellation(seed):
    scenario = ragged_scenario(seed)
    solution = solve(scenario, optimize_order=True, tolerance=1e-3)
    nodes = tomllib.loads(solution.orders_toml(1)).get("nodes", {})
    assert set(nodes) == {name for name, node in scenario.network.nodes.items() if node.order}
    network = scenario.updated({f"nodes.{n}.order": t["order"] for n, t in nodes.items()}).network
    assert (solution.coupling[1] == network.coupling()).all()
    assert set(network.doubtful_cancellations()) <= set(scenario.network.doubtful_cancellations())
    covariances = {name: solution.covariance(name) for name in solution.links}
    bits = rates_from_covariances(network, scenario.channels(), covariances)
    assert_allclose(bits[1], solution.dataset["target_bits"], rtol=1e-3)


@needs_cvxpy
def test_the_convex_optimum_matches_the_reference_and_closed_forms():
    scenario, expected = reference("multiple_access")
    assert_allclose(convex_optimum(scenario), expected["optimum"], rtol=1e-6)
    assert_allclose(convex_optimum(scalar_mac([1, 16, 4], 1.0)), 1.75, rtol=1e-6)
    assert_allclose(convex_optimum(scalar_mac([1e-14, 4e-14], [20.0, 0.0])), 2**20 * 1e14, 1e-5)
    assert convex_optimum(scalar_mac([1, 0], 1.0)).tolist() == [np.inf]


@needs_cvxpy
def test_a_bc_with_coloured_noise_is_bounded_by_its_dual_mac():
    noise = {"l1": [[2, 1j], [-1j, 1]], "l3": 0.2}
    problem = Problem.from_scenario("bc4", {"trials": 5}, noise=noise)
    solution, optimum = solve(problem, optimize_order=True), convex_optimum(problem)
    ratio, settled = solution.power.sum(axis=-1) / optimum, solution.dataset["order_settled"].values
    assert settled.any() and abs(ratio[settled] - 1).max() < 1e-6
    assert ratio.min() > 1 - 1e-6


def test_the_convex_optimum_refuses_what_it_cannot_do(monkeypatch):
    unshared = Problem.from_scenario("mac4", noise={"l1": 2.0})
    for source in ("ic3", "x2", unshared, pairs([[1, None], [None, 1]], [1.0, 1.0])):
        with pytest.raises(InputError, match="only for a MAC or a BC"):
            convex_optimum(source)
    monkeypatch.setattr(convex, "available", lambda: False)
    with pytest.raises(InputError, match=r"bmac-emulator\[convex\]"):
        convex_optimum("mac4")
