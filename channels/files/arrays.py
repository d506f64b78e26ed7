"""Checks on channel arrays, whether they come from a file or from Python."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels import limits
from channels.errors import InputError, counted, suggest
from channels.files.formats.variables import MOST_VALUES, shape_text
from channels.linalg import Complex
from channels.network import Network, Pair

LARGEST = 10 ** (limits.DECIBELS / 20)
SMALLEST = LARGEST**-2
"""Entries may not pass `LARGEST`, and a data link's largest is zero or at least `SMALLEST`."""


def checked_arrays(arrays: Mapping[Pair, ArrayLike], network: Network) -> dict[Pair, Complex]:
    """Return what `checked_values` does, from arrays given in Python."""
    if not isinstance(arrays, Mapping):
        raise InputError("channels: it must be a dictionary such as {('R1', 'T1'): array}.")
    receivers, transmitters = set(network.receivers), set(network.transmitters)
    shaped = {}
    for pair, given in arrays.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"channels: the key {pair!r} must be a pair, such as ('R1', 'T1').")
        check_pair(_key_text(pair), pair, receivers, transmitters, repr(pair[::-1]))
        array = _numbers(_key_text(pair), given)
        if array.ndim != 4 or array.shape[2:] != network.shape(pair) or not array.size:
            array = array.reshape(pair_shape(_key_text(pair), array.shape, pair, network))
        shaped[pair] = array
    if sum(array.size for array in shaped.values()) > MOST_VALUES:
        raise InputError(
            f"channels: the arrays pass the limit of {limits.CHANNEL_BYTES // 2**30} GiB. "
            "Pass fewer trials at a time."
        )
    return checked_values(shaped, network, _key_text)


def pair_shape(
    place: str, shape: tuple[int, ...], pair: Pair, network: Network, from_matlab: bool = False
) -> tuple[int, int, int, int]:
    """Return (trials, 1, rx antennas, tx antennas) for a pair's array whose axes have no names."""
    rows, columns = network.shape(pair)
    if shape == (rows, columns) or (1 in (rows, columns) and shape == (rows * columns,)):
        return 1, 1, rows, columns
    if not shape and rows == columns == 1:
        return 1, 1, 1, 1
    full = (*shape, 1) if from_matlab and len(shape) == 2 else shape
    if full[1:] == (rows, columns) and full[0]:
        return full[0], 1, rows, columns
    fix = "Correct the array or the nodes' antennas."
    if len(shape) > 2 and shape[:2] == (rows, columns):
        fix = "If its trials come last, move them first, or name a file's axes with channel.axes."
    elif len(shape) == 4 and shape[2:] == (rows, columns) and 0 not in shape:
        fix = 'For subbands, set channel.axes = ["trial", "subband", "rx_antenna", "tx_antenna"].'
    elif shape[-2:] == (columns, rows) and rows != columns:
        fix = "It looks transposed: the receiver's antennas come first."
    raise InputError(
        f"{place} has shape {shape_text(shape)}, but {pair[0]!r} has {rows} antennas and "
        f"{pair[1]!r} has {columns}, so it must be {rows}×{columns} or trials×{rows}×{columns}. "
        + fix
    )


def checked_values(
    arrays: Mapping[Pair, NDArray[Any]], network: Network, place: Callable[[Pair], str]
) -> dict[Pair, Complex]:
    """Return fresh complex copies of (trial, subband, rx antenna, tx antenna) arrays, fit to use.

    With one subband, that axis is left out. A cross pair that is all zero is dropped. `place`
    names a pair's array in a message.
    """
    links = {link.pair: name for name, link in network.links.items()}
    for pair, name in links.items():
        if pair not in arrays:
            raise InputError(
                f"{place(pair)} is missing or empty, but link {name!r} needs the channel from "
                f"{pair[1]!r} to {pair[0]!r}. Add it; a blocked link is an array of zeros."
            )
    longest = max(arrays, key=lambda pair: len(arrays[pair]))
    widest = max(arrays, key=lambda pair: arrays[pair].shape[1])
    subbands = arrays[widest].shape[1]
    checked = {}
    for pair, array in arrays.items():
        if len(array) not in (1, len(arrays[longest])):
            raise InputError(
                f"{place(pair)} has {len(array):,} trials, but {place(longest)} has "
                f"{len(arrays[longest]):,}. Give every pair the same number, or a single one."
            )
        if array.shape[1] != subbands:
            raise InputError(
                f"{place(pair)} has {counted(array.shape[1], 'subband')}, but {place(widest)} has "
                f"{subbands:,}. Give every pair the same number; repeat a flat channel."
            )
        with np.errstate(all="ignore"):
            copy = np.array(array, dtype=np.complex128, order="C")
        parts = copy.view(np.float64)
        peak = max(parts.max(), -parts.min())
        if not peak <= LARGEST:
            raise _bad_entry(place(pair), copy)
        if pair in links and 0 < peak < SMALLEST:
            raise InputError(
                f"{place(pair)} has no entry above {peak:.1e}, which is too small for a channel. "
                "Check its unit: entries are linear amplitudes."
            )
        if peak or pair in links:
            checked[pair] = copy if subbands > 1 else copy[:, 0]
    if len(checked) > limits.COUPLED_PAIRS:
        raise InputError(
            f"{len(checked):,} pairs are coupled, past the limit of {limits.COUPLED_PAIRS:,}. "
            "Set the weakest to zero."
        )
    return checked


def _bad_entry(place: str, array: Complex) -> InputError:
    good = (np.abs(array.real) <= LARGEST) & (np.abs(array.imag) <= LARGEST)
    trial, subband, row, column = np.unravel_index(np.argmin(good), array.shape)
    value = array[trial, subband, row, column]
    band = f" subband {subband}," * (array.shape[1] > 1)
    where = f"trial {trial},{band} rx antenna {row}, tx antenna {column} (counting from 0)"
    if np.isfinite(value):
        return InputError(
            f"{place} holds {value:.3g} at {where}, past the limit of {LARGEST:g}. "
            "Check its unit: entries are linear amplitudes."
        )
    return InputError(
        f"{place} holds {'NaN' if np.isnan(value) else 'inf'} at {where}. "
        "Every entry must be finite: use 0 where there is no path, or leave the trial out."
        + " Minus infinity suggests dB, but entries are linear amplitudes."
        * bool(value == -np.inf)
    )


def check_pair(
    place: str, pair: Pair, receivers: set[str], transmitters: set[str], turned: str
) -> None:
    """Refuse a pair that is not a receiver and a transmitter. `turned` spells its reverse."""
    if pair[0] in transmitters and pair[1] in receivers:
        raise InputError(f"{place}: the receiver comes first. Use {turned}.")
    for name, side, role in zip(
        pair, (receivers, transmitters), ("receiver", "transmitter"), strict=True
    ):
        if name not in side:
            raise InputError(
                f"{place}: there is no {role} {name!r}. {suggest(str(name), sorted(side))}"
            )


def _numbers(place: str, given: ArrayLike) -> NDArray[Any]:
    if np.ma.isMaskedArray(given) and np.ma.is_masked(given):
        raise InputError(f"{place} has masked entries. Fill them in.")
    try:
        array = np.asarray(given)
        if array.dtype.kind in "iufc":
            return array
    except (ValueError, TypeError):
        pass
    raise InputError(f"{place} is not an array of numbers. Give a real or complex NumPy array.")


def _key_text(pair: Pair) -> str:
    return f"channels[{pair!r}]"
