"""The bundled studies' answers, against plain runs and cases that can be worked out by hand."""

import json

import numpy as np
import pytest
from scipy.stats import binomtest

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


def test_rounds_picks_the_most_net_rate_at_the_speed_that_is_set(capsys):
    fixed = {"trials": 20, "radio.speed_kmh": 2.0}
    grid = {"sweep.tdd.data_ms": [5.0, 40.0], "sweep.training.rounds": [0.5, 2.5, 5.5]}
    (row,) = study(capsys, "rounds", **fixed, **grid)["rows"]
    rates = {
        (data, rounds): emulator.run(
            "rounds-study", fixed | {"tdd.data_ms": data, "training.rounds": rounds}
        ).summary()["blocks"][0]["net_rate_bits"]
        for data in (5.0, 40.0)
        for rounds in (0.5, 2.5, 5.5)
    }
    assert row["speed_kmh"] == 2
    assert (row["with"]["tdd.data_ms"], row["rounds"]) == max(rates, key=rates.get)
    assert row["net_rate_bits"] == pytest.approx(max(rates.values()))


def test_one_link_alone_is_best_served_by_half_a_round(capsys, tmp_path):
    (tmp_path / "one.toml").write_text(ONE_LINK.format(trials=5, sweep=""))
    answer = study(capsys, "rounds", "one.toml")
    assert [(row["speed_kmh"], row["rounds"]) for row in answer["rows"]] == [(0, 0.5)]
    assert answer["answer"][0] == "At 0 km/h, train for 0.5 rounds."


def test_pilots_gives_the_least_margin_whose_whole_interval_passes(capsys):
    fixed, margins = {"trials": 100, "estimation.pilot_length": 32}, [1.3, 1.02, 1.1]
    answer = study(
        capsys, "pilots", "--outage", 0.15, **fixed, **{"sweep.training.margin": margins}
    )

    def passes(margin):
        result = emulator.run("pilots-study", fixed | {"training.margin": margin})
        failed = int((~result.met()[:, -1].all(axis=-1)).sum())
        return binomtest(failed, 100).proportion_ci(method="wilson").high <= 0.15

    assert not passes(1.02)
    assert answer["rows"][0]["margin"] == min(filter(passes, margins))


def test_calibration_on_one_scalar_link_follows_the_normal_law(capsys, tmp_path):
    # The power is off by 2σ dB rms, and the margin is worth 10 lg((2^2.2 - 1)/3) = 0.79 dB.
    # So the outage is Q(0.39/σ): 0.004% at 0.1 dB, and 2.5% at 0.2 dB. Phase does no harm.
    sweep = '"radio.calibration_error_db" = [0.2, 0.0, 0.1, 0.4]'
    (tmp_path / "one.toml").write_text(ONE_LINK.format(trials=1000, sweep=sweep))
    answer = study(capsys, "calibration", "one.toml")
    assert [row["gain_error_db"] for row in answer["rows"]] == [0.1] * 5
    assert "0.1 dB with 10°" in answer["answer"][0]
    assert "edge of the grid" in answer["answer"][1]


def test_too_few_trials_give_no_answer_and_say_how_many_would(capsys):
    one_point = {"radio.calibration_error_db": 0.0, "radio.calibration_error_degrees": 0.0}
    answer = study(capsys, "calibration", trials=380, **one_point)
    assert answer["rows"][0]["gain_error_db"] is None
    assert "trials=381" in answer["answer"][-1]
    assert study(capsys, "calibration", trials=381, **one_point)["rows"][0]["gain_error_db"] == 0


def test_recovery_gives_the_quantiles_of_a_plain_run(capsys):
    rows = study(capsys, "recovery", trials=21)["rows"]
    assert [row["case"] for row in rows] == ["simultaneous", "round-robin", "random"]
    for row in rows:
        result = emulator.run("recovery-study", {"trials": 21} | row["with"])
        waits = np.sort(result.dataset["recovery_rounds"].values[:, 0])
        assert (row["median_rounds"], row["p90_rounds"]) == (waits[10], waits[18])


@pytest.mark.parametrize("name", ["rounds", "pilots", "calibration", "recovery"])
def test_each_ends_in_a_plot_that_replaces_no_file(capsys, tmp_path, name):
    (tmp_path / f"{name}-study.png").write_text("mine")
    status, out, _ = bmac(capsys, "study", name, "--set", "trials=1", "--out", "kept")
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
        (["recovery", "ic3"], "[[events]]"),
        (["calibration", "--outage", "1"], "such as 0.01"),
        (["calibration", "--set", "sweep.seed=[1, 2]"], "Give seed one value"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(capsys, arguments, message):
    status, _, err = bmac(capsys, "study", *arguments)
    assert status == 2
    assert message in err
