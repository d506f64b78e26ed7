"""How long a network takes to meet its targets for good."""

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Real


def rounds_until_settled(met: NDArray[np.bool_]) -> Real:
    """Return how many rounds pass before the targets are met and stay met to the end.

    `met` is (trial, round) and the result is (trial,), infinite if the last round misses.

    >>> rounds_until_settled(np.array([[False, True, False, True], [True, True, True, False]]))
    array([ 3., inf])
    """
    stays = np.logical_and.accumulate(met[:, ::-1], axis=1).sum(axis=1)
    return np.where(stays > 0, met.shape[1] - stays, np.inf)


def wait_quantile(waits: Real, share: float) -> Real:
    """Return the wait within which this share of the trials, the leading axis, had settled."""
    return np.quantile(waits, share, axis=0, method="inverted_cdf")


def recovery_windows(event_rounds: list[float], restarts: list[int], rounds: int) -> list[slice]:
    """Return, for each event, the forward half-rounds in which its recovery is judged.

    A window opens at the first one that can show the event, and closes before the next event,
    the next cold start (`restarts`, as positions on the round axis) or the end.
    """
    opens = [int(event) for event in event_rounds]
    ends = sorted({*opens, *restarts, rounds})
    return [slice(first, next(end for end in ends if end > first)) for first in opens]
