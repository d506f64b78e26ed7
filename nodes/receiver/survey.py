"""Estimating, all at once, every link whose pilots a receiver knows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import times
from nodes.estimators import CovarianceEstimator, Floor, InterferenceSamples, needs_full_rank
from nodes.memory import LinkMemory
from nodes.pilots import PilotBook, sequences
from nodes.radio import Radio, guarded
from nodes.receiver.costa import Header, inverse
from nodes.sensing import PilotSensing, checked
from nodes.settings import HalfRound, NodeSettings


class Survey(NamedTuple):
    """What a receiver builds its filters from."""

    signatures: Mapping[str, Complex]
    """HB of its links and of those that DPC cancels, shaped (trial, antenna, stream)."""
    interference: Mapping[str, Complex]
    """Ω of each of its links."""


@dataclass(frozen=True)
class BurstBook:
    """The demodulation pilots that a node knows."""

    book: PilotBook
    orthogonal: bool

    def symbols(self, link: str, time: int) -> Complex:
        """Return a link's symbols in the burst that begins at a time."""
        return self.book.orthogonal(link) if self.orthogonal else self.book.scrambled(link, time)


@dataclass(frozen=True)
class Surveyor:
    """Fits the known links jointly, so that none is noise to another, and estimates the rest."""

    settings: NodeSettings
    bursts: BurstBook
    estimator: type[CovarianceEstimator]
    loading: float

    def after_training(
        self, radio: Radio, half_round: HalfRound, headers: Mapping[str, Header]
    ) -> Survey:
        """Return the survey from the segments of the half-round that a radio has just heard."""
        sensing, widths = radio.sensing, _widths(headers)
        assert isinstance(sensing, PilotSensing)
        heard, book = sensing.port.heard_symbols[-1], sensing.hearing.beams
        assert book is not None
        # The radio has estimated the rest already if one of its links hears no known link.
        last = [link for link in radio.links if widths.keys() <= set(link.settings.removed)]
        rest = last[0].measurement.interference if last else None
        if len(widths) == 1:
            signatures = {name: last[0].measurement.streams[..., :n] for name, n in widths.items()}
        else:
            known = {name: book.symbols(name, half_round.index) for name in widths}
            signatures, rest = self._fitted(heard, known, widths, book, rest)
        assert rest is not None
        for link in radio.links:
            name = link.settings.name
            if _knows_span(link, self.settings):
                signatures[name] = _within_channel(
                    signatures[name], 1 / heard.shape[-1], link, rest
                )
        return self._assembled(signatures, rest, headers)

    def after_burst(self, heard: Complex, time: int, headers: Mapping[str, Header]) -> Survey:
        """Return the survey from a burst of demodulation pilots."""
        widths = _widths(headers)
        known = {name: self.bursts.symbols(name, time) for name in widths}
        return self._assembled(*self._fitted(heard, known, widths, self.bursts.book), headers)

    def _fitted(
        self,
        heard: Complex,
        known: Mapping[str, Complex],
        widths: Mapping[str, int],
        book: PilotBook,
        rest: Complex | None = None,
    ) -> tuple[dict[str, Complex], Complex]:
        """Return least-squares signatures, and the covariance of the rest unless it is given."""
        symbols = np.concatenate([known[name][..., :n, :] for name, n in widths.items()], axis=-2)
        count, length = symbols.shape[-2:]
        fit, orthogonal = linalg.correlation(heard, symbols), symbols.ndim == 2
        if orthogonal or len(widths) == 1:
            fit = fit * (1 / length)
        else:
            # With no symbol to spare, least squares alone would amplify the noise without limit.
            ridge = np.eye(count) * (count >= length)
            fit = linalg.product(fit, inverse(linalg.gram(symbols) + ridge))
        if rest is None and self.estimator.orthogonal_pilots:
            taken = {row for name in widths for row in book.rows[name]}
            others = [row for row in range(book.sequences_in_use) if row not in taken]
            left = linalg.correlation(heard, sequences(others, length) / np.sqrt(length))
            rest = self._covariance(left, len(others), length)
        elif rest is None:
            left = linalg.received_signal(heard, [(-fit, symbols)])
            rest = self._covariance(left, length - count, length)
        ends = np.cumsum(list(widths.values()))
        return dict(zip(widths, np.split(fit, ends[:-1], axis=-1), strict=True)), rest

    def _covariance(self, left: Complex, snapshots: int, length: int) -> Complex:
        """Use the scenario's estimator, unless there are too few snapshots for any but a floor."""
        kind, (trials, antennas, _) = self.estimator, left.shape
        if not kind.orthogonal_pilots and snapshots < 1:
            return linalg.identity(trials, antennas)
        if snapshots < antennas and needs_full_rank(kind, self.loading):
            kind = Floor
        samples = InterferenceSamples(linalg.gram(left), snapshots, length, self.loading)
        return checked(guarded("estimate()", kind().estimate, samples), samples.scatter, kind.name)

    def _assembled(
        self, signatures: dict[str, Complex], rest: Complex, headers: Mapping[str, Header]
    ) -> Survey:
        """Drop the streams that are off, and add to each link's Ω the known links that it hears."""
        for name, header in headers.items():
            signatures[name] = signatures[name] * header.active[:, None, :]
        found = dict.fromkeys(headers, rest)
        for link in self.settings.links:
            if others := [each for name, each in signatures.items() if name not in link.removed]:
                found[link.name] = rest + linalg.gram(np.concatenate(others, axis=-1))
        return Survey(signatures, found)


def _widths(headers: Mapping[str, Header]) -> dict[str, int]:
    """Return the streams of each known link: the receiver's own, and those that DPC cancels."""
    dirt = {k: a.shape[-1] for header in headers.values() for k, a in header.factors.items()}
    return dirt | {name: header.active.shape[-1] for name, header in headers.items()}


def _knows_span(link: LinkMemory, node: NodeSettings) -> bool:
    """Say whether the whole channel was measured, and spans less than this node's antennas."""
    pilots, antennas = node.hears.precoder, link.settings.peer_antennas
    whole = pilots is not None and pilots.sequences == "orthogonal"
    return whole and link.measurement.channel.shape[-1] == antennas < node.info.antennas


def _within_channel(
    signature: Complex, error: Real | float, link: LinkMemory, rest: Complex
) -> Complex:
    """Return HB without the part of its error that no beam could have caused.

    With more antennas here than at the peer, HB lies in the span of the channel that the other
    segment measured. That span is fitted to both estimates, each weighted by its precision. A
    column of `signature` has an error of covariance `error` × `rest`.
    """
    settings, whitener = link.settings, linalg.whitener(rest)
    weight = np.sqrt(error / (settings.error_variance + settings.contamination))
    both = np.concatenate([signature, times(weight, link.measurement.channel)], axis=-1)
    white = linalg.product(linalg.adjoint(both), whitener)
    basis = linalg.eigenmodes(white)[1][..., : settings.peer_antennas]
    inside = linalg.adjoint(linalg.product(white[:, : signature.shape[-1]], basis))
    return linalg.product(linalg.product(linalg.product(rest, whitener), basis), inside)
