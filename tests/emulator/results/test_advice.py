"""Each piece of advice names the true cause, and following it helps."""

import re
from collections import Counter

import pytest

import emulator
from nodes.protocols.prd import PoliteWaterFilling
from tests.support import bmac

UNEQUAL = {
    "trials": 200,
    "topology": {"kind": "interference", "users": 2, "antennas": 2, "target_bits": [2, 6]},
}


def advice(overrides, scenario="ic3", **options):
    """Return the outage, the misses by cause, and all the reasons."""
    summary = emulator.run(scenario, {"trials": 40} | overrides, **options).summary()
    causes = Counter()
    for miss in summary["misses"]:
        causes[miss["cause"]] += miss["trials"]
    return summary["metrics"]["outage"], causes, " ".join(m["reason"] for m in summary["misses"])


def test_a_swing_is_seen_at_the_default_rounds():
    outage, causes, words = advice({"trials": 200}, UNEQUAL)
    assert causes.most_common(1)[0][0] == "swinging" and "add rounds" not in words
    assert advice({"trials": 200, "training.rounds": 39.5}, UNEQUAL)[0] > outage / 2
    protocol, rounds = re.search(r"protocol (\S+), with ([\d.]+) rounds", words).groups()
    cure = {"trials": 200, "training.protocol": protocol, "training.rounds": float(rounds)}
    assert advice(cure, UNEQUAL)[0] < outage / 5


def test_too_few_rounds_are_still_called_that():
    outage, causes, words = advice({"training.rounds": 1.5})
    assert outage > 0.5 and list(causes) == ["unsettled"] and "add rounds" in words
    assert advice({"training.rounds": 9.5})[0] == 0


def test_a_margin_below_1_is_the_cause():
    _, causes, words = advice({"training.margin": 0.1})
    assert causes == {"margin": 120} and "rounds" not in words


@pytest.mark.parametrize(
    ("cause", "overrides"),
    [
        ("tolerance", {"training.tolerance": 0, "training.rounds": 19.5}),
        ("impaired", {"estimation.model": "pilot"}),
        ("impaired", {"radio.speed_kmh": 3}),
        ("impaired", {"radio.calibration_error_db": 1}),
    ],
)
def test_the_advised_margin_works_where_more_rounds_would_not(cause, overrides):
    outage, causes, words = advice(overrides)
    assert outage > 0.3 and list(causes) == [cause] and "too few rounds" not in words
    margin = float(re.search(r"margin of ([\d.]*\d)", words)[1])
    assert advice(overrides | {"training.margin": margin})[0] < outage / 5
    assert advice(overrides | {"training.rounds": 29.5})[0] > outage / 2


def test_a_miss_that_is_the_real_receivers_loss_is_cured_by_longer_pilots():
    real = {"scoring.receiver": "estimated", "estimation.model": "pilot", "training.margin": 1.15}
    outage, causes, _ = advice(real | {"estimation.pilot_length": 20})
    assert causes.most_common(1)[0][0] == "receiver"
    assert advice(real | {"estimation.pilot_length": 128})[0] < outage / 5


def test_a_channel_that_outruns_the_training_is_named_with_its_coherence_time(capsys):
    outage, causes, _ = advice({"radio.speed_kmh": 30, "training.margin": 1.1})
    assert list(causes) == ["outrun"]
    faster = {"radio.speed_kmh": 30, "training.margin": 1.1, "tdd.subcarrier_spacing_khz": 240}
    assert advice(faster)[0] < outage / 5
    printed = bmac(capsys, "run", "ic3", "--set", "trials=2", "--set", "radio.speed_kmh=30")[1]
    shift = 30 / 3.6 * 3.5e9 / 299_792_458
    assert f"coherence time is {423 / shift:.3g} ms. A round takes 2.5 ms" in printed
    assert "coherence" not in bmac(capsys, "run", "ic3", "--set", "trials=2")[1]


def test_a_protocol_that_settles_short_is_not_told_to_add_rounds():
    class Halved(PoliteWaterFilling):
        name = "halved"

        def step(self, round, links):
            decisions = super().step(round, links)
            return [emulator.Decision(beams=each.beams / 2) for each in decisions]

    assert list(advice({"topology.users": 1}, protocol=Halved)[1]) == ["stalled"]


def test_shared_beams_are_not_taken_for_too_few_rounds():
    wide = {"trials": 10, "band": {"subbands": 4, "profile": "tdl-c"}}
    outage, causes, words = advice(wide | {"band.group": 2})
    assert outage == 1 and list(causes) == ["grouped"] and "smaller band.group" in words
    assert advice(wide)[0] == 0


def test_groups_are_not_blamed_on_a_flat_channel():
    flat = {"subbands": 2, "group": 2, "profile": "tdl-c", "delay_spread_ns": 0}
    assert list(advice({"band": flat, "training.rounds": 1.5})[1]) == ["unsettled"]


def test_longer_pilots_are_not_advised_with_exact_csi():
    real = {"scoring.receiver": "estimated", "radio.calibration_error_db": 2, "trials": 10}
    _, causes, words = advice(real | {"training.margin": 1.2, "training.rounds": 3.5}, "bc4")
    assert causes["receiver"] and "pilots" not in words
