"""Ramp: where a node stands in the training, and how far it has eased into its problem."""

from nodes.protocols.interface import NodeInfo


class Pace:
    """A node's place in the training. A step is a half-round, counted from the first forward one.

    >>> pace = Pace(NodeInfo("T", True, 4, 100.0, rounds=9.5, margin=1.0, snapshots=None))
    >>> pace.advance(1.5)
    >>> pace.steps_left, pace.ramp(8)
    (16, 0.75)
    """

    def __init__(self, node: NodeInfo) -> None:
        self.node = node
        self.round = -1.0
        self.age = 0
        """The decisions made since the cold start."""
        self.warm = False

    def advance(self, round: float) -> None:
        """Move to a round. One that is no later than the last belongs to a warm-started block."""
        self.warm |= round <= self.round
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
