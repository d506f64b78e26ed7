"""Checking the arrays that are given for each link or pair of links."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from channels import limits, linalg
from channels.errors import InputError, suggest
from channels.linalg import Complex
from emulator.solvers.problem import stacks
from emulator.solvers.problem.structure import Model
from emulator.solvers.problem.whitened_trials import Edges, Flags, Index

ROUNDING = 1e-6
"""The relative departure from a Hermitian, semidefinite matrix that single precision explains."""
LARGEST = 1e40
"""No matrix has its largest entry above this or, unless it is zero, below its reciprocal."""


def matrices(value: Any, place: str) -> Complex:
    """Return a number, a matrix or a stack of them as (trial, rows, columns)."""
    try:
        array = np.array(value, dtype=np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"{place}: it is not an array of numbers. Give a matrix.") from None
    if array.ndim not in (0, 2, 3) or not array.size:
        raise InputError(
            f"{place}: its shape is {array.shape}. Give a number, (rows, columns) or "
            "(trial, rows, columns)."
        )
    if not np.isfinite(array).all():
        raise InputError(f"{place}: it holds NaN or infinity. Give finite numbers.")
    return array.reshape((1,) * (3 - array.ndim) + array.shape)


def model_of_blocks(channels: Any, target_bits: Any, coupling: Any, links: Any) -> Model:
    """Return the model of per-link channels H[l][k]."""
    blocks, count = _blocks(channels)
    names = tuple(f"l{n + 1}" for n in range(count)) if links is None else tuple(map(str, links))
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"links: give {count} different names, one for each link.")
    own = [blocks[link, link] for link in range(count)]
    rx_antennas, tx_antennas = np.array([block.shape[1:] for block in own]).T
    trials = max(len(block) for block in blocks.values())
    for (row, column), block in blocks.items():
        shape = int(rx_antennas[row]), int(tx_antennas[column])
        if block.shape[1:] != shape or len(block) not in (1, trials):
            raise InputError(
                f"channels[{row}][{column}]: its shape is {block.shape}. With the other channels, "
                f"it must be {shape} or {(trials, *shape)}: the hearing link comes first."
            )
        _check_scale(block, f"channels[{row}][{column}]")
    pairs = [pair for pair in blocks if pair[0] != pair[1]]
    edges = Edges(count, *np.array(pairs, dtype=np.intp).reshape(-1, 2).T)

    def draw(some: range) -> tuple[Complex, Complex]:
        every = [*own, *(blocks[pair] for pair in pairs)]
        every = [block[some.start : some.stop] if len(block) > 1 else block for block in every]
        stack = stacks.padded(every, len(some), rx_antennas.max(), tx_antennas.max())
        return stack[:, :count], stack[:, count:]

    targets, heard = _targets(target_bits, count), _heard(coupling, edges)
    return Model(names, trials, targets, rx_antennas, tx_antennas, edges, heard, draw)


def covariances(
    given: Any, model: Model, antennas: Index, place: str, missing: float | None = None
) -> Complex:
    """Return a semidefinite matrix for each link, padded, as (trial or 1, link, size, size).

    `given` is a list, or a mapping from names. A number stands for that multiple of I, and
    `missing` for the links that are left out and for the padding.
    """
    found = []
    for name, size, entry in zip(model.links, antennas, by_link(given, model, place), strict=True):
        where = f"{place}[{name!r}]"
        value = missing if entry is None else entry
        if value is None:
            raise InputError(f"{where}: it is missing. Give one for every link.")
        matrix = matrices(value, where)
        if np.ndim(value) == 0:
            matrix = matrix * np.eye(size)
        if matrix.shape[1:] != (size, size) or len(matrix) not in (1, model.trials):
            raise InputError(
                f"{where}: its shape is {np.shape(value)}. Give ({size}, {size}) or "
                f"({model.trials}, {size}, {size})."
            )
        found.append(semidefinite(matrix, where))
    widest = int(antennas.max())
    stack = stacks.padded(found, max(map(len, found)), widest, widest)
    spare = np.arange(widest) >= antennas[:, None]
    return stack + (missing or 0.0) * spare[..., None] * np.eye(widest)


def transmit_covariances(given: Any, model: Model) -> Complex:
    """Return the padded Σ of every trial and row of a batch, from matrices, a solution or a run."""
    if hasattr(given, "covariance") and hasattr(given, "links"):
        given = {name: given.covariance(name) for name in given.links}
    if model.subbands > 1:
        return _over_the_band(given, model)
    stack = covariances(given, model, model.tx_antennas, "covariances")
    return np.broadcast_to(stack, (model.trials, *stack.shape[1:]))


def _over_the_band(given: Any, model: Model) -> Complex:
    trials, subbands, folded = model.trials, model.subbands, []
    entries = by_link(given, model, "covariances")
    for name, size, entry in zip(model.links, model.tx_antennas.tolist(), entries, strict=True):
        shape = trials, subbands, size, size
        if getattr(entry, "shape", None) not in (shape, (1, *shape[1:])):
            raise InputError(
                f"covariances[{name!r}]: give an array shaped {shape}, which is (trial, subband, "
                "antenna, antenna)."
            )
        folded.append(np.broadcast_to(entry, shape).reshape(-1, size, size))
    rows = replace(model, trials=trials * subbands)
    stack = covariances(folded, rows, model.tx_antennas, "covariances")
    stack = stack.reshape(trials, subbands, *stack.shape[1:]).swapaxes(1, 2)
    return stack.reshape(trials, -1, *stack.shape[-2:])


def semidefinite(matrix: Complex, place: str) -> Complex:
    """Return (trial, size, size) matrices, having checked that they can be covariances."""
    hermitian = (matrix + linalg.adjoint(matrix)) / 2
    slack = ROUNDING * np.abs(matrix).max(axis=(1, 2))
    skew = np.abs(matrix - hermitian).max(axis=(1, 2))
    if (skew > slack).any() or (np.linalg.eigvalsh(hermitian)[:, 0] < -slack).any():
        raise InputError(
            f"{place}: it is not Hermitian and positive semidefinite. Give a covariance, in "
            "linear units."
        )
    return hermitian


def whiteners(given: Any, model: Model, antennas: Index, place: str) -> Complex | None:
    """Return the whitener of each link's noise covariance or power weight, if any is given."""
    if given is None:
        return None
    stack = covariances(given, model, antennas, place, missing=1.0)
    for index, (name, size) in enumerate(zip(model.links, antennas, strict=True)):
        values = np.linalg.eigvalsh(stack[:, index, :size, :size])
        if (values[:, 0] <= 16 * size * np.finfo(float).eps * values[:, -1]).any():
            raise InputError(
                f"{place}[{name!r}]: it is singular, so rate would cost nothing. Give a positive "
                "definite matrix."
            )
        _check_scale(stack[:, index, :size, :size], f"{place}[{name!r}]")
    return stacks.whitener(stack)


