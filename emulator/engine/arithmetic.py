"""Which arithmetic a run really uses, and how many of its digits rounding leaves."""

import math

import numpy as np

from channels import linalg
from emulator.engine.observer import Snapshot
from emulator.engine.plan import Plan

DIGITS = -math.log10(np.finfo(float).eps)
LOUDEST_SURE = 1e10
"""The interference, over the noise, beyond which fewer than six digits are left."""


def arithmetic(plan: Plan) -> str:
    """Return "numpy", "numba", or "numba+numpy" where some arrays are too large for the kernels.

    If they all are, the kernels would gain too little, and stay off.
    """
    small = [node.antennas <= linalg.LARGEST_SMALL for node in plan.scenario.network.nodes.values()]
    if not (plan.kernels and any(small) and linalg.kernels_work()):
        return "numpy"
    return "numba" if all(small) else "numba+numpy"


class Loudest:
    """A watcher that keeps the most interference, over the noise, that any antenna has heard."""

    def __init__(self) -> None:
        self.ratio = 0.0

    def __call__(self, snapshot: Snapshot) -> None:
        heard = [each.interference.diagonal(0, 1, 2).real.T for each in snapshot.truth.values()]
        self.ratio = max(self.ratio, float(np.concatenate(heard).max()))


def rounding_warning(loudest: float) -> list[str]:
    """Return a warning if the noise is nearly lost in the rounding of the interference.

    >>> rounding_warning(1e9)
    []
    """
    if not LOUDEST_SURE <= loudest < math.inf:
        return []
    digits = int(DIGITS - math.log10(loudest))
    sure = f"only about {digits} leading digits" if digits > 1 else "not even the leading digits"
    return [
        f"Interference reached {10 * math.log10(loudest):.0f} dB above the noise. Where it did, "
        f"{sure} of rates and powers are sure. Check the units of the "
        "channels and the noise, or cap the powers."
    ]
