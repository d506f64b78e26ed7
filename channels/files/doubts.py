"""Warnings about channels that can be read, but probably not as they were meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from channels import limits
from channels.files.formats.variables import Variable
from channels.files.layout.axes import LIKE_PATHS, PARTS, ROLES, Axes
from channels.linalg import Complex
from channels.network import Network, Pair

MOST_SAMPLED = 4096
LEAST_GAIN_DB, LEAST_LOSS_DB = 10.0, 30.0
"""Real entries of one sign, and typically beyond these, look more like decibels than amplitudes."""


def in_decibels(values: np.ndarray) -> bool:
    """Say whether numbers look like gains or path losses in dB.

    >>> in_decibels(np.array([-80.0, -95.0])), in_decibels(np.array([-80.0, 95.0]))
    (True, False)
    """
    live = values.real[values != 0]
    if not live.size or values.imag.any() or not np.abs(live).max() <= limits.DECIBELS:
        return False
    gains = np.mean(live < 0) >= 0.9 and np.median(live) <= -LEAST_GAIN_DB
    return bool(gains or live.min() >= LEAST_LOSS_DB)


def value_doubts(arrays: Mapping[Pair, Complex], network: Network) -> list[str]:
    """Return a sentence if the data links' channels look like something other than amplitudes."""
    samples = [arrays[link.pair].flat[:MOST_SAMPLED] for link in network.links.values()]
    if any(sample.imag.any() for sample in samples):
        return []
    values = np.concatenate(samples).real
    if not in_decibels(values):
        return []
    return [
        f"The channels are real, from {values.min():.4g} to {values.max():.4g}, so they are likely "
        "in dB, but were read as linear amplitudes. Save 10^(x/20) for a gain x, or put mean gains "
        "in channel.gains_db and let the fading be drawn. A path loss is minus the gain."
    ]


def lone_part(name: str, parts: Mapping[str, str]) -> Iterator[str]:
    """Yield a sentence if a real variable seems to be one of two parts, and the other is unused."""
    for real, imaginary in parts.items():
        if name in (real, imaginary):
            yield (
                f"Only {name} was read, but {real} and {imaginary} look like real and imaginary "
                f'parts. If so, set variable = "{real}" and imaginary = "{imaginary}".'
            )


def axis_doubts(
    name: str, stored: Variable, lengths: Mapping[str, int], axes: Axes, real: bool
) -> Iterator[str]:
    """Yield a sentence for each way in which axes of these stored lengths seem misnamed."""
    spread = [part for axis in lengths for part in axes.split.get(axis, [axis])]
    several = [axis for axis, length in lengths.items() if length > 1]
    if PARTS in axes.select:
        yield f"channel.select keeps one part of {name}. Remove {PARTS!r} there to join both."
    elif real and PARTS not in spread and not all(_counted(axis, axes) for axis in several):
        ends = [axis for axis in (*several[:1], *several[-1:]) if lengths[axis] == 2]
        if ends:
            axis = min(ends, key=lambda axis: _counted(axis, axes))
            yield (
                f"{name} is real, and its axis {axis!r} has length 2. If that axis holds real and "
                f"imaginary parts, call it {PARTS!r} in channel.axes. If the channel is truly "
                "real, save it as complex to end this warning."
            )
    own = dict(zip(lengths, stored.dims, strict=False))
    for axis in several:
        if axis not in axes.sum and axis not in axes.split:
            picked = axis in axes.select and LIKE_PATHS.search(axis)
            if picked or LIKE_PATHS.search(own.get(axis, "")):
                yield (
                    f"The axis {own.get(axis) or axis!r} of {name} seems to run over paths, and a "
                    "channel is the sum of its paths. If so, list it in channel.sum alone."
                )
    if any(its.lower() != axis and its.lower() in several for axis, its in own.items()):
        yield (
            f"The file calls the axes of {name} {', '.join(stored.dims)}, which is another order "
            "than channel.axes has. They were read as channel.axes says."
        )


def _counted(axis: str, axes: Axes) -> bool:
    """Say whether an axis's length was checked against the nodes, so that it hides nothing."""
    ends = [axes.merged_into.get(part, part) for part in axes.split.get(axis, [axis])]
    return axis not in axes.select and all(e in ROLES[2:] and e not in axes.select for e in ends)
