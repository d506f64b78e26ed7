"""Cell arrays. The user names the cells' axes, from the outside in, and then the blocks'.

Along receivers, transmitters and trials, blocks may differ in size or be empty. Along any other
axis of the cells they are stacked, and that axis is then treated as one of the blocks' own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing
from channels.files.formats.opening import check_numeric
from channels.files.formats.variables import CELL, MOST_VALUES, Variable, cell_name, shape_text
from channels.files.layout import steps
from channels.files.layout.axes import PARTS, ROLES, SIDES, Axes, named_lengths
from channels.files.layout.blocks import Block, count_text, need_roles, plan_block
from channels.files.layout.paths import Delays
from channels.files.layout.steps import Lengths, Named, Nodes
from channels.network import Network, Pair

MOST_READINGS = 256
DelaysOf = Callable[[int, Lengths], NDArray[Any]]
"""The delays for a block, given its place in `Variable.blocks` and its axes."""


@dataclass(frozen=True)
class Stack:
    """The cells that make one block."""

    trial: int
    numbers: Sequence[int]
    lengths: Lengths
    """The axes of each cell."""
    block: Block


@dataclass(frozen=True)
class CellPlan:
    """Which blocks of a cell array are used, found from their shapes alone."""

    outer: Lengths
    stacks: Sequence[Stack]
    trials: int
    """How many trials the cells' own axes hold."""
    gaps: dict[int, str]
    """For each trial in which a data link's cell is empty, that cell."""

    @property
    def count(self) -> int:
        """How many numbers its channels have, before empty cells are filled in."""
        return sum(stack.block.count for stack in self.stacks)

    def cut(
        self, cells: Variable, delays_of: DelaysOf | None, network: Network
    ) -> dict[Pair, NDArray[Any]]:
        """Return (trial, subband, rx antenna, tx antenna) for each pair. An empty cell is zero."""
        pieces: dict[Pair, dict[int, NDArray[Any]]] = defaultdict(dict)
        for stack in self.stacks:
            blocks = [cells.blocks[number].values for number in stack.numbers]
            values = _stacked([np.asarray(block) for block in blocks])
            delays = None
            if delays_of is not None:
                delays = _stacked([delays_of(number, stack.lengths) for number in stack.numbers])
            for pair, piece in stack.block.cut(values, delays, network):
                pieces[pair][stack.trial] = piece
        if self.trials == 1:
            return {pair: by_trial[0] for pair, by_trial in pieces.items()}
        silent = {pair: np.zeros_like(next(iter(its.values()))) for pair, its in pieces.items()}
        if self.trials * sum(piece.size for piece in silent.values()) > MOST_VALUES:
            raise InputError("with its empty cells as zeros it is too large. Save fewer trials.")
        return {
            pair: np.concatenate([its.get(trial, silent[pair]) for trial in range(self.trials)])
            for pair, its in pieces.items()
        }


def _stacked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.stack(arrays)


