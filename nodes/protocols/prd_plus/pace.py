"""What `prd-plus` does when: a gentle start, a fast middle, and a quiet end."""

from nodes.protocols.steps.pace import Pace

LEAD = 0.7
"""How far past each new measurement a node aims, as a share of the step to it."""
EASING = (-0.55, -0.15, 0.25, 0.65)
"""The share of the lead in the last half-round, the one before, and so on. Holding back at the
very end keeps the last covariances close to those that the receivers last measured."""


def lead(pace: Pace) -> float:
    """Return the over-relaxation of this step. Zero is PRD."""
    if (pace.round < 1.5 and not pace.warm) or not pace.hurries:
        return 0.0
    return LEAD * (EASING[pace.steps_left] if pace.steps_left < len(EASING) else 1.0)
