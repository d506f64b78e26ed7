"""Splitting a heard segment into a link's own columns, the links that it cancels, and the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.estimators import CovarianceEstimator, InterferenceSamples
from nodes.pilots import PilotBook, sequences

FEWEST_SHARING = 16
"""From this many antennas on, it pays for a node's links to share the work on their scatters."""


class Span(NamedTuple):
    """A heard block, split once into what all of a node's known symbols explain, and the rest."""

    basis: Complex
    """Orthonormal rows that span those symbols, shaped (trial, row, symbol)."""
    inside: Complex
    """The block's coordinates along them, shaped (trial, antenna, row)."""
    outside: Complex
    """Σ yy† over the rest."""


def shared_span(heard: Complex, symbols: Mapping[str, Complex], book: PilotBook) -> Span | None:
    """Return the split of a large array's block, if its links' random symbols span little of it."""
    _, antennas, length = heard.shape
    rows = sum(each.shape[-2] for each in symbols.values())
    pays = len(symbols) > 1 and max(FEWEST_SHARING, 2 * rows) <= antennas <= length
    if not (pays and book.scramblers):
        return None
    known = np.concatenate(list(symbols.values()), axis=-2)
    basis = linalg.product(linalg.adjoint(linalg.whitener(linalg.gram(known))), known)
    inside = linalg.correlation(heard, basis)
    return Span(basis, inside, linalg.gram(linalg.received_signal(heard, [(-inside, basis)])))


class Fit(NamedTuple):
    """The least-squares fit `heard` ≈ `weights` · `known`. The link's own sequences come first."""

    heard: Complex
    """Shaped (trial, antenna, symbol)."""
    weights: Complex
    """Shaped (trial, antenna, sequence)."""
    known: Complex
    """Shaped (sequence, symbol), with a leading trial axis if they are random."""
    columns: int
    """How many of the sequences are the link's own."""
    span: Callable[[], Span | None] = lambda: None
    """Returns what the node's other links have worked out of `heard`."""

    @property
    def own(self) -> Complex:
        """The channel through each of the peer's columns."""
        return self.weights[..., : self.columns]

    def scatter(self) -> Complex:
        """Return Σ yy† over what is left. Each known sequence has used up a degree of freedom."""
        if (span := self.span()) is None:
            return linalg.gram(linalg.received_signal(self.heard, [(-self.weights, self.known)]))
        explained = linalg.product(self.weights, linalg.correlation(self.known, span.basis))
        return linalg.gram(span.inside - explained) + span.outside

    def samples(
        self,
        links: Iterable[str],
        book: PilotBook,
        estimator: type[CovarianceEstimator],
        loading: float,
    ) -> InterferenceSamples:
        """Return what an estimator is given of the rest, once these links have been fitted."""
        used, length = self.known.shape[-2:]
        if estimator.orthogonal_pilots:
            taken = {row for name in links for row in book.rows[name]}
            others = [row for row in range(book.sequences_in_use) if row not in taken]
            rest = linalg.correlation(self.heard, sequences(others, length) / np.sqrt(length))
            scatter, snapshots = linalg.gram(rest), len(others)
        elif book.scramblers:
            scatter, snapshots = self.scatter(), length - used
        else:
            # The fit took only noise with it, since the other links' sequences are orthogonal.
            scatter, snapshots = self.scatter() + used * np.eye(self.heard.shape[1]), length
        return InterferenceSamples(scatter, snapshots, length, loading)

    def sample_interference(self) -> Complex:
        """Return YY†/n less the link's own part, where Y has lost the links that are cancelled."""
        count, length = self.known.shape[-2:]
        return self.scatter() * (1 / (length - count + self.columns))


def fitted(
    heard: Complex, links: Sequence[str], symbols: Mapping[str, Complex], book: PilotBook
) -> Fit:
    """Fit the symbols of a link, which comes first in `links`, and of those that it cancels."""
    known = symbols[links[0]]
    columns = known.shape[-2]
    if len(links) > 1 and book.scramblers:
        known = np.concatenate([symbols[name] for name in links], axis=-2)
        inverse = linalg.gram(linalg.whitener(linalg.gram(known)))
        return Fit(heard, linalg.product(linalg.correlation(heard, known), inverse), known, columns)
    if len(links) > 1:
        # Under pilot reuse, a link that DPC hides may share its sequences with one that SIC hides.
        rows = dict.fromkeys(row for name in links for row in book.rows[name])
        known = sequences(list(rows), book.length)
    return Fit(heard, linalg.correlation(heard, known) * (1 / book.length), known, columns)
