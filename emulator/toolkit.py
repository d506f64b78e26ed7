"""What a protocol of your own may import: water-filling, the steps of ours, and batched algebra.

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
from nodes.protocols.steps.average import Average
from nodes.protocols.steps.land import land
from nodes.protocols.steps.pace import Pace
from nodes.protocols.steps.price import Market, priced, steered_price, within_cap
from nodes.protocols.steps.stride import Stride
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

__all__ = [
    "Average",
    "LinkView",
    "Market",
    "Modes",
    "NodeInfo",
    "Pace",
    "Stride",
    "adjoint",
    "band_mean",
    "cap_factor",
    "first_beams",
    "hermitian_function",
    "land",
    "level_for_rate",
    "mutual_information",
    "polite_modes",
    "power",
    "priced",
    "steered_price",
    "whitener",
    "within_cap",
]
