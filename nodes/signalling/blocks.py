"""The raw block of a pilot segment, as a protocol is shown it."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import times
from nodes.signalling.fitting import Fit


class Block:
    """What a node heard of one segment, beside the symbols that its peer is known to have sent.

    Both are conjugated, as all of a view is, so a receive filter made from them is the beam to
    send. They are built when they are first read.
    """

    def __init__(self, build: Callable[[], tuple[Complex, Complex]]) -> None:
        self._build = build

    @cached_property
    def _arrays(self) -> tuple[Complex, Complex]:
        heard, known = (array.conj() for array in self._build())
        shape = (len(heard), *known.shape[-2:])
        return np.broadcast_to(heard, heard.shape), np.broadcast_to(known, shape)

    @property
    def heard(self) -> Complex:
        """Y, shaped (trial, own antenna, symbol), less the links that DPC or SIC hides."""
        return self._arrays[0]

    @property
    def sequences(self) -> Complex:
        """The link's own symbols, shaped (trial, column, symbol)."""
        return self._arrays[1]


def heard_block(fit: Fit, gain: float | Real = 1.0) -> Block:
    """Return a block that crossed the air, in which the link's symbols had amplitude `gain`."""
    return Block(partial(_cleared, fit, gain))


def exact_block(signal: Complex, interference: Complex, gain: float | Real = 1.0) -> Block:
    """Return the shortest block whose sample statistics are the true ones.

    With F = gain·signal and n symbols, YY†/n = FF† + Ω, and least squares gives the signal.

    >>> block = exact_block(np.full((1, 1, 1), 2 + 0j), np.full((1, 1, 1), 5 + 0j))
    >>> (linalg.gram(block.heard) / block.heard.shape[-1]).real.round(12)
    array([[[9.]]])
    """
    return Block(partial(_synthesised, signal, interference, gain))


def _cleared(fit: Fit, gain: float | Real) -> tuple[Complex, Complex]:
    heard, weights, known, own = fit.heard, fit.weights, fit.known, fit.columns
    if known.shape[-2] > own:
        heard = linalg.received_signal(heard, [(-weights[..., own:], known[..., own:, :])])
    return heard, times(gain, known[..., :own, :])


def _synthesised(
    signal: Complex, interference: Complex, gain: float | Real
) -> tuple[Complex, Complex]:
    root = linalg.product(interference, linalg.whitener(interference))
    heard = np.concatenate([times(gain, signal), root], axis=-1)
    length = heard.shape[-1]
    known = np.eye(signal.shape[-1], length, dtype=np.complex128)
    return heard * np.sqrt(length), times(gain, known * np.sqrt(length))
