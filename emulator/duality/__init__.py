"""The duality toolkit: streams, SINR duality and rate duality (sections III and IV-A).

`source` is a `Problem` or a scenario. `covariances` is a `Solution`, a run's `Result`, a list
with a matrix for each link, or a mapping from the links' names. A matrix is shaped (antenna,
antenna) or (trial, antenna, antenna). Everything that is returned has a leading trial axis.
"""

from emulator.duality.network import (
    covariance_transformation,
    decompose,
    equal_power_precoder,
    equal_sinr_precoder,
    mmse_sic,
    rate_bits,
)
from emulator.duality.streams import Streams

__all__ = [
    "Streams",
    "covariance_transformation",
    "decompose",
    "equal_power_precoder",
    "equal_sinr_precoder",
    "mmse_sic",
    "rate_bits",
]
