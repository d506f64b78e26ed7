"""From a channel file to checked arrays. Shapes are checked before any value is read."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from channels.errors import InputError, suggest
from channels.files.arrays import checked_values, pair_shape
from channels.files.formats.numpy_format import SOLE_ARRAY
from channels.files.formats.opening import NPY, ChannelFile, check_numeric, check_size
from channels.files.formats.variables import CELL, shape_text
from channels.files.layout.axes import ROLES, SIDES, Axes, Block, named_lengths, plan_cells
from channels.files.layout.pair_names import named_pairs, pair_name
from channels.linalg import Complex
from channels.network import Network, Pair


def read_channels(
    path: Path, network: Network, variable: str | None, axes: Axes | None, ignore: Sequence[str]
) -> dict[Pair, Complex]:
    """Return (trial, rx antenna, tx antenna) for each pair that the file couples."""
    with ChannelFile(path) as file:
        name = SOLE_ARRAY if file.format == NPY else variable
        if name is None:
            return _per_pair(file, network, axes, ignore)
        return _one_variable(file, network, name, axes)


def _per_pair(
    file: ChannelFile, network: Network, axes: Axes | None, ignore: Sequence[str]
) -> dict[Pair, Complex]:
    described = file.describe()
    names = named_pairs(described, network, ignore)
    names = {pair: name for pair, name in names.items() if described[name].shape != (0, 0)}
    used = {name: described[name] for name in names.values()}
    for name, stored in used.items():
        check_numeric(name, stored)
    check_size(used)
    if axes is None:
        shapes = {
            pair: pair_shape(name, used[name].shape, pair, network, file.from_matlab)
            for pair, name in names.items()
        }
        loaded = file.load(used)
        arrays = {p: np.asarray(loaded[names[p]].values).reshape(s) for p, s in shapes.items()}
        return checked_values(arrays, network, pair_name)
    blocks = {}
    for (rx, tx), name in names.items():
        lengths = named_lengths(name, used[name].shape, axes.names, file.from_matlab)
        blocks[name] = Block(name, lengths, {"rx": [rx], "tx": [tx]})
        blocks[name].check(axes, network)
    arrays = {}
    for name, stored in file.load(used).items():
        arrays.update(blocks[name].cut(np.asarray(stored.values), axes, network))
    return checked_values(arrays, network, pair_name)


def _one_variable(
    file: ChannelFile, network: Network, name: str, axes: Axes | None
) -> dict[Pair, Complex]:
    described = file.describe([name])
    if name not in described:
        raise InputError(f"it has no variable {name!r}. {suggest(name, described)}")
    stored = described[name]
    if stored.kind != CELL:
        check_numeric(name, stored)
    check_size({name: stored})
    if axes is None:
        raise InputError(
            f"{name} is {shape_text(stored.shape)}{' cells' * (stored.kind == CELL)}, and a layout "
            f"is never guessed. Name each axis in channel.axes, from {', '.join(ROLES)}; "
            "`bmac inspect` shows how."
        )
    if stored.kind == CELL:
        plan = plan_cells(name, stored, axes, network)
        arrays = plan.cut(file.load({name: stored})[name], axes, network)
    else:
        nodes = dict(zip(SIDES, (network.receivers, network.transmitters), strict=True))
        block = Block(name, named_lengths(name, stored.shape, axes.names, file.from_matlab), nodes)
        block.check(axes, network)
        arrays = dict(block.cut(np.asarray(file.load({name: stored})[name].values), axes, network))
    return checked_values(arrays, network, lambda pair: f"{name} (rx {pair[0]!r}, tx {pair[1]!r})")
