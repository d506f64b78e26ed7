"""Cutting an array whose axes the user has named into the channels of pairs of nodes.

For a MATLAB cell array, the user names the cell's axes and then the blocks'.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing, suggest
from channels.files.formats.opening import check_numeric
from channels.files.formats.variables import MOST_VALUES, Variable, shape_text
from channels.network import Network, Pair

SIDES = {"rx": "receiver", "tx": "transmitter"}
ROLES = ("trial", "subband", "rx", "rx_antenna", "rx_stacked", "tx", "tx_antenna", "tx_stacked")
"""A stacked axis runs over the antennas of all nodes on one side, node after node."""
PLACEHOLDER = "?"


@dataclass(frozen=True)
class Axes:
    """The names of a variable's axes, and the indices to keep along some of them."""

    names: tuple[str, ...]
    select: Mapping[str, Sequence[int]]

    def __post_init__(self) -> None:
        if PLACEHOLDER in self.names:
            raise InputError(
                f'channel.axes: axis {self.names.index(PLACEHOLDER) + 1} is still "{PLACEHOLDER}". '
                f"Call it {', '.join(ROLES)}, or a name of your own for channel.select."
            )
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"channel.axes lists {name!r} twice. Give each its own name.")
        for side in SIDES:
            if f"{side}_stacked" in self.names and {side, f"{side}_antenna"} & set(self.names):
                raise InputError(
                    f"channel.axes: '{side}_stacked' stands for both {side!r} and "
                    f"'{side}_antenna'. Use it or them."
                )
        for name, indices in self.select.items():
            if name not in self.names:
                raise InputError(
                    f"channel.select.{name}: channel.axes has no such axis. "
                    + suggest(name, self.names)
                )
            if name not in ROLES and len(indices) != 1:
                raise InputError(
                    f"channel.select.{name}: give one index, or call the axis 'trial' to use many."
                )
            if len(set(indices)) != len(indices) or not indices:
                raise InputError(f"channel.select.{name}: list one or more different indices.")

    def kept(self, place: str, name: str, length: int) -> Sequence[int]:
        """Return the indices that are used along one axis."""
        if not length:
            raise InputError(f"{place}: its {name!r} axis is empty. Save at least one entry.")
        if name not in self.select and name not in ROLES and length > 1:
            raise InputError(
                f"{place}: its axis {name!r} has {length} entries. Pick one with channel.select = "
                f"{{ {name} = 0 }}, or give the axis a role. {suggest(name, ROLES)}"
            )
        for index in self.select.get(name, ()):
            if not 0 <= index < length:
                raise InputError(
                    f"{place}: channel.select.{name} is {index}, but that axis has {length} "
                    f"entries. Indices count from 0, so use 0 to {length - 1}."
                )
        return self.select.get(name, range(length))


@dataclass(frozen=True)
class Block:
    """One numeric array with named axes, which covers some receivers and transmitters."""

    place: str
    lengths: Mapping[str, int]
    """The stored length of each axis, in order."""
    nodes: Mapping[str, Sequence[str]]
    """The nodes that it covers on each side."""

    def check(self, axes: Axes, network: Network) -> None:
        """Refuse lengths that do not fit the nodes and their antennas."""
        kept = {name: len(axes.kept(self.place, name, n)) for name, n in self.lengths.items()}
        for side, role in SIDES.items():
            nodes = self.nodes[side]
            antennas = [network.nodes[node].antennas for node in nodes]
            if f"{side}_stacked" in kept:
                reason = f"the {role}s have {sum(antennas)} antennas in all"
                self._need(kept, f"{side}_stacked", sum(antennas), reason)
                continue
            self._need(kept, side, len(nodes), count_text(side, nodes))
            for node, count in zip(nodes, antennas, strict=True):
                self._need(kept, f"{side}_antenna", count, f"{node!r} has {count} antennas")

    def cut(
        self, values: NDArray[Any], axes: Axes, network: Network
    ) -> Iterator[tuple[Pair, NDArray[Any]]]:
        """Yield (trial, subband, rx antenna, tx antenna) for data links and pairs not all zero."""
        names = list(self.lengths)
        values = values.reshape(tuple(self.lengths.values()))
        for axis, name in enumerate(names):
            if name in axes.select:
                values = values.take(axes.select[name], axis)
        order = [names.index(role) for role in ROLES if role in names]
        values = values.transpose(order + [a for a in range(len(names)) if a not in order])
        rows, columns = (
            [0, *accumulate(network.nodes[node].antennas for node in self.nodes[side])]
            for side in SIDES
        )
        subbands = len(axes.select.get("subband", range(self.lengths.get("subband", 1))))
        subbands = subbands if "subband" in names else 1
        stacked = values.reshape(-1, subbands, rows[-1], columns[-1])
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
                stacked[..., slice(*rows[row : row + 2]), slice(*columns[column : column + 2])],
            )

    def _need(self, kept: Mapping[str, int], name: str, length: int, reason: str) -> None:
        if kept.get(name, 1) != length:
            has = (
                f"its {name!r} axis has {kept[name]}"
                if name in kept
                else f"it has no {name!r} axis"
            )
            raise InputError(
                f"{self.place} is {shape_text(self.lengths.values())}, read as "
                f"{listing(self.lengths)}, so {has}, but {reason}. Correct channel.axes or the "
                "nodes, or keep some entries with channel.select."
            )


