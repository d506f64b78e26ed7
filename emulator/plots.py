"""Figures in one style, and the replay. The names in `__all__`, listed in `plots.pyi`, are public.

A function that draws one panel takes `ax`, draws on it and returns it. Each name is imported on
first use, since matplotlib is slow to load.
"""

from emulator.lazy_names import from_stub

__all__, __getattr__ = from_stub(__name__, __file__)
__dir__ = __all__.copy
