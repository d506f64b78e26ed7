"""Random numbers that belong to the trial.

A stream is named by the seed and by labels, such as ("fading", "R1", "T2"). Trial i always
reads the same stretch of a stream, so its numbers do not depend on the trial count, the batch,
the worker, or the order in which nodes are listed.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real


@dataclass(frozen=True)
class Stream:
    """A named source of random numbers for a run of consecutive trials.

    It holds a one-way hash of its name, so it says nothing about any other stream.

    >>> some = Stream.from_seed(7, range(2, 4)).child("fading").uniform(3)
    >>> more = Stream.from_seed(7, range(8)).child("fading").uniform(3)
    >>> bool((some == more[2:4]).all())
    True
    """

    key: bytes
    trials: range

    @classmethod
    def from_seed(cls, seed: int, trials: range = range(1)) -> "Stream":
        """Return the root stream of a scenario."""
        return cls(b"", trials).child(seed)

    def child(self, *labels: str | int) -> "Stream":
        """Return the independent stream that these labels name."""
        name = self.key + json.dumps(labels).encode()
        return Stream(hashlib.blake2b(name, digest_size=16).digest(), self.trials)

    def by_row(self, subbands: int) -> "Stream":
        """Return this stream with an entry for each subband of each trial."""
        return Stream(self.key, range(self.trials.start * subbands, self.trials.stop * subbands))

    def words(self, *shape: int) -> NDArray[np.uint64]:
        """Return random 64-bit words shaped (trial, *shape). A second call repeats them."""
        return linalg.random_words(int.from_bytes(self.key), self.trials, *shape)

    def uniform(self, *shape: int) -> Real:
        """Return values uniform on [0, 1), shaped (trial, *shape)."""
        return (self.words(*shape) >> np.uint64(11)) * 2.0**-53

    def complex_normal(self, *shape: int) -> Complex:
        """Return CN(0, 1) values shaped (trial, *shape)."""
        return linalg.complex_normals(self.words(*shape))

    def normal(self, *shape: int) -> Real:
        """Return real N(0, 1) values shaped (trial, *shape)."""
        return math.sqrt(2) * self.complex_normal(*shape).real

    def noisy_signal(self, paths: Sequence[tuple[Complex, Complex]]) -> Complex:
        """Return `complex_normal(antenna, symbol)` + Σ HX over the paths (H, X)."""
        return linalg.noisy_signal(int.from_bytes(self.key), self.trials.start, paths)
