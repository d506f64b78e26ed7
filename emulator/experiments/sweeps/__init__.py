"""Sweeps: a scenario run over a grid of settings, kept in a folder that can be resumed."""

from emulator.experiments.sweeps.runner import sweep
from emulator.experiments.sweeps.statistics.dataset import load_sweep

__all__ = ["load_sweep", "sweep"]
