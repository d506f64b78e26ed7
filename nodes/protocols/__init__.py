"""Training rules: the interface, and a module for each built-in protocol."""

from nodes.protocols.baselines import BASELINES
from nodes.protocols.interface import Protocol
from nodes.protocols.iwf import IterativeWaterFilling
from nodes.protocols.max_sinr import MaxSinr
from nodes.protocols.polite_rate import PoliteRate
from nodes.protocols.prd import PoliteWaterFilling
from nodes.protocols.prd_plus import PrdPlus
from nodes.protocols.prd_steady import PrdSteady

PROTOCOLS: tuple[type[Protocol], ...] = (
    PoliteWaterFilling,
    PrdPlus,
    IterativeWaterFilling,
    MaxSinr,
    PrdSteady,
    PoliteRate,
    *BASELINES,
)
