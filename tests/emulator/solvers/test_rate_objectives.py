"""Sum rate and proportional fairness, against closed forms, searches and a convex solver."""

import json

import numpy as np
import pytest

import emulator
from emulator import InputError
from tests.emulator.solvers.networks import dagger, ragged_scenario, trace
from tests.support import bmac

SUM_RATE = {"objective.kind": "sum-rate", "topology.max_power_db": 10, "trials": 3}
FAIR = SUM_RATE | {"objective.kind": "proportional-fair"}
WEIGHTS = {"links.l2.weight": 2.0, "links.l3.weight": 0.5}
ONE_LINK = {"topology.users": 1}
SCALAR = {"topology.antennas": 1, "channel.cross_gain_db": 0}


def water_filled_bits(gains, power):
    """Return the capacity of parallel channels, (trial, mode), by bisection on the level."""
    low, high = np.zeros(len(gains)), power + (1 / gains).sum(axis=-1)
    for _ in range(100):
        level = (low + high) / 2
        over = np.maximum(level[:, None] - 1 / gains, 0).sum(axis=-1) > power
        low, high = np.where(over, low, level), np.where(over, level, high)
    return np.log2(np.maximum(level[:, None] * gains, 1)).sum(axis=-1), level


def gains_of(scenario):
    (channel,) = scenario.channels().values()
    return np.linalg.svd(channel, compute_uv=False) ** 2


def bits_of(scenario, coupling, covariances):
    """Return equation (2), shaped (trial, link), written out."""
    links, channels, rates = list(scenario.network.links.values()), scenario.channels(), []
    for n, link in enumerate(links):
        heard = [
            channels[link.rx, other.tx] @ covariance @ dagger(channels[link.rx, other.tx])
            for other, covariance in zip(links, covariances, strict=True)
        ]
        omega = np.eye(heard[n].shape[-1])
        omega = omega + sum(coupling[:, n, k, None, None] * each for k, each in enumerate(heard))
        rates.append(np.linalg.slogdet(omega + heard[n])[1] - np.linalg.slogdet(omega)[1])
    return np.stack(rates, axis=-1) / np.log(2)


@pytest.mark.parametrize(("decibels", "streams"), [(-40, 4), (3, 4), (60, 4), (20, 2)])
def test_one_link_water_fills_its_strongest_modes(decibels, streams):
    changes = {"topology.max_power_db": decibels, "topology.streams": streams}
    scenario = emulator.load_scenario("ic3", SUM_RATE | ONE_LINK | changes)
    solution = emulator.solve(scenario, starts=1)
    bits, level = water_filled_bits(gains_of(scenario)[:, :streams], 10 ** (decibels / 10))
    assert (solution.status == "converged").all()
    np.testing.assert_allclose(solution.rate_bits[:, 0], bits, rtol=1e-8)
    np.testing.assert_allclose(solution.water_level[:, 0], level, rtol=1e-6)


def test_one_link_has_one_level_over_the_band():
    band = {"band.subbands": 5, "topology.max_power_db": 0}
    scenario = emulator.load_scenario("ic3", SUM_RATE | ONE_LINK | band)
    solution = emulator.solve(scenario, starts=1)
    bits, _ = water_filled_bits(gains_of(scenario).reshape(3, -1), 5.0)
    np.testing.assert_allclose(solution.rate_bits[:, 0], bits / 5, rtol=1e-8)
    np.testing.assert_allclose(trace(solution.covariance("l1")).mean(axis=1), 1.0)
    assert emulator.certify(solution).holds.all()


def test_a_repeated_channel_gives_the_flat_answer():
    small = SUM_RATE | {"topology.antennas": 2}
    channels = emulator.load_scenario("ic3", small).channels()
    flat, wide = (
        emulator.solve(emulator.load_scenario("ic3", small, channels=each), starts=6)
        for each in (channels, {pair: np.stack([h] * 3, axis=1) for pair, h in channels.items()})
    )
    np.testing.assert_allclose(wide.rate_bits, flat.rate_bits, atol=1e-4)


def scalar_pairs(changes):
    """Return a scenario of two single-antenna pairs, and their rates at given powers."""
    scenario = emulator.load_scenario("ic3", SCALAR | {"topology.users": 2} | changes)
    g = {pair: abs(h[:, 0]) ** 2 for pair, h in scenario.channels().items()}

    def rates(one, two):
        first = np.log2(1 + g["R1", "T1"] * one / (1 + g["R1", "T2"] * two))
        return first, np.log2(1 + g["R2", "T2"] * two / (1 + g["R2", "T1"] * one))

    return scenario, rates


@pytest.mark.parametrize("cap", [1.0, 1000.0])
def test_two_scalar_pairs_are_each_off_or_at_the_cap(cap):
    changes = {"trials": 60, "topology.max_power_db": 10 * np.log10(cap)}
    scenario, rates = scalar_pairs(SUM_RATE | changes)
    best = sum(rates(cap * np.array([1, 0, 1]), cap * np.array([0, 1, 1]))).max(axis=-1)
    np.testing.assert_allclose(emulator.solve(scenario).rate_bits.sum(axis=-1), best, rtol=1e-6)


