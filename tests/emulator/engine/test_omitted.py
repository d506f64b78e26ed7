"""The interference that uncoupled pairs omit, against the network that keeps every pair."""

import numpy as np
import pytest

import emulator
from channels.deployment import omitted
from tests.channels.deployment.sites import cellular, from_file
from tests.support import bmac, rates_from_covariances

THRESHOLD = "topology.coupling_threshold_db"
WARNS = {"expected_warning": emulator.ScenarioWarning, "match": THRESHOLD}
SMALL = {"trials": 2, "topology.cells": 3, "topology.target_bits": 3.0, THRESHOLD: 0.0}


def total_dbm(result):
    return 10 * np.log10(result.power[:, -1].sum(axis=-1)) + 30


@pytest.mark.slow
def test_nineteen_loaded_cells_keep_every_pair_or_warn():
    settings = {"topology.cells": 19, "topology.target_bits": 5.0, "training.rounds": 19.5}
    dense = emulator.run("cellular", settings)
    assert dense.summary()["rounds"][-1]["mean_power_db"] == pytest.approx(50.1, abs=0.05)
    with pytest.warns(**WARNS):
        sparse = emulator.run("cellular", settings | {THRESHOLD: -20.0})
    assert sparse.summary()["rounds"][-1]["mean_power_db"] == pytest.approx(47.7, abs=0.05)
    covariances = {link: sparse.covariance(link) for link in sparse.links}
    true = rates_from_covariances(dense.scenario.network, dense.scenario.channels(), covariances)
    missed = true < 0.99 * 5
    assert missed[:10].mean() == pytest.approx(0.61, abs=0.01)
    assert sparse.dataset["omitted_misses"].mean() == pytest.approx(missed.mean(), abs=0.1)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"topology.direction": "uplink", "topology.target_bits": 2.0},
        {"topology.redrop": True, "band.subbands": 2, "channel.cross_gain_db": 2.0},
    ],
)
def test_the_extra_power_is_a_little_above_that_of_the_network_with_every_pair(more):
    settings = {"trials": 6, "topology.target_bits": 3.0, "topology.user_max_power_dbm": 60.0}
    dense = emulator.run("cellular", settings | more)
    with pytest.warns(**WARNS):
        sparse = emulator.run("cellular", settings | more | {THRESHOLD: -10.0})
    estimate = -10 * np.log10(1 - sparse.dataset["omitted_power_share"].values)
    # The estimate keeps the beams, while the dense network also turns them away.
    assert 1 < estimate.mean() / np.mean(total_dbm(dense) - total_dbm(sparse)) < 1.5
    assert "omitted_power_share" not in dense.dataset


def test_a_harmless_threshold_gets_no_warning():
    result = emulator.run("cellular", {"trials": 2, THRESHOLD: -40.0})
    assert 0 < result.dataset["omitted_power_share"].max() < 1e-3
    assert not result.summary()["warnings"]


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("redrop", [False, True])
def test_the_omitted_power_is_the_sum_over_the_missing_pairs(direction, redrop, monkeypatch):
    sparse = cellular({"trials": 3, THRESHOLD: 0.0}, direction=direction, redrop=redrop)
    network, dense = sparse.network, sparse.updated({THRESHOLD: None})
    powers = {tx: np.array([1.0, 2.0]) + n for n, tx in enumerate(network.transmitters)}
    found = omitted.omitted_power(sparse.deployment, network.gains, powers, range(1, 3))
    for row, trial in enumerate((1, 2)):
        wanted = dict.fromkeys(network.receivers, 0.0)
        for (rx, tx), gain in dense.network_in(trial).gains.items():
            wanted[rx] += gain * powers[tx][row] * ((rx, tx) not in network.gains)
        np.testing.assert_allclose(
            [found[rx].power[row] for rx in wanted], [*wanted.values()], 1e-9
        )
    monkeypatch.setattr(omitted, "AUDITED_PAIRS", 50)
    some = omitted.omitted_power(sparse.deployment, network.gains, powers, range(1, 3))
    assert len(some) == (3 if direction == "uplink" else 7)
    assert all(np.allclose(values, found[rx], atol=0) for rx, values in some.items())


