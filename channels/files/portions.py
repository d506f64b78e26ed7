"""One variable's share of the channels: those of a single pair, or of all."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError
from channels.files.arrays import pair_shape
from channels.files.doubts import axis_doubts, lone_part
from channels.files.formats.opening import check_numeric
from channels.files.formats.signatures import TEXT
from channels.files.formats.variables import CELL, Variable, cell_name, shape_text
from channels.files.layout.axes import PARTS, ROLES, Axes, named_lengths
from channels.files.layout.blocks import Block, plan_block
from channels.files.layout.cells import CellPlan, Cells
from channels.files.layout.paths import Delays
from channels.files.layout.steps import Lengths, Nodes, joined
from channels.files.sources import Files, Source
from channels.network import Network, Pair

USUAL = Axes(("trial", "rx_antenna", "tx_antenna"))
"""The axes of a pair's array when the user names none."""


@dataclass(frozen=True)
class Sources:
    """A variable of channels, with those that hold its imaginary parts and its delays."""

    values: Source
    imaginary: Source | None = None
    delays: Source | None = None

    @property
    def all(self) -> list[Source]:
        """The ones that are given."""
        return [source for source in (self.values, self.imaginary, self.delays) if source]


class Portion:
    """A variable that is known to fit its nodes: `pair`, or all of them if that is None."""

    def __init__(
        self,
        pair: Pair | None,
        sources: Sources,
        files: Files,
        described: Mapping[Source, Variable],
        axes: Axes | None,
        delays: Delays | None,
        network: Network,
    ) -> None:
        self.sources, self.files, self.delays, self.network = sources, files, delays, network
        self.name, self.stored = files.name(sources.values), described[sources.values]
        self.axes, self.real = axes or USUAL, is_real(self.stored) and not sources.imaginary
        if sources.imaginary is not None:
            self._check_imaginary(sources.imaginary, described[sources.imaginary])
        with sources.values.blamed():
            self.plan = self._plan(pair, named=axes is not None)

    @property
    def count(self) -> int:
        """How many numbers its channels have."""
        return self.plan.count

    def cut(self, loaded: Mapping[Source, Variable]) -> list[tuple[Pair, NDArray[Any]]]:
        """Return (trial, subband, rx antenna, tx antenna) for each pair that it couples."""
        stored, source = loaded[self.sources.values], self.sources.delays
        if self.sources.imaginary is not None:
            stored = _joined(stored, loaded[self.sources.imaginary])

        def delays_of(number: int, lengths: Lengths) -> NDArray[Any]:
            assert source is not None
            return self._delays(source, loaded[source], number, lengths)

        with self.sources.values.blamed():
            if isinstance(self.plan, CellPlan):
                cut = self.plan.cut(stored, None if source is None else delays_of, self.network)
                return list(cut.items())
            delays = None if source is None else delays_of(0, self.lengths)
            return list(self.plan.cut(np.asarray(stored.values), delays, self.network))

    def doubts(self) -> Iterator[str]:
        """Yield a sentence for each likely mistake."""
        source = self.sources.values
        file = self.files.file(source)
        shown = source.path.name if file.nameless else self.name
        if self.stored.doubt:
            yield f"{shown}: {self.stored.doubt}"
        if self.real and PARTS not in self.axes.names:
            nested = self.stored.kind == CELL and "." in self.name
            yield from lone_part(self.name, self.files.parts(source, nested))
        yield from axis_doubts(shown, self.stored, self.lengths, self.axes, self.real)

    def _plan(self, pair: Pair | None, named: bool) -> Block | CellPlan:
        name, stored, network = self.name, self.stored, self.network
        from_matlab = self.files.file(self.sources.values).from_matlab
        nodes: Nodes = {"rx": network.receivers, "tx": network.transmitters}
        if pair is not None:
            nodes = {"rx": [pair[0]], "tx": [pair[1]]}
        if not named and (pair is None or stored.kind == CELL):
            raise InputError(
                f"{name} is {shape_text(stored.shape)}{' cells' * (stored.kind == CELL)}, and a "
                f"layout is never guessed. Name each axis in channel.axes, from "
                f"{', '.join(ROLES)}; `bmac inspect` shows how."
            )
        if stored.kind == CELL:
            plan = Cells(name, stored, self.real, nodes, self.axes, self.delays, network).plan()
            self.lengths = {**plan.outer, **(plan.stacks[0].lengths if plan.stacks else {})}
            return plan
        if pair is not None and not named:
            shape = stored.shape
            if self.files.file(self.sources.values).format == TEXT and 1 in shape:
                shape = (math.prod(shape),)  # A vector may be written as a row or a column.
            trials, _, rows, columns = pair_shape(name, shape, pair, network, from_matlab)
            self.lengths = dict(zip(USUAL.names, (trials, rows, columns), strict=True))
        else:
            self.lengths = named_lengths(name, stored.shape, self.axes.names, from_matlab)
        return plan_block(name, self.lengths, self.real, nodes, self.axes, self.delays, network)

    def _check_imaginary(self, source: Source, other: Variable) -> None:
        name, values = self.files.name(source), self.sources.values
        with source.blamed():
            if (source.path, name) == (values.path, self.name):
                raise InputError(
                    "it is the real part itself. Name another variable, or another file, as in "
                    'imaginary = { file = "imag.csv" }.'
                )
            if not is_real(self.stored) or not is_real(other):
                raise InputError(
                    f"{self.name if is_real(other) else name} is complex already, so it is not "
                    "one part. Correct or remove the key."
                )
            if _shapes(other) != _shapes(self.stored):
                raise InputError(
                    f"{name} ({shape_text(other.shape)}) is not shaped like the real part, "
                    f"{self.name} ({shape_text(self.stored.shape)}), in every axis and cell."
                )

    def _delays(
        self, source: Source, stored: Variable, number: int, gains: Lengths
    ) -> NDArray[Any]:
        assert self.delays is not None
        name = self.files.name(source)
        if stored.kind == CELL:
            if stored.levels != self.stored.levels:
                raise InputError(f"its cells are not those of the delays, {name}. Make them match.")
            name, stored = cell_name(name, stored, number), stored.blocks[number]
            check_numeric(name, stored)
        elif any(axis not in gains for axis in self.delays.names or ()):
            raise InputError(
                f"the delays, {name}, are one array, so channel.delay_axes can name only the axes "
                "of a block. Save delays that differ by cell in cells like the gains'."
            )
        from_matlab = self.files.file(source).from_matlab
        return self.delays.shaped(f"{name} (the delays)", stored, from_matlab, gains, self.axes)


def is_real(stored: Variable) -> bool:
    """Say whether an array, or every block of a cell array, is stored without imaginary parts."""
    return not any(block.kind.startswith("complex") for block in stored.blocks or [stored])


def _shapes(stored: Variable) -> list[object]:
    blocks = [None if block.empty else (block.shape, block.numeric) for block in stored.blocks]
    return [stored.shape, *blocks]


def _joined(real: Variable, imaginary: Variable) -> Variable:
    if real.kind == CELL:
        return replace(real, blocks=tuple(map(_joined, real.blocks, imaginary.blocks)))
    if real.values is None or imaginary.values is None or real.empty:
        return real
    return replace(real, values=joined(real.values, imaginary.values))