def test_proportional_fairness_matches_a_search_along_the_caps():
    scenario, rates = scalar_pairs(FAIR | {"trials": 10, "links.l2.weight": 3.0})
    some, full = np.geomspace(1e-3, 10, 20_000), np.full(20_000, 10.0)
    first, second = rates(np.append(some, full), np.append(full, some))
    best = (first**0.25 * second**0.75).max(axis=-1)
    found = emulator.solve(scenario, starts=1).dataset["objective_bits"]
    np.testing.assert_allclose(found, best, rtol=1e-6)


@pytest.mark.slow
def test_ten_scalar_pairs_reach_the_published_wmmse_figure():
    changes = {"topology.users": 10, "topology.max_power_db": 0, "trials": 150}
    total = emulator.solve("ic3", SUM_RATE | SCALAR | changes, starts=1).rate_bits.sum(axis=-1)
    error = np.hypot(total.std() / np.sqrt(len(total)), 0.05 / 2)
    assert abs(total.mean() - 2.79) < 3 * error


@pytest.mark.parametrize("name", ["mac4", pytest.param("bc4", marks=pytest.mark.slow)])
def test_the_best_order_reaches_the_convex_capacity(name):
    pytest.importorskip("cvxpy")
    scenario = emulator.load_scenario(name, SUM_RATE | WEIGHTS | {"trials": 2})
    capacity = emulator.convex_optimum(scenario)
    ordered = emulator.solve(scenario, starts=1, optimize_order=True)
    np.testing.assert_allclose(ordered.rate_bits @ [1, 2, 0.5, 1], capacity, rtol=1e-6)
    assert ordered.dataset["order_settled"].all() and emulator.certify(ordered).holds.all()
    assert (emulator.solve(scenario, starts=1).dataset["objective_bits"] < capacity - 0.01).all()


@pytest.mark.parametrize(("seed", "kind"), [(0, "sum-rate"), (1, "proportional-fair")])
def test_no_nearby_point_within_the_caps_is_better(seed, kind):
    rng, plain = np.random.default_rng(seed), ragged_scenario(seed)
    links, nodes = plain.network.links, plain.network.nodes
    weights, caps = rng.uniform(0.5, 2, len(links)), {n: rng.uniform(1, 30) for n in nodes}
    scenario = plain.updated(
        {"objective.kind": kind}
        | {f"nodes.{node}.max_power": cap for node, cap in caps.items()}
        | {f"links.{name}.weight": float(w) for name, w in zip(links, weights, strict=True)}
    )
    solution = emulator.solve(scenario, starts=4)
    found = [solution.covariance(name) for name in links]

    def spent(covariances, node):
        return sum(
            trace(c) for c, k in zip(covariances, links.values(), strict=True) if k.tx == node
        )

    def value(covariances):
        bits = bits_of(scenario, solution.coupling, covariances)
        return (bits if kind == "sum-rate" else np.log(bits)) @ weights

    np.testing.assert_allclose(
        bits_of(scenario, solution.coupling, found), solution.rate_bits, atol=1e-9
    )
    assert all(np.all(spent(found, node) <= cap * (1 + 1e-9)) for node, cap in caps.items())
    for _ in range(20):
        roots = [rng.normal(size=(*c.shape[:2], 1, 2)) @ [1, 1j] for c in found]
        others = [
            rng.uniform(0, 2) * c + 0.1 * r @ dagger(r) for c, r in zip(found, roots, strict=True)
        ]
        room = [np.minimum(caps[k.tx] / spent(others, k.tx), 1) for k in links.values()]
        near = [
            0.999 * c + 0.001 * o * r[:, None, None]
            for c, o, r in zip(found, others, room, strict=True)
        ]
        assert (value(near) <= value(found) + 1e-9).all()


def test_the_certificate_tells_each_way_of_being_wrong():
    def certificate(powers, gains=(2.0, 1.0), **changes):
        tables = {
            "objective": {"kind": "sum-rate"},
            "nodes": {"T": {"antennas": 2, "max_power": 2.75}, "R": {"antennas": 2}},
            "links": {"l": {"tx": "T", "rx": "R", **changes}},
        }
        scenario = emulator.load_scenario(tables, channels={("R", "T"): np.diag(gains)[None]})
        return emulator.certify([np.diag(powers)], scenario)

    assert certificate([1.75, 1]).holds.all()
    assert certificate([1.375, 1.375]).structure > 0.01
    silent = certificate([2.75, 0])
    assert silent.structure < 1e-12 and silent.rate == pytest.approx(np.log(3))
    assert certificate([2.75, 1]).over_cap.all() and certificate([2.75, 2]).power > 0.7
    assert not certificate([1.25, 0.5]).holds.any() and not certificate([0, 0]).holds.any()
    assert certificate([2.75, 0], streams=1).holds.all()
    assert not certificate([0, 2.75], streams=1).holds.any()
    assert not certificate([1.75, 1], streams=1).holds.any()
    assert certificate([0, 2.75], gains=(1.0, 1.0), streams=1).holds.all()


