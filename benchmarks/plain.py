"""PRD and WMMSE as one would write them in plain NumPy, with no SimPy: the yardsticks for speed.

They serve an interference channel with unit noise, one target and one cap, and follow the
papers' formulas with stacked `eigh`, `svd` and `slogdet`.
"""

import numpy as np

from channels.linalg import Complex, Real
from scenarios.scenario import Scenario

BISECTIONS = 50


def stacked_channels(scenario: Scenario, trials: range) -> Complex:
    """Return H, shaped (trial, receiving link, sending link, antenna, antenna)."""
    channels, links = scenario.channels(trials), scenario.network.links.values()
    rows = [np.stack([channels[to.rx, of.tx] for of in links], axis=1) for to in links]
    return np.stack(rows, axis=1)


def plain_prd(channels: Complex, bits: float, cap: float, rounds: float) -> tuple[Real, Real]:
    """Return the power and the rate in bits, each shaped (trial, round, link)."""
    trials, links, _, size, _ = channels.shape
    ways = channels, _adjoint(channels).swapaxes(1, 2)
    own = np.arange(links)
    far = near = np.broadcast_to(np.eye(size, dtype=complex), (trials, links, size, size))
    powers, rates = [], []
    for half_round in range(int(rounds + 0.5) * 2 - 1):
        way = ways[half_round % 2]
        _, values, rows = np.linalg.svd(far @ way[:, own, own] @ near)
        directions = near @ _adjoint(rows)
        depths = _depths(values**2, (np.abs(directions) ** 2).sum(axis=-2), bits, cap)
        covariance = (directions * depths[..., None, :]) @ _adjoint(directions)
        heard = way @ covariance[:, None] @ _adjoint(way)
        total = np.eye(size) + heard.sum(axis=2)
        interference = total - heard[:, own, own]
        if half_round % 2 == 0:
            powers.append(np.trace(covariance, axis1=-2, axis2=-1).real)
            nats = np.linalg.slogdet(total)[1] - np.linalg.slogdet(interference)[1]
            rates.append(nats / np.log(2))
        far, near = near, _inverse_root(interference)
    return np.stack(powers, axis=1), np.stack(rates, axis=1)


def plain_wmmse(channels: Complex, streams: int, cap: float, rounds: float) -> Real:
    """Return the rate in bits, shaped (trial, round, link), from the first DFT beams."""
    trials, links, _, size, _ = channels.shape
    own, rates = np.arange(links), []
    first = np.fft.fft(np.eye(size))[:, :streams] * np.sqrt(cap / (size * streams))
    beams = np.broadcast_to(first, (trials, links, size, streams))
    while True:
        heard = channels @ beams[:, None]
        signal = heard[:, own, own]
        filters = np.linalg.solve(np.eye(size) + (heard @ _adjoint(heard)).sum(axis=2), signal)
        weights = np.linalg.inv(np.eye(streams) - _adjoint(filters) @ signal)
        rates.append(np.linalg.slogdet(weights)[1] / np.log(2))
        if len(rates) > rounds:
            return np.stack(rates, axis=1)
        back = _adjoint(channels) @ filters[:, :, None]
        weighted = back @ weights[:, :, None]
        values, vectors = np.linalg.eigh((weighted @ _adjoint(back)).sum(axis=1))
        right = _adjoint(vectors) @ weighted[:, own, own]
        strengths = (np.abs(right) ** 2).sum(axis=-1)
        high = np.sqrt(strengths.sum(axis=-1, keepdims=True) / cap)
        low = 0 * high
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            above = (strengths / (values + middle) ** 2).sum(axis=-1, keepdims=True) > cap
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        beams = vectors @ (right / (values + high)[..., None])


def _adjoint(a: Complex) -> Complex:
    return a.conj().swapaxes(-1, -2)


def _inverse_root(a: Complex) -> Complex:
    values, vectors = np.linalg.eigh(a)
    return (vectors / np.sqrt(values)[..., None, :]) @ _adjoint(vectors)


def _depths(gains: Real, costs: Real, bits: float, cap: float) -> Real:
    """Water-fill to the target, and bisect for a lower level where that breaks the cap."""
    counts = np.arange(1, gains.shape[-1] + 1)
    logs = (bits * np.log(2) - np.log(gains).cumsum(axis=-1)) / counts
    level = np.exp(logs.min(axis=-1, keepdims=True))
    over = (costs * np.maximum(level - 1 / gains, 0)).sum(axis=-1) > cap
    if over.any():
        low, high, floors, prices = 0 * level[over], level[over], 1 / gains[over], costs[over]
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            above = (prices * np.maximum(middle - floors, 0)).sum(axis=-1, keepdims=True) > cap
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        level[over] = low
    return np.maximum(level - 1 / gains, 0)
