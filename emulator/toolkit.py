"""What a protocol of your own may import: water-filling, and algebra on batches of matrices.

Every array has the trial as its leading axis, and rates are in nats. To send 4 bits over
H = diag(2, 1):

>>> import numpy as np
>>> channel = np.diag([2.0 + 0j, 1.0])[None]
>>> modes = polite_modes(channel, whitener(np.eye(2, dtype=complex)[None]))
>>> beams = modes.beams(level_for_rate(modes.gains, 4 * np.log(2)))
>>> power(beams).round(12)
array([2.75])
"""

from channels.linalg import adjoint, hermitian_function, mutual_information, power, whitener
from nodes.band import band_mean
from nodes.protocols.baselines.beams import first_beams
from nodes.protocols.interface import LinkView, NodeInfo
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

__all__ = [
    "LinkView",
    "Modes",
    "NodeInfo",
    "adjoint",
    "band_mean",
    "cap_factor",
    "first_beams",
    "hermitian_function",
    "level_for_rate",
    "mutual_information",
    "polite_modes",
    "power",
    "whitener",
]
