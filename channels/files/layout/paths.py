"""From paths to a channel: their sum, or with their delays a response for each subband."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing
from channels.files.formats.variables import Variable
from channels.files.layout.axes import PARTS, Axes, named_lengths
from channels.files.layout.steps import Lengths, Named

LONGEST_S = 1.0
"""No path takes this long, even by satellite, so a longer delay is in another unit."""
WIDEST_SPREAD_S = 1e-3


@dataclass(frozen=True)
class Delays:
    """How to use a variable of delays."""

    subbands: int
    bandwidth_hz: float
    unit_s: float = 1.0
    names: Sequence[str] | None = None
    """Its axes, which are some of the gains' axes."""
    conjugated: bool = False
    """Whether the file holds conjugate gains. The response is then the conjugate too."""

    def shaped(
        self, place: str, stored: Variable, from_matlab: bool, gains: Lengths, axes: Axes
    ) -> NDArray[Any]:
        """Return a view of the delays with the shape of the gains, which have these axes."""
        is_vector = len(stored.shape) <= 1 + from_matlab and stored.count == max((*stored.shape, 1))
        if self.names is not None:
            names = [name for name in self.names if name in gains]
        elif len(axes.sum) == 1 and is_vector and stored.count == gains.get(axes.sum[0]):
            names = list(axes.sum)
        else:
            names = [name for name in gains if name != PARTS]
            if _trimmed(stored.shape) != _trimmed([gains[name] for name in names]):
                raise InputError(
                    f"{place} is not shaped like the gains. Name its axes with channel.delay_axes, "
                    f"from {listing(names)}."
                )
        lengths = named_lengths(place, stored.shape, names, from_matlab, "channel.delay_axes")
        for name, length in lengths.items():
            if length not in (1, gains[name]):
                raise InputError(
                    f"{place}: its {name!r} axis has {length} entries, but the gains have "
                    f"{gains[name]}. Correct channel.delay_axes."
                )
        if stored.kind.startswith("complex"):
            raise InputError(f"{place} is complex, so it is not delays. Correct channel.delays.")
        values = np.asarray(stored.values).reshape(tuple(lengths.values()))
        ordered = Named(tuple(names), values).grouped({n: [n] * (n in names) for n in gains})
        return np.broadcast_to(ordered.values, tuple(gains.values()))


def _trimmed(shape: Sequence[int]) -> list[int]:
    return list(dropwhile(lambda length: length == 1, reversed(shape)))


def summed(gains: Named, over: Sequence[str]) -> Named:
    """Return the sum of the paths, which is the channel at the carrier."""
    along = tuple(gains.names.index(name) for name in over)
    with np.errstate(all="ignore"):
        total = np.asarray(gains.values.sum(along, dtype=np.complex128))
    return Named(tuple(name for name in gains.names if name not in over), total)


def responses(place: str, gains: Named, delays: Named, over: Sequence[str], how: Delays) -> Named:
    """Return Σ a·exp(−2πjfτ) at the middle f of each subband, measured from the band's middle."""
    live = gains.values != 0
    # Tools pad their lists of paths with zero gains, at a delay of -1 or NaN.
    seconds = np.where(live, delays.values, 0).astype(np.float64) * how.unit_s
    _check(place, seconds, live, tuple(gains.names.index(name) for name in over))
    turn = (2j if how.conjugated else -2j) * np.pi * how.bandwidth_hz / how.subbands * seconds
    with np.errstate(all="ignore"):
        terms, step = gains.values * np.exp(turn * (1 - how.subbands) / 2), np.exp(turn)
        first = summed(Named(gains.names, terms), over)
        values = np.empty((how.subbands, *first.values.shape), np.complex128)
        for subband in range(how.subbands):
            values[subband] = summed(Named(gains.names, terms), over).values
            terms = terms * step
    return Named(("subband", *first.names), values)


def _check(place: str, seconds: NDArray[Any], live: NDArray[Any], along: tuple[int, ...]) -> None:
    if not np.isfinite(seconds).all():
        raise InputError(f"{place}: a path with a gain has a delay of NaN or inf. Correct it.")
    earliest = np.where(live, seconds, LONGEST_S).min(along)
    spread = (np.where(live, seconds, -LONGEST_S).max(along) - earliest).max()
    longest = np.abs(seconds).max()
    if longest >= LONGEST_S or spread > WIDEST_SPREAD_S:
        what = f"a delay is {longest:.3g}" if longest >= LONGEST_S else f"delays span {spread:.3g}"
        raise InputError(
            f"{place}: {what} s, which no radio channel has. "
            'Give their unit, as in channel.delay_unit = "ns".'
        )