def test_edges_that_a_threshold_drops_are_counted(tmp_path):
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from("AB", role="bs")
    graph.add_weighted_edges_from([("A", "P", -90), ("B", "Q", -90), ("A", "Q", -100)], "gain")
    keys = {"stations": {"role": "bs"}, "edge_gain_db": "gain", "antennas": 1}
    text = "\n".join(nx.generate_graphml(graph))
    scenario = from_file(tmp_path / "a.graphml", text, {THRESHOLD: -5.0}, **keys)
    with pytest.warns(**WARNS):
        result = emulator.run(scenario)
    first, second = result.power[0, -1]
    added = second * first * 1e-10 / scenario.noise_power
    assert result.dataset["omitted_power_share"][0] == pytest.approx(added / (first + second), 1e-3)


def test_comparisons_and_sweeps_warn_too():
    with pytest.warns(**WARNS):
        comparison = emulator.compare("cellular", SMALL, protocols="prd,iwf", reference=False)
    assert ["'iwf'" in line for line in comparison.summary()["warnings"]] == [False, True]
    rest = {key: value for key, value in SMALL.items() if key != THRESHOLD}
    with pytest.warns(emulator.ScenarioWarning, match=f"1 of 2 points.*{THRESHOLD} from 0"):
        swept = emulator.sweep("cellular", {THRESHOLD: [-400.0, 0.0]}, rest)
    assert THRESHOLD in swept.attrs["warnings"]


def test_when_the_horizon_is_the_cause_the_hint_names_it():
    with pytest.warns(emulator.ScenarioWarning, match="Raise topology.nearest_stations"):
        emulator.run("cellular", SMALL | {THRESHOLD: None, "topology.nearest_stations": 1})


def test_the_command_warns_and_its_hint_works(capsys):
    sets = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    _, _, errors = bmac(capsys, "run", "cellular", *sets)
    assert " ".join(errors.split()).count(f"{THRESHOLD} from 0; at -400") == 1
    _, output, errors = bmac(capsys, "run", "cellular", *sets, "--set", f"{THRESHOLD}=-400")
    assert "Every pair is coupled" in output
    assert THRESHOLD not in errors


def test_a_sweep_says_only_what_holds_at_every_point(capsys, tmp_path):
    sets = [f"sweep.{THRESHOLD}=[-400.0, 0.0]", "trials=1", "topology.cells=2"]
    words = [word for each in sets for word in ("--set", each)]
    _, output, errors = bmac(capsys, "sweep", "cellular", *words, "--out", tmp_path / "out")
    assert "Every pair is coupled" not in output
    assert "All trials share one layout" in output
    assert "left out matter at 1 of 2 points" in " ".join(errors.split())


@pytest.mark.parametrize("more", [{}, {"band.subbands": 2, "topology.cancellation": True}])
def test_the_solver_finds_what_a_settled_run_finds(more):
    settings = SMALL | more | {"training.rounds": 29.5, "topology.user_max_power_dbm": 90.0}
    with pytest.warns(**WARNS):
        solution = emulator.solve("cellular", settings, tolerance=1e-4)
    ran = emulator.run("cellular", settings).dataset["omitted_power_share"]
    np.testing.assert_allclose(solution.dataset["omitted_power_share"], ran, rtol=0.02)


def test_bmac_solve_prints_the_warning(capsys):
    keys = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    assert THRESHOLD in bmac(capsys, "solve", "cellular", "--tolerance", 0.01, *keys)[2]


def test_a_rate_objective_is_told_what_rate_it_would_lose():
    settings = SMALL | {"objective.kind": "sum-rate", "training.rounds": 2.5, "trials": 10}
    with pytest.warns(emulator.ScenarioWarning, match="% off the sum rate"):
        sparse = emulator.run("cellular", settings)
    dense = emulator.load_scenario("cellular", settings | {THRESHOLD: -400.0})
    covariances = {link: sparse.covariance(link) for link in sparse.links}
    true = rates_from_covariances(dense.network, dense.channels(), covariances)
    lost = 1 - true.sum(axis=-1) / sparse.rate_bits[:, -1].sum(axis=-1)
    assert sparse.dataset["omitted_rate_share"].mean() == pytest.approx(lost.mean(), rel=0.2)
