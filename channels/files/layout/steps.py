"""The steps from stored axes to roles. Each acts on lengths first, and later on values."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing
from channels.files.layout.axes import PARTS, SIDES, Axes
from channels.network import Network

Lengths = Mapping[str, int]
Nodes = Mapping[str, Sequence[str]]
"""The receivers under "rx", and the transmitters under "tx"."""


@dataclass(frozen=True)
class Named:
    """An array with a name for each axis."""

    names: tuple[str, ...]
    values: NDArray[Any]

    def selected(self, axes: Axes, merged: bool) -> "Named":
        """Apply `select`, to the axes that a merge makes or else to the others."""
        values = self.values
        for axis, name in enumerate(self.names):
            if name in axes.select and (name in axes.merge) == merged:
                values = values.take(axes.select[name], axis)
        return Named(self.names, values)

    def part(self, index: int) -> "Named":
        """Return the real (0) or the imaginary (1) part, along the axis that holds them."""
        axis = self.names.index(PARTS)
        return Named(self.names[:axis] + self.names[axis + 1 :], self.values.take(index, axis))

    def grouped(self, groups: Mapping[str, Sequence[str]]) -> "Named":
        """Make each group of axes one, the slowest first. These lead, and the others follow."""
        leading = [self.names.index(name) for parts in groups.values() for name in parts]
        others = [axis for axis in range(len(self.names)) if axis not in leading]
        length = dict(zip(self.names, self.values.shape, strict=True))
        shape = [math.prod(length[name] for name in parts) for parts in groups.values()]
        values = self.values.transpose(leading + others)
        return Named(
            (*groups, *(self.names[axis] for axis in others)),
            values.reshape((*shape, *values.shape[len(leading) :])),
        )


def whole_merges(axes: Axes, names: Collection[str]) -> dict[str, Sequence[str]]:
    """Return the merges whose parts are all among these axes."""
    return {name: parts for name, parts in axes.merge.items() if all(p in names for p in parts)}


def split_lengths(
    place: str, lengths: Lengths, axes: Axes, nodes: Nodes, network: Network
) -> dict[str, int]:
    """Return the lengths once `split` is applied. One part of each may be left to follow."""
    spread = {}
    for name, length in lengths.items():
        if not length:
            raise InputError(f"{place}: its {name!r} axis is empty. Save at least one entry.")
        if name not in axes.split:
            spread[name] = length
            continue
        parts = {part: _known(place, part, axes, nodes, network) for part in axes.split[name]}
        known = {part: size for part, size in parts.items() if size}
        unknown = [part for part in parts if part not in known]
        if len(unknown) > 1:
            raise InputError(
                f"channel.split.{name}: the nodes do not give the lengths of {listing(unknown)}. "
                f"Give all but one, as in channel.lengths = {{ {unknown[-1]} = 8 }}."
            )
        rest, over = divmod(length, math.prod(known.values()))
        if over or (rest != 1 and not unknown):
            sizes = " × ".join(f"{size} ({part})" for part, size in known.items())
            raise InputError(
                f"{place}: its axis {name!r} has {length} entries, which is not "
                f"{'a multiple of ' * bool(unknown)}{sizes}. Correct channel.split or the nodes."
            )
        spread |= {part: size or rest for part, size in parts.items()}
    return spread


def _known(place: str, part: str, axes: Axes, nodes: Nodes, network: Network) -> int | None:
    if part in axes.lengths or part == PARTS:
        return axes.lengths.get(part, 2)
    side, _, what = part.partition("_")
    if side not in SIDES or part in axes.select or part in axes.merged_into:
        return None
    antennas = [network.nodes[node].antennas for node in nodes[side]]
    if what == "antenna" and len(set(antennas)) > 1:
        raise InputError(
            f"{place}: the {SIDES[side]}s differ in their antennas, so {part!r} has no one length. "
            f"Use '{side}_stacked', which runs over all their antennas, node after node."
        )
    return {"": len(antennas), "antenna": antennas[0], "stacked": sum(antennas)}.get(what)


def selected_lengths(place: str, lengths: Lengths, axes: Axes, merged: bool) -> dict[str, int]:
    """Return the lengths that `Named.selected` leaves."""
    return {
        name: len(axes.kept(place, name, length)) if (name in axes.merge) == merged else length
        for name, length in lengths.items()
    }


def merged_lengths(place: str, lengths: Lengths, axes: Axes) -> dict[str, int]:
    """Return the lengths once `merge` is applied, and `select` along what it makes."""
    merges = whole_merges(axes, lengths)
    made = {name: math.prod(lengths[part] for part in parts) for name, parts in merges.items()}
    rest = {n: size for n, size in lengths.items() if axes.merged_into.get(n) not in merges}
    return selected_lengths(place, made, axes, merged=True) | rest


def joined(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    """Return complex numbers from their parts, with no arithmetic that could spread a NaN."""
    with np.errstate(all="ignore"):
        values = np.array(real, np.result_type(real, imaginary, np.complex64))
        values.imag = imaginary
    return values
