"""The bundled studies' answers, against plain runs and cases that can be worked out by hand."""

import json
import re

import numpy as np
import pytest
from scipy.stats import binomtest, gmean

import emulator
from tests.support import bmac

ONE_LINK = """
trials = {trials}
[topology]
kind = "interference"
users = 1
antennas = 1
target_bits = 2
[channel]
rician_k_db = 100.0
[training]
rounds = 0.5
tolerance = 0.0
margin = 1.1
[sweep]
{sweep}
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(capsys, *arguments, **settings):
    sets = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    status, out, err = bmac(capsys, "study", *arguments, *sets, "--json")
    assert status == 0, err
    return json.loads(out)


def test_rounds_picks_the_most_net_rate_of_all_that_it_tried(capsys):
    fixed = {"trials": 10, "radio.speed_kmh": 2.0, "training.start": "cold"}
    grid = {"sweep.tdd.data_ms": [40.0, 160.0], "sweep.training.rounds": [2.5, 5.5]}
    answer = study(capsys, "rounds", **fixed, **grid)
    rates = {}
    for row in answer["tried"]:
        result = emulator.run(
            "rounds-study", fixed | row["with"] | {"training.rounds": row["rounds"]}
        )
        rate = result.summary()["blocks"][0]["net_rate_bits"]
        rates[row["with"]["tdd.data_ms"], row["rounds"]] = rate
        assert row["net_rate_bits"] == pytest.approx(rate)
    (row,) = answer["rows"]
    data, rounds = max(rates, key=rates.get)
    assert (row["speed_kmh"], row["with"]["tdd.data_ms"], row["rounds"]) == (2, data, rounds)
    assert data < 40 and {(data / 4, rounds), (4 * data, rounds), (data, rounds - 1)} <= set(rates)
    assert "Only cold starts were weighed." in answer["answer"]


@pytest.mark.slow
def test_warm_starts_win_at_a_walking_pace(capsys):
    fixed = {"trials": 20, "radio.speed_kmh": 3.0, "scoring.receiver": "ideal"}
    grid = {"sweep.tdd.data_ms": [2.5, 10.0], "sweep.training.rounds": [0.5, 1.5, 2.5]}
    answer = study(capsys, "rounds", **fixed, **grid)
    (row,) = answer["rows"]
    assert (row["start"], row["rounds"], row["block_ms"]) == ("warm", 0.5, 2.5)
    assert row["net_rate_bits_low"] < 9.40 < row["net_rate_bits_high"]
    cold = [each["net_rate_bits"] for each in answer["tried"] if each["start"] == "cold"]
    assert row["net_rate_bits"] > 1.3 * max(cold) and "flatters" in " ".join(answer["answer"])
    result = emulator.run("rounds-study", fixed | row["with"] | {"training.rounds": 0.5})
    settled = result.dataset["net_rate_bits"][:, -8:].sum("link").mean()
    assert row["net_rate_bits"] == pytest.approx(float(settled))


def test_a_setting_that_mostly_misses_is_passed_over_and_named(capsys):
    fixed = {"trials": 40, "radio.speed_kmh": 10, "tdd.data_ms": 0.625, "training.start": "cold"}
    answer = study(capsys, "rounds", **fixed, **{"sweep.training.rounds": [1.5, 2.5, 3.5]})
    most, (row,) = max(answer["tried"], key=lambda row: row["net_rate_bits"]), answer["rows"]
    assert row["link_outage"] < 0.5 < most["link_outage"] and most["rounds"] not in row["as_good"]
    assert f"nets more, {most['net_rate_bits']:.2f} bits" in answer["answer"][0]


def test_nothing_works_on_a_channel_that_outruns_the_training(capsys):
    cells = {"topology.cells": 2, "topology.users_per_cell": 2, "estimation.model": "pilot"}
    grid = {"radio.speed_kmh": 30, "sweep.training.rounds": [0.5, 1.5], "tdd.data_ms": 10}
    answer = study(capsys, "rounds", "cellular", trials=2, **cells, **grid)
    assert answer["rows"][0]["rounds"] is None
    assert "4.35 ms, nothing here works" in answer["answer"][0]
    each = emulator.run("cellular", cells | {"trials": 1, "training.rounds": 1.5}).summary()
    assert f"a round takes {each['round_ms']:g} ms" in answer["answer"][0]


@pytest.mark.parametrize("kind", ["sum-rate", "proportional-fair"])
def test_rounds_follows_a_rate_objective(capsys, kind):
    fixed = {"trials": 4, "objective.kind": kind, "links.l1.weight": 2.0, "tdd.data_ms": 40}
    answer = study(capsys, "rounds", "ic3", **fixed, **{"sweep.training.rounds": [0.5, 1.5]})
    (row,) = answer["rows"]
    result = emulator.run("ic3", fixed | {"training.rounds": row["rounds"]})
    rates, weights = result.dataset["net_rate_bits"].values[:, 0], np.array([2, 1, 1])
    scores = rates @ weights if kind == "sum-rate" else gmean(rates, axis=1, weights=weights)
    assert row["score_bits"] == pytest.approx(scores.mean())
    assert row["score_bits"] == max(each["score_bits"] for each in answer["tried"])
    assert max(each["rounds"] for each in answer["tried"]) > row["rounds"]


@pytest.mark.slow
def test_rounds_draws_the_users_of_a_city(capsys, tmp_path):
    small = {"trials": 1, "band.subbands": 2, "sweep.training.rounds": [1.5, 2.5, 3.5]}
    (row,) = study(capsys, "rounds", "city", "--plot", "city.svg", **small)["rows"]
    rates = emulator.run("city", small | {"training.rounds": row["rounds"]}).rate_bits[:, -1]
    assert row["median_rate_bits"] == pytest.approx(np.median(rates)) and row["link_outage"] < 0.5
    assert "rate of a user" in (tmp_path / "city.svg").read_text("utf-8")


def test_one_link_alone_is_best_served_by_half_a_round(capsys, tmp_path):
    (tmp_path / "one.toml").write_text(ONE_LINK.format(trials=5, sweep=""))
    answer = study(capsys, "rounds", "one.toml")
    assert [(row["speed_kmh"], row["rounds"]) for row in answer["rows"]] == [(0, 0.5)]
    assert answer["answer"][0] == "At 0 km/h, train for 0.5 rounds."


def test_pilots_widens_to_the_least_margin_whose_whole_interval_passes(capsys):
    fixed = {"trials": 100, "estimation.pilot_length": 32}
    grid = {"sweep.training.margin": [1.1, 1.08]}
    answer = study(capsys, "pilots", "--outage", 0.15, **fixed, **grid)

    def passes(margin):
        result = emulator.run("pilots-study", fixed | {"training.margin": margin})
        failed = int((~result.met()[:, -1].all(axis=-1)).sum())
        return binomtest(failed, 100).proportion_ci(method="wilson").high <= 0.15

    assert answer["rows"][0]["margin"] == next(filter(passes, [1.08, 1.1, 1.15, 1.2, 1.3])) > 1.1
    words = " ".join(answer["answer"])
    assert "also tried at 1.15" in words and "real receiver" in words
    assert re.search(r"about 1[23] dB above the data's power", words)
    key, value = re.search(r"--set (\S+)=([\d.]*\d)", words).groups()
    fixed |= {key: value, "training.margin": answer["rows"][0]["margin"]}
    assert re.search(r"about [01] dB", " ".join(study(capsys, "pilots", **fixed)["answer"]))


@pytest.mark.slow
def test_the_bundled_pilots_study_is_not_flattered_by_an_ideal_receiver(capsys):
    point = {"trials": 1000, "estimation.pilot_length": 64, "training.margin": 1.1}
    assert study(capsys, "pilots", **point)["rows"][0]["margin"] is None
    ideal = study(capsys, "pilots", **point, **{"scoring.receiver": "ideal"})
    assert ideal["rows"][0]["outage"] < 0.005 and "flatters" in " ".join(ideal["answer"])


def test_pilots_fits_its_grid_to_another_network_and_says_when_nothing_works(capsys):
    starved = {"topology.users": 10, "topology.max_power_db": -10, "training.rounds": 0.5}
    answer = study(capsys, "pilots", trials=2, **starved, **{"training.margin": 1.1})
    assert [row["pilot_length"] for row in answer["rows"]] == [64, 128, 256, 512]
    assert answer["answer"][0].startswith("Nothing here works: the lowest outage is 100.0%")
    assert "cannot take estimation.pilot_length = 32" in answer["answer"][1]


def test_calibration_on_one_scalar_link_follows_the_normal_law(capsys, tmp_path):
    # The power is off by 2σ dB rms, and the margin is worth 10 lg((2^2.2 - 1)/3) = 0.79 dB.
    # So the outage is Q(0.39/σ): 0.004% at 0.1 dB, and 2.5% at 0.2 dB. Phase does no harm.
    sweep = '"radio.calibration_error_db" = [0.2, 0.0, 0.1, 0.4]'
    (tmp_path / "one.toml").write_text(ONE_LINK.format(trials=1000, sweep=sweep))
    answer = study(capsys, "calibration", "one.toml")
    assert [row["gain_error_db"] for row in answer["rows"]] == [0.1] * 9
    assert "0.1 dB with 160°" in answer["answer"][0]
    assert "edge of what was tried" in answer["answer"][1]


def test_too_few_trials_give_no_answer_and_say_how_many_would(capsys):
    one_point = {"radio.calibration_error_db": 0.0, "radio.calibration_error_degrees": 0.0}
    answer = study(capsys, "calibration", trials=380, **one_point)
    assert answer["rows"][0]["gain_error_db"] is None
    assert "trials=381" in answer["answer"][-1]
    assert study(capsys, "calibration", trials=381, **one_point)["rows"][0]["gain_error_db"] == 0


def test_recovery_gives_the_quantiles_of_plain_runs_at_every_turn(capsys):
    def waits(row, delay):
        later = {"events.0.round": 14.5 + delay, "training.rounds": 34.5 + delay}
        result = emulator.run("recovery-study", {"trials": 21} | row["with"] | later)
        return np.sort(result.dataset["recovery_rounds"].values[:, 0])

    answer = study(capsys, "recovery", trials=21)
    together, in_turn, random = answer["rows"]
    for row in (together, random):
        assert [row["median_rounds"], row["p90_rounds"]] == waits(row, 0)[[10, 18]].tolist()
    turns = np.array([waits(in_turn, delay) for delay in range(3)])
    assert in_turn["p90_rounds_by_turn"] == turns[:, 18].tolist() and np.ptp(turns[:, 18]) > 0
    assert in_turn["p90_rounds"] == np.sort(turns, axis=None)[56]
    assert "by whose turn it is" in answer["answer"][1]


@pytest.mark.parametrize("name", ["rounds", "pilots", "calibration", "recovery"])
@pytest.mark.slow
def test_each_ends_in_a_plot_that_replaces_no_file(capsys, tmp_path, name):
    (tmp_path / f"{name}-study.png").write_text("mine")
    small = "--set trials=1 --set radio.speed_kmh=0 --out kept"
    status, out, _ = bmac(capsys, "study", name, *small.split())
    assert status == 0
    assert f"{name}-study-2.png" in out
    assert (tmp_path / f"{name}-study-2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / f"{name}-study.png").read_text() == "mine"
    assert emulator.load_sweep("kept")["complete"].all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pilot"], "Did you mean 'pilots'?"),
        (["pilots", "ic3"], "estimation.model=pilot"),
        (["pilots", "--set", "objective.kind=sum-rate"], "does not aim at targets"),
        (["calibration", "--set", "objective.kind=sum-rate"], "does not aim at targets"),
        (["recovery", "--set", "objective.kind=proportional-fair"], "does not aim at targets"),
        (["recovery", "ic3"], "[[events]]"),
        (["calibration", "--outage", "1"], "such as 0.01"),
        (["calibration", "--set", "sweep.seed=[1, 2]"], "Give seed one value"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(capsys, arguments, message):
    status, _, err = bmac(capsys, "study", *arguments)
    assert status == 2
    assert message in err
