"""`polite-rate` against answers that are known, and with the other features."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import emulator

PILOTS = {"estimation.model": "pilot"}


def run(topology, changes=None, channels=None, kind="sum-rate"):
    tables = {"seed": 2000, "trials": 6, "topology": topology, "objective": {"kind": kind}}
    return emulator.run(emulator.load_scenario(tables, changes, channels=channels))


def pairs(users=3, **keys):
    return {"kind": "interference", "users": users, "max_power_db": 20} | keys


def rayleigh(*shape):
    return np.random.default_rng(5).normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def water_filled(gains, cap):
    level = brentq(lambda v: np.maximum(v - 1 / gains, 0).sum() - cap, 0, 1e9, xtol=1e-13)
    return np.maximum(level - 1 / gains, 0)


@pytest.mark.parametrize(("subbands", "streams"), [(1, 3), (1, 2), (4, 3), (4, 1)])
@pytest.mark.parametrize("kind", ["sum-rate", "proportional-fair"])
def test_one_link_reaches_its_capacity(kind, subbands, streams):
    h = rayleigh(6, subbands, 3, 3)
    topology = pairs(1, antennas=3, streams=streams, max_power_db=3)
    result = run(topology, channels={("R1", "T1"): h if subbands > 1 else h[:, 0]}, kind=kind)
    gains = np.linalg.svd(h, compute_uv=False)[..., :streams].reshape(6, -1) ** 2
    best = [np.log2(1 + g * water_filled(g, subbands * 10**0.3)).sum() / subbands for g in gains]
    np.testing.assert_allclose(result.rate_bits[:, -1, 0], best, rtol=1e-4)
    assert result.dataset.attrs["protocol"] == "polite-rate"


@pytest.mark.parametrize("kind", ["mac", "bc"])
def test_with_cancellation_it_reaches_the_sum_capacity(kind):
    """Iterative water-filling solves the MAC, and with one antenna each duality gives the BC."""
    h = rayleigh(6, 2, 3, 2 if kind == "mac" else 1)
    topology = {"kind": kind, "users": 2, "max_power_db": 10}
    if kind == "mac":
        topology |= {"tx_antennas": 2, "rx_antennas": 3}
        channels = {("R", f"T{k + 1}"): h[:, k] for k in range(2)}
    else:
        topology |= {"tx_antennas": 3, "rx_antennas": 1}
        channels = {(f"R{k + 1}", "T"): h[:, k].swapaxes(1, 2) for k in range(2)}

    def bits(heard):
        return np.linalg.slogdet(np.eye(3) + sum(heard))[1] / np.log(2)

    def multiple_access(users):
        heard = [np.zeros((3, 3))] * 2
        for k in [0, 1] * 50:
            seen = users[k].conj().T @ np.linalg.solve(np.eye(3) + heard[1 - k], users[k])
            gains, vectors = np.linalg.eigh(seen)
            signal = users[k] @ vectors * np.sqrt(water_filled(gains, 10))
            heard[k] = signal @ signal.conj().T
        return bits(heard)

    def broadcast(users):
        first, second = (user @ user.conj().T for user in users)
        split = minimize_scalar(lambda p: -bits([p * first, (10 - p) * second]), bounds=(0, 10))
        return -split.fun

    best = [(multiple_access if kind == "mac" else broadcast)(users) for users in h]
    result = run(topology, {"training.rounds": 29.5}, channels)
    np.testing.assert_allclose(result.rate_bits[:, -1].sum(axis=-1), best, atol=2e-3)


@pytest.mark.parametrize("kind", ["sum-rate", "proportional-fair"])
def test_weights_share_one_cap_between_orthogonal_users(kind):
    topology = {"kind": "bc", "users": 2, "tx_antennas": 2, "rx_antennas": 1, "max_power_db": 10}
    channels = {("R1", "T"): np.array([[2.0, 0]]), ("R2", "T"): np.array([[0, 0.5]])}
    changes = {"links.l2.weight": 3, "trials": 1, "training.rounds": 14.5}
    worth = np.log if kind == "proportional-fair" else float
    best = minimize_scalar(
        lambda p: -worth(np.log1p(4 * p)) - 3 * worth(np.log1p((10 - p) / 4)), bounds=(0, 10)
    ).x
    power = run(topology, changes, channels, kind).power[0, -1]
    np.testing.assert_allclose(power, [best, 10 - best], rtol=2e-3)


def test_first_beams_share_the_cap_equally():
    changes = {"training.first_beams": "dft", "training.rounds": 0.5}
    columns = np.fft.fft(np.eye(4))[:, :2] / 2
    covariance = run(pairs(streams=2), changes).covariance("l1")
    np.testing.assert_allclose(covariance[0], 50 * columns @ columns.conj().T, atol=1e-9)


def test_a_flat_band_gives_the_flat_result():
    h = rayleigh(2, 2, 6, 1, 2, 2)
    flat, wide = (
        run(
            pairs(2, antennas=2),
            None,
            {(f"R{r + 1}", f"T{t + 1}"): shape(h[r, t]) for r, t in np.ndindex(2, 2)},
        )
        for shape in (lambda a: a[:, 0], lambda a: a.repeat(3, axis=1))
    )
    np.testing.assert_allclose(wide.rate_bits[:, -1], flat.rate_bits[:, -1], atol=0.02)


@pytest.mark.parametrize("kind", ["sum-rate", "proportional-fair"])
@pytest.mark.parametrize(
    "changes",
    [
        {"events": [{"round": 3.5, "kind": "join", "link": "l3"}]},
        {"events": [{"round": 3.5, "kind": "miss", "node": "T1"}]},
        {"events": [{"round": 0.5, "kind": "miss", "node": "T1"}]},
        {"training.schedule": "round-robin", "training.rounds": 19.5},
        {"training.schedule": "random", "training.rounds": 19.5},
        {"training.blocks": 4, "training.start": "warm", "training.rounds": 2.5},
        PILOTS,
    ],
    ids=["join", "miss", "miss-first", "round-robin", "random", "warm", "pilots"],
)
def test_a_disturbance_costs_little(changes, kind):
    disturbed, plain = (run(pairs(), c, kind=kind).rate_bits[:, -1] for c in (changes, None))
    assert disturbed.sum() > 0.88 * plain.sum()


def test_a_link_that_leaves_gives_its_power_to_the_others():
    topology = {"kind": "bc", "users": 2, "max_power_db": 10}
    result = run(topology, {"events": [{"round": 4.5, "kind": "leave", "link": "l1"}]})
    np.testing.assert_allclose(result.power[:, -1], [[0, 10]] * 6, rtol=1e-3)


def test_it_needs_under_half_of_wmmses_rounds():
    changes = {"trials": 30, "topology.max_power_db": 30}
    polite = run(pairs(), changes)
    wmmse = run(pairs(), changes | {"training.protocol": "wmmse", "training.rounds": 19.5})
    assert polite.rate_bits[:, -1].sum() > wmmse.rate_bits[:, -1].sum()


def test_weak_reverse_pilots_do_not_make_it_collapse():
    changes = PILOTS | {"trials": 30, "estimation.pilot_length": 12, "training.rounds": 13.5}
    topology = {"kind": "interference", "users": 6, "tx_antennas": 4, "rx_antennas": 2}
    topology |= {"streams": 1, "tx_max_power_db": 30, "rx_max_power_db": 10}
    polite, robust, plain = (
        run(topology, changes | {"training.protocol": name}).rate_bits[:, -1].sum()
        for name in ("polite-rate", "wmmse-robust", "wmmse")
    )
    assert polite > 0.97 * robust > 2 * plain
