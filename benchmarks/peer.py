"""Print the CPU seconds of one iteration of pyphysim's MaxSinrIASolver on three 4×4 pairs.

pyphysim is under the GPL and needs an old NumPy, so this runs in an environment of its own and
imports nothing of the emulator. docs/evidence/performance.md says how to make one.
"""

import time
from statistics import median

import numpy as np
from pyphysim.channels.multiuser import MultiUserChannelMatrix
from pyphysim.ia.algorithms import MaxSinrIASolver

PAIRS, ANTENNAS, STREAMS, POWER = 3, 4, 2, 3.0
ITERATIONS, TRIALS = 50, 15


def seconds_per_iteration(seed: int) -> float:
    """Solve one random channel."""
    shape = 2, PAIRS * ANTENNAS, PAIRS * ANTENNAS
    real, imaginary = np.random.default_rng(seed).normal(scale=0.5**0.5, size=shape)
    channel, antennas = MultiUserChannelMatrix(), np.full(PAIRS, ANTENNAS)
    channel.init_from_channel_matrix(real + 1j * imaginary, antennas, antennas, PAIRS)
    channel.noise_var = 1.0
    solver = MaxSinrIASolver(channel)
    solver.max_iterations = ITERATIONS
    start = time.process_time()
    iterations = solver.solve(STREAMS, POWER)
    return (time.process_time() - start) / iterations


if __name__ == "__main__":
    print(median(map(seconds_per_iteration, range(TRIALS))))
