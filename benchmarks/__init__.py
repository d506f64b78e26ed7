"""Measurements of speed and memory. `python -m benchmarks` prints those of the manual."""
