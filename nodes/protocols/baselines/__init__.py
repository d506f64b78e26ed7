"""The field's standard protocols for the rate objectives, each as it was published."""

from nodes.protocols.baselines.fixed_power import DirectLeastSquares, MaxSinrFixed, MinLeakage
from nodes.protocols.baselines.wmmse import RobustWmmse, Wmmse

BASELINES = (Wmmse, RobustWmmse, MinLeakage, MaxSinrFixed, DirectLeastSquares)
