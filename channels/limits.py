"""The largest jobs that are accepted. Each is checked before anything is allocated."""

NODES = 50_000
LINKS = 25_000
COUPLED_PAIRS = 2_000_000
ANTENNAS = 1_024
TARGET_BITS = 1_000.0
ROUNDS = 10_000
"""Forward half-rounds in a run, over all of its blocks."""
SUBBANDS = 4_096
PILOT_LENGTH = 65_536
TRIALS = 1_000_000_000
GRID_POINTS = 10_000
TEXT_FILE_BYTES = 64 * 2**20
CHANNEL_BYTES = 2 * 2**30
"""A channel file, and also its arrays once unpacked to double-precision complex numbers."""
TRIAL_BYTES = 4 * 2**30
"""The working memory of a single trial."""
RESULT_BYTES = 4 * 2**30
"""A result held in memory. Sweeps stream to disk instead."""
DECIBELS = 400.0
"""The magnitude of any setting in dB or dBm."""
