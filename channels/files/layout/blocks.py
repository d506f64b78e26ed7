"""Cutting one array, whose axes the user has named, into the channels of pairs of nodes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing
from channels.files.formats.variables import shape_text
from channels.files.layout import steps
from channels.files.layout.axes import PARTS, ROLES, SIDES, Axes, how_to_use
from channels.files.layout.paths import Delays, responses, summed
from channels.files.layout.steps import Lengths, Named, Nodes
from channels.network import Network, Pair


@dataclass(frozen=True)
class Block:
    """One numeric array with named axes, which is known to fit some receivers and transmitters."""

    place: str
    axes: Axes
    nodes: Nodes
    spread: Lengths
    """The length of each axis once `split` is applied, in order."""
    final: Lengths
    """The length of each axis that is left at the end."""
    delays: Delays | None
    count: int
    """How many numbers its channels have, before `select` picks from a merged axis."""

    def cut(
        self, values: NDArray[Any], delays: NDArray[Any] | None, network: Network
    ) -> Iterator[tuple[Pair, NDArray[Any]]]:
        """Yield (trial, subband, rx antenna, tx antenna) for data links and pairs not all zero."""
        array = self._selected(values)
        if _has_both_parts(array):
            real, imaginary = array.part(0), array.part(1)
            array = Named(real.names, steps.joined(real.values, imaginary.values))
        if self.delays is not None and delays is not None:
            times = self._selected(delays)
            times = times.part(0) if _has_both_parts(times) else times
            array = responses(self.place, array, times, self.axes.sum, self.delays)
        elif self.axes.sum:
            array = summed(array, self.axes.sum)
        array = array.grouped(steps.whole_merges(self.axes, array.names))
        array = array.selected(self.axes, merged=True)
        array = array.grouped({role: [role] for role in ROLES if role in array.names})
        rows, columns = (
            [0, *accumulate(network.nodes[node].antennas for node in self.nodes[side])]
            for side in SIDES
        )
        stacked = array.values.reshape(-1, self.final.get("subband", 1), rows[-1], columns[-1])
        with np.errstate(invalid="ignore"):  # NaN is refused later, with its place.
            live = np.logical_or.reduceat(stacked.any(axis=(0, 1)), rows[:-1], axis=0)
        live = np.logical_or.reduceat(live, columns[:-1], axis=1)
        column_of = {tx: column for column, tx in enumerate(self.nodes["tx"])}
        for row, rx in enumerate(self.nodes["rx"]):
            senders = (network.links[link].tx for link in network.links_at[rx])
            live[row, [column_of[tx] for tx in senders if tx in column_of]] = True
        for row, column in np.argwhere(live).tolist():
            pair = self.nodes["rx"][row], self.nodes["tx"][column]
            yield (
                pair,
                stacked[..., rows[row] : rows[row + 1], columns[column] : columns[column + 1]],
            )

    def _selected(self, values: NDArray[Any]) -> Named:
        spread = Named(tuple(self.spread), values.reshape(tuple(self.spread.values())))
        return spread.selected(self.axes, merged=False)


def plan_block(
    place: str,
    lengths: Lengths,
    real: bool,
    nodes: Nodes,
    axes: Axes,
    delays: Delays | None,
    network: Network,
) -> Block:
    """Return how to cut an array of these lengths, or refuse it if it does not fit the nodes."""
    spread = steps.split_lengths(place, lengths, axes, nodes, network)
    kept = steps.selected_lengths(place, spread, axes, merged=False)
    if (parts := kept.pop(PARTS, 1)) > 2 or (parts == 2 and not real):
        problem = f"has {parts} entries and not 2" if real else "is in an array that is complex"
        raise InputError(f"{place}: its {PARTS!r} axis {problem}. Correct channel.axes.")
    kept = {name: length for name, length in kept.items() if name not in axes.sum}
    final = steps.merged_lengths(place, kept, axes)
    need_roles(place, final, real and parts == 1)
    if delays is not None:
        final["subband"] = delays.subbands

    def need(name: str, length: int, reason: str) -> None:
        if final.get(name, 1) != length:
            has = f"its {name!r} axis has {final.get(name)}"
            fix = f"To use some of its entries, list them in channel.select.{name}."
            raise InputError(
                f"{place} is {shape_text(lengths.values())}, read as {listing(lengths)}, so "
                f"{has if name in final else f'it has no {name!r} axis'}, but {reason}. Correct "
                "channel.axes or the nodes. An axis that holds two things needs channel.split."
                + f" {fix}"
                * (final.get(name, 1) > length and final[name] != 2 * length * real)
            )

    for side, role in SIDES.items():
        antennas = [network.nodes[node].antennas for node in nodes[side]]
        if f"{side}_stacked" in final:
            total = sum(antennas)
            need(f"{side}_stacked", total, f"the {role}s have {total} antennas in all")
            continue
        need(side, len(antennas), count_text(side, nodes[side]))
        for node, count in zip(nodes[side], antennas, strict=True):
            need(f"{side}_antenna", count, f"{node!r} has {count} antennas")
    count = math.prod(kept.values()) * (1 if delays is None else delays.subbands)
    return Block(place, axes, nodes, spread, final, delays, count)


def need_roles(place: str, lengths: Lengths, real: bool) -> None:
    """Refuse an axis that is left with several entries and no role."""
    for name, length in lengths.items():
        if name not in ROLES and length > 1:
            raise InputError(
                f"{place}: its axis {name!r} has {length} entries and no role. "
                + how_to_use(name, length, real)
            )


def count_text(side: str, nodes: Sequence[str]) -> str:
    """Say which nodes an `rx` or `tx` axis must count."""
    return f"it must cover {len(nodes)} {SIDES[side]}{'s' * (len(nodes) > 1)}: {listing(nodes, 8)}"


def _has_both_parts(array: Named) -> bool:
    return PARTS in array.names and array.values.shape[array.names.index(PARTS)] == 2