@dataclass(frozen=True)
class Cells:
    """A cell array to lay out. It is `real` if no imaginary parts are known yet."""

    name: str
    stored: Variable
    real: bool
    nodes: Nodes
    axes: Axes
    delays: Delays | None
    network: Network

    def plan(self) -> CellPlan:
        """Return the plan that gives each level of cells as many names as MATLAB shows axes.

        Failing that, a row or column of cells may have one name, a single cell none, and cells
        may have lost trailing axes, provided that all such readings that fit the nodes agree.
        """
        problems: list[tuple[int, InputError]] = []
        for vectors in (False, True):
            for readings in self._readings():
                plans = []
                for counts in readings:
                    try:
                        plans.append(self._plan(counts, vectors))
                    except InputError as error:
                        problems.append((self._misfit(counts), error))
                if len({_signature(plan) for plan in plans}) > 1:
                    raise InputError(
                        f"{self.name}: channel.axes fits it in several ways. Name every axis of "
                        f"its cells ({self._shapes}), and then every axis of a block."
                    )
                if plans:
                    return plans[0]
        for number, block in enumerate(self.stored.blocks):
            if block.kind == CELL and not block.empty:
                check_numeric(cell_name(self.name, self.stored, number), block)
        raise min(problems, key=lambda problem: problem[0])[1]

    @property
    def _shapes(self) -> str:
        return " of ".join(map(shape_text, self.stored.levels))

    def _readings(self) -> Iterator[list[tuple[int, ...]]]:
        """Yield lists of ways to share the names among the levels, the plainest first."""
        levels, names = self.stored.levels, len(self.axes.names)
        yield [tuple(map(len, levels))]
        for fewest in (1, 0):
            choices = [
                [
                    *[0] * (not fewest and math.prod(level) == 1),
                    *[1] * (len(level) == 2 and 1 in level),
                    *range(len(level), names + 1 if len(levels) < 3 else len(level) + 1),
                ]
                for level in levels
            ]
            ways = islice(product(*choices), MOST_READINGS)
            yield [c for c in ways if sum(c) <= names and (fewest or 0 in c)]

    def _misfit(self, counts: tuple[int, ...]) -> int:
        """Rank a failed reading, so that the message is about the one that was likely meant."""
        block = next((block for block in self.stored.blocks if not block.empty), self.stored)
        spare = len(self.axes.names) - sum(counts) - len(block.shape)
        return 2 * (not _suits_cells(self.axes.names[: sum(counts)])) + (spare < 0) + (0 in counts)

    def _outer(self, counts: tuple[int, ...]) -> dict[str, int]:
        lengths: dict[str, int] = {}
        starts = [0, *accumulate(counts)]
        if starts[-1] > len(self.axes.names) or not _suits_cells(self.axes.names[: starts[-1]]):
            raise InputError(
                f"{self.name} is a {self._shapes} cell array, so channel.axes starts with "
                f"{len(self.stored.shape)} names for the cells, and "
                f"{listing(self.axes.names[: starts[-1]])} cannot be those. "
                "Antennas belong to the blocks, whose names follow."
            )
        for level, start, end in zip(self.stored.levels, starts, starts[1:], strict=False):
            place = f"the cell array {self.name}"
            lengths |= named_lengths(place, level, self.axes.names[start:end], from_matlab=True)
        return lengths

    def _plan(self, counts: tuple[int, ...], vectors: bool) -> CellPlan:
        name, axes, network = self.name, self.axes, self.network
        outer, inner = self._outer(counts), axes.names[sum(counts) :]
        spread = steps.split_lengths(name, outer, axes, self.nodes, network)
        kept = steps.selected_lengths(name, spread, axes, merged=False)
        groups = self._apart(kept)
        inside = {n: size for n, size in kept.items() if axes.merged_into.get(n, n) not in groups}
        apart = steps.merged_lengths(name, {n: kept[n] for n in kept if n not in inside}, axes)
        need_roles(name, apart, self.real)
        for side in SIDES:
            if side in apart and apart[side] != len(self.nodes[side]):
                raise InputError(
                    f"{name} is a {self._shapes} cell array, read as {listing(outer)}, so its "
                    f"{side!r} axis has {apart[side]}, but {count_text(side, self.nodes[side])}. "
                    "Correct channel.axes or the nodes."
                )
        order = np.arange(len(self.stored.blocks)).reshape(self.stored.shape, order="F")
        table = Named(tuple(spread), order.reshape(tuple(spread.values()))).selected(axes, False)
        table = table.grouped(groups | {"": list(inside)}).selected(axes, merged=True)
        done = [n for n in spread if n not in axes.merge] + list(groups)
        within = replace(
            axes,
            select={n: its for n, its in axes.select.items() if n not in done},
            split={n: parts for n, parts in axes.split.items() if n not in outer},
        )
        stacks: list[Stack] = []
        gaps: dict[int, str] = {}
        links = {link.pair for link in network.links.values()}
        for index in np.ndindex(table.values.shape[:-1]):
            ranks = dict(zip(groups, index, strict=True))
            nodes = {s: [its[ranks[s]]] if s in ranks else its for s, its in self.nodes.items()}
            numbers = table.values[index].tolist()
            stored, trial = self._alike(numbers), ranks.get("trial", 0)
            if stored.empty:
                if "trial" in ranks and not links.isdisjoint(product(*nodes.values())):
                    gaps.setdefault(trial, cell_name(name, self.stored, numbers[0]))
                continue
            place = cell_name(name, self.stored, numbers[0])
            is_row = len(inner) == 1 and stored.count > 1 == stored.shape[0]
            lengths = named_lengths(place, stored.shape, inner, vectors or not is_row)
            block = plan_block(
                place, inside | lengths, self.real, nodes, within, self.delays, network
            )
            stacks.append(Stack(trial, numbers, lengths, block))
            if apart.get("trial", 1) > 1:
                _same_band(stacks[0].block, block)
        return CellPlan(outer, stacks, apart.get("trial", 1), gaps)

    def _apart(self, names: Lengths) -> dict[str, Sequence[str]]:
        """Return the axes along which cells stay apart, each with the axes that make it."""
        axes = self.axes
        groups = {n: [n] for n in names if n not in axes.merged_into}
        stacked = [role for role in ROLES if role not in ("trial", *SIDES)]
        return {
            name: parts
            for name, parts in (groups | steps.whole_merges(axes, names)).items()
            if name not in (*stacked, PARTS, *axes.sum)
        }

    def _alike(self, numbers: Sequence[int]) -> Variable:
        """Return the first of these blocks, if all are numbers of one shape or all are empty."""
        first = self.stored.blocks[numbers[0]]
        for number in numbers:
            block = self.stored.blocks[number]
            if not block.empty and not block.numeric:
                check_numeric(cell_name(self.name, self.stored, number), block)
            if block.shape != first.shape and not (block.empty and first.empty):
                one, other = (cell_name(self.name, self.stored, n) for n in (numbers[0], number))
                raise InputError(
                    f"{other} is {shape_text(block.shape)}, but {one} is "
                    f"{shape_text(first.shape)}, and they are parts of one channel. Give them one "
                    "shape, with zeros where there is nothing."
                )
        return first


def _same_band(first: Block, block: Block) -> None:
    one, other = (its.final.get("subband", 1) for its in (first, block))
    if one != other:
        raise InputError(
            f"{block.place} has {other} subbands, but {first.place} has {one}. Give all the same "
            "number, or list the trials to use in channel.select.trial."
        )


def _signature(plan: CellPlan) -> tuple[object, ...]:
    return tuple(tuple({**plan.outer, **stack.lengths}.items()) for stack in plan.stacks)


def _suits_cells(names: Sequence[str]) -> bool:
    return not any(name.endswith(("_antenna", "_stacked")) and name in ROLES for name in names)
