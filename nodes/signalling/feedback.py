"""Feedback at a node: checking and quantising what it sends, and holding what has arrived."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Real
from nodes.errors import RuleError
from nodes.signalling.declaration import Feedback


class Message(NamedTuple):
    """A link's feedback at the port that it was sent to."""

    numbers: Real
    """Shaped (trial, number), and zero where the message was lost."""
    lost: NDArray[np.bool_]
    """Shaped (trial,)."""

    def after(self, earlier: "Message") -> "Message":
        """Return this message, with the earlier numbers in the trials in which it was lost."""
        if not self.lost.any():
            return self
        return Message(np.where(self.lost[:, None], earlier.numbers, self.numbers), self.lost)


def no_message(trials: int, numbers: int) -> Message:
    """Return what a node has when its peer sent nothing."""
    return Message(np.zeros((trials, numbers)), np.ones(trials, dtype=bool))


def checked_feedback(value: object, trials: int, numbers: int, place: str) -> Real | None:
    """Return a copy of a decision's feedback, shaped (trial, number), if any is declared."""
    if not numbers:
        if value is None:
            return None
        raise RuleError(
            f"the decision for {place} has feedback, but none is declared in this direction. "
            "Add a Feedback to the class's `signalling`."
        )
    if value is None:
        raise RuleError(f"the decision for {place} lacks the feedback that `signalling` declares.")
    array = np.asarray(value)
    if array.shape == (trials,) and numbers == 1:
        array = array[:, None]
    if array.shape != (trials, numbers) or array.dtype.kind == "c":
        raise RuleError(
            f"the feedback of {place} must be real and shaped ({trials} trials, {numbers}), not "
            f"{array.dtype} {array.shape}. A complex value is two numbers."
        )
    if not np.isfinite(array).all():
        raise RuleError(f"the feedback of {place} holds NaN or infinity. Guard its logarithms.")
    return array.astype(float)


def quantised(numbers: Real, feedback: Feedback) -> Real:
    """Return the centre of each number's cell. Those outside the span go to the nearest cell.

    >>> quantised(np.array([[-3.0, 0.9, 2.2, 99.0]]), Feedback(4, bits=2, span=(0, 4)))
    array([[0.5, 0.5, 2.5, 3.5]])
    """
    if feedback.bits is None or feedback.span is None:
        return numbers
    (low, high), cells = feedback.span, 2 ** int(feedback.bits)
    size = (high - low) / cells
    cell = np.floor((np.clip(numbers, low, high) - low) / size)
    return low + (np.minimum(cell, cells - 1) + 0.5) * size