def test_a_run_is_certified_without_the_links_that_left():
    leaves = {"events": [{"round": 2.5, "link": "l3", "kind": "leave"}]}
    changes = SUM_RATE | leaves | {"topology.max_power_db": -5, "training.rounds": 39.5}
    changes["training.protocol"] = "wmmse"
    assert emulator.certify(emulator.run("ic3", changes), tolerance=0.02).holds.all()
    early = emulator.run("ic3", SUM_RATE | {"training.rounds": 0.5})
    assert not emulator.certify(early, tolerance=0.02).holds.any()


def test_more_starts_never_lose_and_a_trial_stands_alone():
    scenario = emulator.load_scenario("ic3", SUM_RATE | {"topology.antennas": 2, "trials": 6})
    one, many = emulator.solve(scenario, starts=1), emulator.solve(scenario)
    assert (one.summary()["starts"], many.summary()["starts"]) == (1, 16)
    gain = many.dataset["objective_bits"] - one.dataset["objective_bits"]
    assert gain.min() > -1e-9 and gain.max() > 0.01
    fewer = emulator.solve(scenario, {"trials": 2})
    np.testing.assert_allclose(fewer.rate_bits, many.rate_bits[:2], atol=1e-5)


def test_the_objective_never_falls():
    solution = emulator.solve("ic3", SUM_RATE | WEIGHTS, starts=1, history=30, max_iterations=1)
    value = solution.dataset["history_rate_bits"].values @ [1, 2, 0.5]
    assert np.diff(value).min() > -1e-9 and (value[:, -1] > value[:, 0] + 1).all()
    assert "max_iterations" in solution.explain(0)
    assert solution.summary()["mean_sum_rate_bits"] == pytest.approx(solution.rate_bits.sum() / 3)


def test_a_comparison_gets_nearly_the_full_answer():
    changes = SUM_RATE | {"topology.antennas": 2, "training.rounds": 1.5}
    quick = emulator.compare("ic3", changes, protocols=["wmmse"]).solution
    full = emulator.solve("ic3", changes)
    assert quick.dataset.attrs["max_iterations"] < full.dataset.attrs["max_iterations"]
    np.testing.assert_allclose(quick.rate_bits.sum(axis=-1), full.rate_bits.sum(axis=-1), rtol=1e-6)


def test_a_zero_channel_spoils_only_fairness():
    channels = emulator.load_scenario("ic3", SUM_RATE).channels()
    channels["R1", "T1"][0] = 0
    total, fair = (
        emulator.solve(emulator.load_scenario("ic3", each, channels=channels), starts=4)
        for each in (SUM_RATE, FAIR)
    )
    assert (total.status == "converged").all() and total.power[0, 0] == 0
    assert fair.status.tolist() == ["infeasible", "converged", "converged"]
    assert "l1" in fair.explain(0) and (fair.rate_bits[0, 1:] > 1).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: emulator.solve("ic3", SUM_RATE, power_budget=1), "cap"),
        (lambda: emulator.solve("ic3", SUM_RATE, algorithm="b"), "its own solver"),
        (lambda: emulator.solve("ic3", SUM_RATE, problem="spmp"), "objective.kind"),
        (lambda: emulator.admit("ic3", 1.0, SUM_RATE), "objective.kind"),
        (lambda: emulator.convex_optimum("ic3", SUM_RATE), "MAC or a BC"),
        (lambda: emulator.convex_optimum("mac4", FAIR), "sum-rate"),
        (lambda: emulator.convex_optimum("mac4", SUM_RATE | {"topology.streams": 1}), "not convex"),
        (lambda: emulator.Problem.from_scenario("ic3", SUM_RATE, weights=2), "links.NAME.weight"),
    ],
)
def test_what_does_not_apply_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_the_command_prints_saves_and_takes_one_start_when_told(tmp_path, capsys):
    command = ["solve", "mac4", *(f"--set={key}={value}" for key, value in FAIR.items())]
    _, shown, _ = bmac(capsys, *command, "--out", str(tmp_path / "fair.nc"))
    assert "best of 16 starts" in shown and "geometric mean" in shown
    saved = emulator.load_result(tmp_path / "fair.nc")
    assert emulator.certify(saved, emulator.load_scenario("mac4", FAIR)).holds.all()
    summary = json.loads(bmac(capsys, *command, "--starts", "1", "--json")[1])
    assert summary["starts"] == 1
    assert summary["mean_geometric_rate_bits"] <= saved.summary()["mean_geometric_rate_bits"] + 1e-9
