"""A node's pilot book: the known symbols of its own links and of those that it cancels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex

PHASES = np.exp(2j * np.pi * np.arange(256) / 256)
LONGEST_KEPT = 1024
"""Up to this length, all sequences are made once. They take 16 MiB."""


class RandomStream(Protocol):
    """Random numbers that belong to the trial, and reveal nothing about other streams."""

    def child(self, *labels: str | int) -> "RandomStream":
        """Return an independent stream."""

    def words(self, *shape: int) -> NDArray[np.uint64]:
        """Return random words shaped (trial, *shape)."""

    def uniform(self, *shape: int) -> NDArray[np.float64]:
        """Return values uniform on [0, 1), shaped (trial, *shape)."""


@dataclass(frozen=True)
class PilotBook:
    """The pilots of one segment. Every sequence has unit power in each symbol."""

    length: int
    sequences_in_use: int
    """How many of the `length` orthogonal sequences the network has handed out."""
    rows: Mapping[str, range]
    """Each link's sequences, one for each column that they go through."""
    scramblers: Mapping[str, RandomStream]
    """Each link's source of codes. There are none if the sequences go out as they are."""

    def symbols(self, link: str, index: int, most: int | None = None) -> Complex:
        """Return what a link sends in a half-round, with a leading trial axis if it is random.

        With `most`, only so many of its sequences are made.
        """
        return (
            self.scrambled(link, index, most) if self.scramblers else self.orthogonal(link)[:most]
        )

    def superposed(self, weights: Mapping[str, Complex]) -> Complex:
        """Return the sum of each link's (trial, antenna, column) weights times its own sequences.

        Those are rows of the DFT matrix, so for many columns one FFT is the faster way.
        """
        trials, antennas, _ = next(iter(weights.values())).shape
        block = np.zeros((trials, antennas, self.length), complex)
        for link, columns in weights.items():
            rows = self.rows[link][: columns.shape[-1]]
            block[..., rows.start : rows.stop] += columns[..., : len(rows)]
        # Trials go singly, since an FFT may round a row by its place among the others.
        for symbols in block:
            np.fft.fft(symbols, out=symbols)
        return block

    def orthogonal(self, link: str) -> Complex:
        """Return a link's own sequences, shaped (antenna, symbol)."""
        rows = self.rows[link]
        if rows.stop <= self.length <= LONGEST_KEPT:
            return _dft(self.length)[rows.start : rows.stop]
        return sequences(rows, self.length)

    def scrambled(self, link: str, index: int, most: int | None = None) -> Complex:
        """Return a link's data-like symbols for a half-round, shaped (trial, antenna, symbol).

        A link's rows stay orthogonal to each other, so what it sends has exactly the covariance
        that it chose. The code makes them look random to every other link.
        """
        words = self.scramblers[link].child(index).words(-(-self.length // 8))
        code = PHASES.take(words.astype("<u8", copy=False).view(np.uint8)[:, : self.length])
        return linalg.modulated(self.orthogonal(link)[:most], code)


def sequences(rows: Sequence[int], length: int) -> Complex:
    """Return rows of the DFT matrix, shaped (row, symbol), so that SS† = length·I."""
    steps = np.outer(np.asarray(rows, dtype=int), np.arange(length))
    return _roots_of_unity(length)[steps % length]


@lru_cache(maxsize=4)
def _dft(length: int) -> Complex:
    kept = sequences(range(length), length)
    kept.flags.writeable = False
    return kept


@lru_cache(maxsize=4)
def _roots_of_unity(length: int) -> Complex:
    return np.exp(-2j * np.pi * np.arange(length) / length)
