"""Figures in one style. `emulator.plots` has the public names."""
