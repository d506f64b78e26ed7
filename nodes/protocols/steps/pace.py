"""Ramp: where a node stands in the training, and how far it has eased into its problem."""

from nodes.protocols.interface import NodeInfo

LEAST_ROUNDS = 4.5
"""A shorter block leaves no time to recover from a ramp of the targets, or from extrapolation."""
RAMP_DEPTH = 0.72
"""The share of the target that the first half-round leaves out."""
RAMP_STEPS = 7.5
STEPS_AFTER_RAMP = 5
FIRST_DRIFT, LEAST_DRIFT = 8.0, 0.01


class Pace:
    """A node's place in the training. A step is a half-round, counted from the first forward one.

    >>> pace = Pace(NodeInfo("T", True, 4, 100.0, rounds=9.5, margin=1.0, snapshots=None))
    >>> pace.advance(1.5)
    >>> pace.steps_left, pace.ramp(8)
    (16, 0.75)
    """

    def __init__(self, node: NodeInfo) -> None:
        self.node = node
        self.hurries = node.rounds >= LEAST_ROUNDS and node.update_share == 1
        """False in a short block, and if the node takes turns and may be held to a decision."""
        self.round = -1.0
        self.age = 0
        """The decisions made since the cold start."""
        self.warm = False
        self.resumed = False
        """Whether this is the node's first step in a warm-started block."""

    def advance(self, round: float) -> None:
        """Move to a round. One that is no later than the last belongs to a warm-started block."""
        self.resumed = round <= self.round
        self.warm |= self.resumed
        self.round, self.age = round, self.age + 1

    @property
    def steps_left(self) -> int:
        """The half-rounds that follow this one in the block."""
        return int(2 * (self.node.rounds - self.round))

    def ramp(self, steps: float, round: float | None = None) -> float:
        """Return the share that is left of a ramp of so many steps: 1 at round 0.5, then down to 0.

        Only a cold start has a ramp. `round` asks about another round than the present one.
        """
        if self.warm or steps <= 0:
            return 0.0
        return max(1 - (2 * (self.round if round is None else round) - 1) / steps, 0.0)

    @property
    def target_share(self) -> float:
        """The share of each target to aim at. Low targets let the beams settle on few streams."""
        steps = min(RAMP_STEPS, 2 * self.node.rounds - STEPS_AFTER_RAMP)
        return 1 - RAMP_DEPTH * self.ramp(steps) * self.hurries

    def drift(self, decay: float) -> float:
        """Return the variance by which training is expected to move log Ω, over an estimate's.

        It shrinks by the factor `decay` with each decision that goes out.
        """
        return max(FIRST_DRIFT * decay ** (self.age * self.node.update_share), LEAST_DRIFT)
