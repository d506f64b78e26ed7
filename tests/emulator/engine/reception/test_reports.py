"""What the real receiver changes in published numbers, and how reports say so."""

import json

import numpy as np
import pytest

import emulator
from emulator.engine.plan import prepare
from emulator.views.replay.recording.trace import record
from tests.support import bmac, pairs

REAL = {"scoring.receiver": "estimated"}
PILOT = {"estimation.model": "pilot"}
SMALL = {"trials": 8, "training.rounds": 1.5}


def with_64_pilots(name, estimator="floor"):
    """Return the share of the sum rate that the real receiver loses, and the run's metrics."""
    changes = PILOT | {"training.margin": 1.15, "estimation.covariance": estimator, "trials": 60}
    metrics = emulator.run(name, changes).summary()["metrics"]
    real, ideal = (metrics[f"mean_{kind}_sum_rate_bits"] for kind in ("estimated", "ideal"))
    return 1 - real / ideal, metrics


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["floor", "structured"])
def test_a_joint_fit_keeps_most_of_what_sic_from_separate_estimates_loses(estimator):
    """In a separate program, that lost 13% and 81% of the trials, or 2.4% if `structured`."""
    loss, metrics = with_64_pilots("mac4", estimator)
    assert 0.005 < loss < 0.024
    assert metrics["ideal_outage"] == metrics["outage"] <= metrics["estimated_outage"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "expected"), [("ic3", 0.026), ("bc4", 0.01)])
def test_a_receiver_with_one_link_loses_what_a_separate_program_found(name, expected):
    assert with_64_pilots(name)[0] == pytest.approx(expected, rel=0.25)


def test_dirty_paper_coding_on_a_stale_measurement_loses_a_third():
    """A separate program gave 2.36 and 1.51 bits. A mean of 100 trials is good to about 0.03."""
    changes = {"training.margin": 1.15, "training.rounds": 3.5, "radio.speed_kmh": 10.0}
    for receiver, bits in (("ideal", 2.36), ("estimated", 1.51)):
        dataset = emulator.run("bc4", changes | {"scoring.receiver": receiver}).dataset
        assert float(dataset["data_rate_bits"].mean()) == pytest.approx(bits, abs=0.08)


@pytest.mark.parametrize(
    "error",
    [
        PILOT,
        {"radio.speed_kmh": 30.0},
        {"radio.calibration_error_degrees": 10.0},
        PILOT | {"events": [{"round": 1.5, "kind": "miss", "node": "R3"}]},
    ],
)
def test_the_last_round_is_scored_both_ways_whichever_is_chosen(error):
    ideal, real = (emulator.run("bmac5", SMALL | error | more).dataset for more in ({}, REAL))
    np.testing.assert_array_equal(real["power"], ideal["power"])
    for dataset in (ideal, real):
        np.testing.assert_array_equal(dataset["ideal_rate_bits"], ideal["rate_bits"][:, -1])
        np.testing.assert_array_equal(dataset["estimated_rate_bits"], real["rate_bits"][:, -1])
    assert real["rate_bits"].mean() < ideal["rate_bits"].mean() - 0.01


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "compare --no-reference --protocols prd,iwf", "sweep"])
def test_every_report_says_what_the_ideal_receiver_hides(command, capsys, tmp_path):
    def printed(*settings, flags=()):
        keys = [part for each in (*settings, "trials=8") for part in ("--set", each)]
        if command == "sweep":
            folder = tmp_path / str(len(settings))
            keys += ["--set", "sweep.training.margin=[1.0]", "--out", folder]
        keys += ["--set", "training.rounds=1.5"]
        status, text, _ = bmac(capsys, *command.split(), "mac4", *keys, *flags)
        assert status == 0
        return " ".join(text.split())

    real = emulator.run("mac4", SMALL | PILOT | REAL).rate_bits[:, -1].sum(axis=-1).mean()
    text = printed("estimation.model=pilot")
    assert f"{real:.2f}" in text.split("with ideal receivers")[1]
    assert "scoring.receiver=estimated" in text
    summary = json.loads(printed("estimation.model=pilot", flags=["--json"]))
    row = summary.get("metrics") or (summary.get("protocols") or summary["points"])[0]
    assert summary["receiver"] == "ideal"
    assert row["mean_estimated_sum_rate_bits"] == pytest.approx(real)
    assert "with ideal receivers" not in printed()


