"""The steps that protocols share, each against a closed form or a theorem."""

import numpy as np
import pytest
from scipy.optimize import brentq

from channels import linalg
from emulator.toolkit import Average, Market, Stride, land, polite_modes, priced, whitener
from nodes.protocols.steps.motion import Motion


def normal(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def nats(signal):
    return np.linalg.slogdet(np.eye(signal.shape[1]) + linalg.gram(signal))[1]


@pytest.mark.parametrize("subbands", [1, 4])
@pytest.mark.parametrize("target", [1e-6, 0.3, 5.0, 40.0])
def test_landing_scales_a_shape_to_its_target(target, subbands):
    random = np.random.default_rng(0)
    channel = normal(random, 200, 3, 4) * 10 ** random.uniform(-4, 4, (200, 1, 1))
    beams = normal(random, 200, 4, 3) * 10 ** random.uniform(-1, 1, (200, 1, 3))
    landed = land(channel, beams, target, subbands)
    values = np.linalg.svd(channel @ landed, compute_uv=False)
    rates = np.log1p(values**2).sum(axis=-1).reshape(-1, subbands).mean(axis=-1)
    np.testing.assert_allclose(rates, target, rtol=1e-4)
    factors = (landed / beams).reshape(200 // subbands, -1)
    np.testing.assert_allclose(factors, factors[:, :1].real * np.ones_like(factors))
    assert not land(0 * channel, beams, target, subbands).any()


@pytest.mark.parametrize("seed", range(8))
def test_landing_converges_to_the_least_feasible_powers_and_stays_above_them(seed):
    """The targets are the rates of unit powers, so the shapes are feasible and 1 is the answer."""
    random = np.random.default_rng(seed)
    ends = random.integers(1, 5, (random.integers(2, 5), 2))
    h = [[normal(random, 10, rx, tx) for _, tx in ends] for rx, _ in ends]
    shapes = [normal(random, 10, tx, random.integers(1, tx + 1)) / tx for _, tx in ends]

    def whitened(beams):
        for k, row in enumerate(h):
            heard = sum(linalg.gram(row[j] @ b) for j, b in enumerate(beams) if j != k)
            yield np.linalg.inv(np.linalg.cholesky(heard + np.eye(ends[k, 0]))) @ row[k]

    targets = [nats(c @ b) for c, b in zip(whitened(shapes), shapes, strict=True)]

    def history(factors):
        beams = [b * f[:, None, None] ** 0.5 for b, f in zip(shapes, factors, strict=True)]
        for _ in range(40):
            yield np.log([linalg.power(b) / linalg.power(shapes[k]) for k, b in enumerate(beams)])
            beams = list(map(land, whitened(beams), beams, targets))

    errors = abs(np.array([*history(10 ** random.uniform(-1, 1, (len(ends), 10)))])).max(axis=1)
    assert (np.diff(errors, axis=0) < 1e-9).all() and (errors[-1] < 0.02 * errors[0]).all()
    falling = np.array([*history(np.full((len(ends), 10), 3.0))])
    assert (np.diff(falling, axis=0) < 1e-9).all() and (falling > -1e-9).all()


def test_a_stride_ignores_how_streams_are_mixed():
    random = np.random.default_rng(1)
    beams, mixing = normal(random, 5, 4, 3), np.linalg.qr(normal(random, 5, 3, 3))[0]
    np.testing.assert_allclose(Stride(1.7).take(beams @ mixing, beams), beams, atol=1e-4)


def test_a_stride_damps_a_swing_that_would_last_for_ever():
    stride, beams = Stride(1.7), np.full((1, 1, 1), 3.0 + 0j)
    for _ in range(25):
        beams = stride.take(beams, 4 / abs(beams) + 0j)
    assert abs(beams.item()) == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("longest", [1.0, 1.7])
def test_a_stride_shrinks_a_slow_error_by_its_gain(longest):
    stride, angle = Stride(longest), 0.01
    for _ in range(10):
        sent, wanted = (np.array([[[np.cos(a)], [np.sin(a)]]]) + 0j for a in (angle, 0.9 * angle))
        angle = np.arcsin(stride.take(sent, wanted)[0, 1, 0].real)
    assert angle == pytest.approx(0.01 * (1 - 0.1 * longest) ** 10, rel=1e-3)


def test_the_average_shrinks_noise_and_follows_a_jump():
    random, average = np.random.default_rng(2), Average()

    def error(level):
        estimate = linalg.gram(normal(random, 300, 4, 60)) * level / 60
        return np.mean(abs(average.update(estimate, 1 / 60) / level - np.eye(4)) ** 2) * 60

    errors = [error(30) for _ in range(8)]
    assert errors[0] == pytest.approx(1, rel=0.1) and errors[-1] == pytest.approx(1 / 8, rel=0.4)
    assert error(300) < 1.5


def test_the_market_finds_the_least_price_that_fits_the_cap():
    gains, harms = np.array([4.0, 2.0, 0.1]), np.array([0.3, 0.05, 0.0])
    channel, market = np.diag(gains**0.5)[None] + 0j, Market(1, cap=5.0)
    for _ in range(4):
        modes = polite_modes(channel, whitener(priced(np.diag(harms)[None] + 0j, market.price)))
        (beams,) = market.clear([modes], [1.0])

    def powers(price):
        return np.maximum(1 / (harms + price) - 1 / gains, 0)

    price = brentq(lambda price: powers(price).sum() - 5, 1e-6, 10)
    np.testing.assert_allclose(linalg.gram(beams)[0], np.diag(powers(price)), atol=1e-8)


@pytest.mark.parametrize(("speed", "noise"), [(0, 0), (0, 0.05), (0.1, 0), (0.1, 0.01)])
def test_motion_is_told_from_noise_and_from_interference(speed, noise):
    random, motion = np.random.default_rng(3), Motion(200)
    channel = normal(random, 200, 3, 4) + 2
    for round in range(8):
        white = linalg.adjoint(whitener(np.eye(3) + 0.1 * linalg.gram(normal(random, 200, 3, 3))))
        heard = white @ channel * np.exp(1j * speed * round) + noise * normal(random, 200, 3, 4)
        motion.watch(heard, new_block=False)
    assert np.mean(abs(motion.speed - speed) < 0.01) > 0.98