def _check_scale(matrix: Complex, place: str) -> None:
    largest = np.abs(matrix).max(axis=(1, 2))
    if ((largest > LARGEST) | ((largest > 0) & (largest < 1 / LARGEST))).any():
        raise InputError(
            f"{place}: its size is outside {1 / LARGEST:g} to {LARGEST:g}. Change the units."
        )


def by_link(given: Any, model: Model, place: str) -> Sequence[Any]:
    """Return an entry for each link, from one number, a list or a mapping from names."""
    if isinstance(given, Mapping):
        for name in given:
            if name not in model.links:
                raise InputError(
                    f"{place}: there is no link {name!r}. {suggest(str(name), model.links)}"
                )
        return [given.get(name) for name in model.links]
    if np.isscalar(given):
        return [given] * len(model.links)
    if not isinstance(given, list | tuple) or len(given) != len(model.links):
        raise InputError(
            f"{place}: give a list with an entry for each of the {len(model.links)} links, or a "
            "dictionary from their names."
        )
    return given


def _blocks(channels: Any) -> tuple[dict[tuple[int, int], Complex], int]:
    try:
        if isinstance(channels, Mapping):
            given = {(row, column): block for (row, column), block in channels.items()}
            sound = all(isinstance(n, Integral) and int(n) >= 0 for pair in given for n in pair)
            count = max(map(max, given)) + 1
        else:
            given = {(r, c): block for r, row in enumerate(channels) for c, block in enumerate(row)}
            count = len(channels)
            sound = count > 0 and all(len(row) == count for row in channels)
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(
            "channels: give a square list of lists, with H[l][k] from link k's transmitter to "
            "link l's receiver, or a dictionary from (l, k), counted from 0. For a scenario, use "
            "Problem.from_scenario."
        )
    for link in range(count):
        if given.get((link, link)) is None:
            raise InputError(f"channels[{link}][{link}]: it is missing. Every link needs its own.")
    return {
        (row, column): matrices(block, f"channels[{row}][{column}]")
        for (row, column), block in given.items()
        if block is not None
    }, count


def _targets(target_bits: Any, count: int) -> Any:
    try:
        targets = np.array(np.broadcast_to(np.asarray(target_bits, dtype=float), count))
    except (TypeError, ValueError):
        raise InputError(f"target_bits: give one number, or {count}: one for each link.") from None
    if not ((targets >= 0) & (targets <= limits.TARGET_BITS)).all():
        raise InputError(f"target_bits: each must be from 0 to {limits.TARGET_BITS:g}.")
    return targets


def _heard(coupling: Any, edges: Edges) -> Flags:
    if coupling is None:
        return np.ones(len(edges), dtype=bool)
    matrix, count = matrices(coupling, "coupling"), edges.links
    if matrix.shape != (1, count, count) or not np.isin(matrix, (0, 1)).all():
        raise InputError(f"coupling: give a ({count}, {count}) matrix of zeros and ones.")
    if matrix[0].diagonal().any():
        raise InputError("coupling: a link does not interfere with itself. Zero the diagonal.")
    return matrix[0, edges.hearer, edges.sender] == 1