def test_a_sweep_and_a_replay_follow_the_chosen_receiver(tmp_path):
    expected = {
        name: emulator.run("bc4", SMALL | PILOT | {"scoring.receiver": name})
        for name in ("ideal", "estimated")
    }
    grid = {"sweep.scoring.receiver": list(expected)}
    swept = emulator.sweep(emulator.load_scenario("bc4", SMALL | PILOT | grid), out=tmp_path / "s")
    assert swept.attrs["receiver"] == "ideal, estimated"
    for name, result in expected.items():
        point = swept.sel({"scoring.receiver": name})
        np.testing.assert_allclose(point["rate_bits"], result.rate_bits)
        np.testing.assert_allclose(point["net_rate_bits"], result.dataset["net_rate_bits"])
    trace = record(prepare(expected["estimated"].scenario), 3, ["T"])
    np.testing.assert_allclose(trace.rate_bits, expected["estimated"].rate_bits[3])


@pytest.mark.parametrize("cross", [0.0, 0.75])
def test_the_channel_nmse_rises_as_whiteners_shrink_the_effective_channel(cross):
    """Two single-antenna pairs at 1 bit settle at Ω̂ = 1/(1 - cross), which divides |H|²."""
    blocks = [[1.0, cross**0.5], [cross**0.5, 1.0]]
    changes = PILOT | {"trials": 100, "training.rounds": 14.5, "estimation.pilot_length": 128}
    last = emulator.run(pairs(blocks, [1.0, 1.0], changes)).summary()["rounds"][-1]
    assert last["channel_error"] == pytest.approx(1 / (128 * 100), rel=0.25)
    assert last["channel_nmse"] / last["channel_error"] == pytest.approx(1 / (1 - cross), rel=0.2)


def test_the_channel_nmse_is_the_error_over_the_effective_channels_own_power():
    """With H = 0.1 I and plain reverse pilots, it is 4σ²/0.02, where σ² = 2/(64 × power)."""
    changes = PILOT | {"trials": 400, "training.rounds": 0.5, "estimation.pilot_power": 50.0}
    dataset = emulator.run(pairs([[0.1 * np.eye(2)]], [1.0], changes)).dataset
    expected = 4 * 2 / (64 * 50) / 0.02
    assert float(dataset["reverse_channel_nmse"].mean()) == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["polite-rate", "wmmse", "min-leakage", "direct-ls"])
@pytest.mark.parametrize("network", ["mac4", "bc4"])
def test_it_serves_protocols_with_pilots_of_their_own(network, protocol):
    changes = {
        "objective.kind": "sum-rate",
        "topology.tx_max_power_db": 10.0,
        "topology.rx_max_power_db": 10.0,
        "topology.streams": 1,
        "training.protocol": protocol,
        "trials": 4,
        "training.rounds": 5.5,
    }

    def share(more):
        dataset = emulator.run(network, changes | REAL | more).dataset
        return float(dataset["estimated_rate_bits"].sum() / dataset["ideal_rate_bits"].sum())

    # A dirty-paper coder that hears only its peer's beams does not know the whole channel.
    whole = network == "mac4" or protocol == "polite-rate"
    exact = share({})
    assert exact == pytest.approx(1, abs=1e-9 if whole else 0.05)
    short, long = (share(PILOT | {"estimation.pilot_length": n}) for n in (20, 200))
    assert 0.5 < short < long < 1


def test_the_shortest_pilots_that_a_run_allows_still_give_a_receiver():
    changes = PILOT | REAL | SMALL | {"nodes.R.order": [], "estimation.covariance": "sample"}
    changes["estimation.reverse_pilot_length"] = 16
    for length in (8, 9):
        dataset = emulator.run("mac4", changes | {"estimation.pilot_length": length}).dataset
        assert 0 < dataset["estimated_rate_bits"].mean() < dataset["ideal_rate_bits"].mean()


def test_a_users_estimator_and_covariances_shape_the_filters():
    class Deaf(emulator.CovarianceEstimator):
        name = "deaf"

        def estimate(self, samples):
            return np.broadcast_to(np.eye(samples.scatter.shape[-1]), samples.scatter.shape)

    class Flat(emulator.Protocol):
        name = "flat"

        def step(self, round, links):
            shape = links[0].interference.shape
            return [emulator.Decision(np.broadcast_to(np.eye(shape[1]), shape)) for _ in links]

    def rates(estimator):
        changes = SMALL | PILOT | REAL | {"radio.speed_kmh": 5.0, "training.protocol": "flat"}
        changes["estimation.covariance"] = estimator
        dataset = emulator.run(emulator.load_scenario("ic3", changes, plugins=[Deaf, Flat])).dataset
        return [dataset[name].mean() for name in ("ideal_rate_bits", "rate_bits", "data_rate_bits")]

    floor, deaf = rates("floor"), rates("deaf")
    assert floor[0] == deaf[0]
    assert deaf[1] < floor[1] < floor[0]
    assert deaf[2] < floor[2]
