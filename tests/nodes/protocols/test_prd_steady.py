"""The claims made for `prd-steady`, on a seed that played no part in choosing its constants.

The samples here are small. `bmac league` measures the same figures closely.
"""

import numpy as np
import pytest

import emulator
from tests.support import watched

PAIRS = {"topology": {"kind": "interference", "users": 3}}
PILOTS = {"estimation.model": "pilot"}


def run(trials, changes, protocol="prd-steady", scenario=PAIRS):
    return emulator.run(scenario, changes | {"seed": 2000, "trials": trials}, protocol=protocol)


def power_db(result):
    return np.mean(10 * np.log10(result.power[:, -1].sum(axis=-1)))


def met(result):
    return result.met()[:, -1].all(axis=-1).mean()


def swinging(low, high, cross_db):
    shape = {"topology.users": 2, "topology.antennas": 2, "topology.target_bits": [low, high]}
    return shape | {"channel.cross_gain_db": cross_db, "training.rounds": 19.5}


@pytest.mark.parametrize("case", [(0.3, 6, 5), (2, 6, 0), (0.5, 8, 10)])
def test_it_lands_where_prd_swings(case):
    assert met(run(200, swinging(*case))) >= 0.99 > met(run(200, swinging(*case), "prd"))


def test_the_landing_only_scales_the_covariances():
    shapes = []

    def watcher(snapshot):
        if snapshot.half_round.forward:
            beams = snapshot.radios["T1"].sent[0].beams
            shapes.append(beams / np.linalg.norm(beams, axis=(1, 2), keepdims=True))

    changes = {"trials": 5, "training.protocol": "prd-steady", "training.rounds": 19.5}
    watched(PAIRS, watcher, changes)
    np.testing.assert_allclose(shapes[-5:], [shapes[-6]] * 5, atol=1e-12)
    assert not np.allclose(shapes[-6], shapes[-7], atol=1e-6)


def test_it_spends_about_what_prd_plus_does():
    steady, plus = (run(60, {}, name) for name in ("prd-steady", "prd-plus"))
    assert met(steady) == 1 and power_db(steady) < power_db(plus) + 0.1


@pytest.mark.slow
def test_under_caps_it_misses_half_as_often_as_prd():
    changes = {"topology.tx_max_power_db": 6, "training.rounds": 19.5}
    steady, prd = (1 - met(run(300, changes, name)) for name in ("prd-steady", "prd"))
    assert steady <= prd / 2


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "margin"), [("ic3", 1.09), ("itree", 1.12)])
def test_its_own_margin_covers_the_real_receiver_for_less_power(scenario, margin):
    changes = PILOTS | {"scoring.receiver": "estimated"}
    steady = run(100, changes, scenario=scenario)
    prd = run(100, changes | {"training.margin": margin}, "prd", scenario)
    assert met(steady) >= 0.95 and power_db(steady) < power_db(prd)


def test_it_tracks_a_moving_channel_on_less_power_than_prd():
    moving = {"radio.speed_kmh": 3}
    steady, prd = run(60, moving), run(60, moving, "prd")
    assert met(steady) > met(prd) and power_db(steady) < power_db(prd)


@pytest.mark.parametrize("streams", [1, 3])
def test_one_link_on_subbands_ends_at_the_water_filling_optimum(streams):
    changes = {"topology.users": 1, "topology.streams": streams}
    changes |= {"band.subbands": 4, "band.profile": "independent"}
    steady, optimum = (run(5, changes, name) for name in ("prd-steady", "prd"))
    np.testing.assert_allclose(steady.rate_bits[:, -1], 5, rtol=1e-6)
    np.testing.assert_allclose(steady.power[:, -1], optimum.power[:, -1], rtol=2e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"events": [{"round": 9.5, "kind": "join", "link": "l3"}]},
        {"events": [{"round": 9.5, "kind": "leave", "link": "l3"}]},
        {"events": [{"round": 9.5, "kind": "target", "link": "l3", "target_bits": 7}]},
        {"events": [{"round": 9.5, "kind": "miss", "node": "T1"}]},
        {"events": [{"round": 9.5, "kind": "fail", "node": "R1"}]},
        {"training.schedule": "round-robin"},
        {"training.schedule": "random"},
        {"training.blocks": 3, "training.start": "warm", "training.rounds": 4.5},
    ],
    ids=["join", "leave", "target", "miss", "fail", "round-robin", "random", "warm"],
)
def test_it_lands_after_a_disturbance(changes):
    changes = {"training.rounds": 14.5} | changes
    steady, prd = (run(20, changes, name) for name in ("prd-steady", "prd"))
    assert met(steady) >= 0.9 and power_db(steady) < power_db(prd) + 0.5