def count_text(side: str, nodes: Sequence[str]) -> str:
    """Say which nodes an `rx` or `tx` axis must count."""
    return f"it must cover {len(nodes)} {SIDES[side]}{'s' * (len(nodes) > 1)}: {listing(nodes, 8)}"


def named_lengths(
    place: str, shape: tuple[int, ...], names: Sequence[str], from_matlab: bool
) -> dict[str, int]:
    """Return the length of each named axis. MATLAB drops, or adds, trailing axes of length 1."""
    fitted = shape
    if from_matlab and all(length == 1 for length in shape[len(names) :]):
        fitted = (*shape, *[1] * len(names))[: len(names)]
    if len(fitted) != len(names):
        raise InputError(
            f"{place} is {shape_text(shape)}, which is {len(shape)} axes, but channel.axes gives "
            f"it {len(names)}: {listing(names) or 'none'}. Name every axis, in order."
        )
    return dict(zip(names, fitted, strict=True))


@dataclass(frozen=True)
class CellPlan:
    """Which blocks of a cell array are used, found from their shapes alone."""

    blocks: dict[int, tuple[int, Block]]
    """The trial and the layout of each block, by its place in `Variable.blocks`."""
    trials: int
    """How many trials the cell's own axes hold."""

    def cut(self, cells: Variable, axes: Axes, network: Network) -> dict[Pair, NDArray[Any]]:
        """Return (trial, rx antenna, tx antenna) for each pair. An empty cell is no coupling."""
        pieces: dict[Pair, dict[int, NDArray[Any]]] = defaultdict(dict)
        for number, (trial, block) in self.blocks.items():
            for pair, piece in block.cut(np.asarray(cells.blocks[number].values), axes, network):
                pieces[pair][trial] = piece
        if self.trials == 1:
            return {pair: by_trial[0] for pair, by_trial in pieces.items()}
        if self.trials * sum(math.prod(network.shape(pair)) for pair in pieces) > MOST_VALUES:
            raise InputError("with its empty cells as zeros it is too large. Save fewer trials.")
        links = {link.pair for link in network.links.values()}
        joined = {}
        for pair, by_trial in pieces.items():
            if pair not in links or len(by_trial) == self.trials:
                silent = np.zeros_like(next(iter(by_trial.values())))
                joined[pair] = np.concatenate([by_trial.get(t, silent) for t in range(self.trials)])
        return joined


def plan_cells(name: str, cells: Variable, axes: Axes, network: Network) -> CellPlan:
    """Return the plan that gives the cell array as many names as MATLAB shows axes.

    Failing that, a row or column of cells may have one name, and a cell array may have lost
    trailing axes, provided that exactly one such reading fits the nodes.
    """
    shown = len(cells.shape)
    try:
        return _plan(name, cells, shown, axes, network)
    except InputError as error:
        plans, problem = [], error
        for count in (1, *range(shown + 1, len(axes.names) + 1)):
            try:
                plans.append(_plan(name, cells, count, axes, network))
            except InputError as other:
                if count == 1 and _is_vector(cells) and not _suits_cells(axes.names[:shown]):
                    problem = other
        if len(plans) != 1:
            raise problem from None
        return plans[0]


def _plan(name: str, cells: Variable, count: int, axes: Axes, network: Network) -> CellPlan:
    outer, inner = axes.names[:count], axes.names[count:]
    shape = (math.prod(cells.shape),) if count == 1 and _is_vector(cells) else cells.shape
    lengths = named_lengths(f"the cell array {name}", shape, outer, from_matlab=True)
    if not _suits_cells(outer):
        raise InputError(
            f"{name} is a {shape_text(cells.shape)} cell array, so channel.axes starts with "
            f"{len(cells.shape)} names for the cells, and {listing(outer)} cannot be those. "
            "Antennas belong to the blocks, whose names follow."
        )
    kept = {axis: axes.kept(name, axis, length) for axis, length in lengths.items()}
    everyone = {"rx": network.receivers, "tx": network.transmitters}
    for side in SIDES:
        if side in kept and len(kept[side]) != len(everyone[side]):
            raise InputError(
                f"{name} is a {shape_text(cells.shape)} cell array, read as {listing(outer)}, so "
                f"its {side!r} axis has {len(kept[side])}, but {count_text(side, everyone[side])}. "
                "Correct channel.axes or the nodes."
            )
    if len(kept.get("subband", [0])) > 1:
        raise InputError(f"{name}: its subbands must be an axis of the blocks, not of the cells.")
    blocks = {}
    for choice in product(*map(enumerate, kept.values())):
        ranks = {axis: rank for axis, (rank, _) in zip(outer, choice, strict=True)}
        indices = [index for _, index in choice]
        number = int(np.ravel_multi_index(indices, tuple(lengths.values()), order="F"))
        stored = cells.blocks[number]
        if 0 in stored.shape:
            continue
        place = f"{name}{{{','.join(str(index + 1) for index in indices)}}}"
        check_numeric(place, stored)
        nodes = {s: [everyone[s][ranks[s]]] if s in ranks else everyone[s] for s in SIDES}
        block = Block(place, named_lengths(place, stored.shape, inner, from_matlab=True), nodes)
        block.check(axes, network)
        blocks[number] = ranks.get("trial", 0), block
    return CellPlan(blocks, len(kept.get("trial", [0])))


def _is_vector(cells: Variable) -> bool:
    return len(cells.shape) == 2 and 1 in cells.shape


def _suits_cells(names: tuple[str, ...]) -> bool:
    return all(name in ("trial", "subband", *SIDES) or name not in ROLES for name in names)
