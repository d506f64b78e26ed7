"""Several protocols on the same channels, with paired statistics."""

from emulator.experiments.comparison.runner import Comparison, compare

__all__ = ["Comparison", "compare"]
