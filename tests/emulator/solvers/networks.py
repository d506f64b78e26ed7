"""Ragged random networks, and the paper's formulas written out with plain NumPy."""

from dataclasses import dataclass

import numpy as np

import emulator

TRIALS = 3


def dagger(a):
    return a.conj().swapaxes(-1, -2)


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def definite(rng, size):
    root = gaussian(rng, TRIALS, size, size)
    return root @ dagger(root) + 0.3 * np.eye(size)


def trace(a):
    return np.trace(a, axis1=-2, axis2=-1).real


def matrix_power(a, exponent):
    values, vectors = np.linalg.eigh(a)
    return vectors * values[..., None, :] ** exponent @ dagger(vectors)


@dataclass
class Ragged:
    """Per-link channels with Φ, noise covariances and power weights."""

    channels: list
    coupling: np.ndarray
    targets: np.ndarray
    noise: list
    weights: list

    @property
    def links(self):
        return range(len(self.targets))

    @property
    def problem(self):
        given = self.channels, self.targets, self.coupling
        return emulator.Problem(*given, noise=self.noise, weights=self.weights)

    @property
    def reverse(self):
        channels = [[dagger(self.channels[k][n]) for k in self.links] for n in self.links]
        return Ragged(channels, self.coupling.T, self.targets, self.weights, self.noise)

    def heard(self, covariances, n, k):
        return self.channels[n][k] @ covariances[k] @ dagger(self.channels[n][k])

    def omega(self, covariances, n):
        others = (self.coupling[n, k] * self.heard(covariances, n, k) for k in self.links)
        return self.noise[n] + sum(others)

    def bits(self, covariances):
        rates = []
        for n in self.links:
            omega = self.omega(covariances, n)
            total = omega + self.heard(covariances, n, n)
            rates.append(np.linalg.slogdet(total)[1] - np.linalg.slogdet(omega)[1])
        return np.stack(rates, axis=-1) / np.log(2)

    def cost(self, covariances):
        return sum(trace(covariances[n] @ self.weights[n]) for n in self.links)

    def random_covariances(self, seed):
        """Return covariances of any rank from one up."""
        rng, sizes = np.random.default_rng(seed), (w.shape[-1] for w in self.weights)
        roots = [gaussian(rng, TRIALS, size, rng.integers(1, size + 1)) for size in sizes]
        return [root @ dagger(root) for root in roots]


def ragged(seed, *, coloured=False, rank_one=False, tree=False):
    """Return two to five links with one to four antennas at each end, and a random Φ."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 6)
    rx, tx = rng.integers(1, 5, size=(2, count))
    channels = [[0.3 * gaussian(rng, TRIALS, m, n) for n in tx] for m in rx]
    for link, (m, n) in enumerate(zip(rx, tx, strict=True)):
        beam = gaussian(rng, TRIALS, m, 1) @ gaussian(rng, TRIALS, 1, n)
        own = beam if rank_one else gaussian(rng, TRIALS, m, n)
        channels[link][link] = own * np.sqrt(m * n / trace(own @ dagger(own)))[:, None, None]
    coupling = (rng.random((count, count)) < 0.75) * (1 - np.eye(count, dtype=int))
    if tree:
        shuffle = rng.permutation(count)
        coupling = np.triu(np.ones((count, count), dtype=int), 1)[shuffle][:, shuffle]
    noise, weights = ([definite(rng, n) if coloured else np.eye(n) for n in s] for s in (rx, tx))
    targets = rng.uniform(0.4, 1.0, count) * (1 if rank_one else np.minimum(rx, tx))
    return Ragged(channels, coupling, targets, noise, weights)


def ragged_scenario(seed):
    """Return a B-MAC scenario with random antennas, links and orders."""
    rng = np.random.default_rng(seed)
    ends = [(f"T{n // 3}", f"R{n % 3}") for n in rng.choice(9, rng.integers(3, 7), replace=False)]
    links = {
        f"l{n}": {"tx": tx, "rx": rx, "target_bits": rng.uniform(0.1, 0.6)}
        for n, (tx, rx) in enumerate(ends)
    }
    nodes = {}
    for node in sorted({node for pair in ends for node in pair}):
        nodes[node] = {"antennas": int(rng.integers(1, 5))}
        if rng.random() < 0.75:
            own = [name for name, link in links.items() if node in link.values()]
            nodes[node]["order"] = rng.permutation(own).tolist()
    return emulator.load_scenario({"seed": seed, "trials": TRIALS, "nodes": nodes, "links": links})


def covariances_of(solution):
    return [solution.covariance(name) for name in solution.links]


def water_filling_error(channel, covariance):
    """Return how far Q is from water-filling over H, by the KKT conditions of one link.

    The gradient H†(I + HQH†)⁻¹H must equal its own largest eigenvalue wherever Q has power.
    """
    received = np.eye(channel.shape[-2]) + channel @ covariance @ dagger(channel)
    gradient = dagger(channel) @ np.linalg.solve(received, channel)
    largest = np.linalg.eigvalsh(gradient)[..., -1]
    return 1 - trace(gradient @ covariance) / (largest * trace(covariance))


def politeness_error(network, covariances, dual, n):
    """Return how far link n is from Definition 2."""
    far, own = network.omega(covariances, n), network.reverse.omega(dual, n)
    channel = matrix_power(far, -0.5) @ network.channels[n][n] @ matrix_power(own, -0.5)
    root = matrix_power(own, 0.5)
    return water_filling_error(channel, root @ covariances[n] @ root)
