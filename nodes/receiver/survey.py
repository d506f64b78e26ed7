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
from nodes.pilots import PilotBook
from nodes.radio import Radio, guarded
from nodes.receiver.costa import Header, inverse
from nodes.sensing import PilotSensing, checked
from nodes.settings import HalfRound, NodeSettings
from nodes.signalling.fitting import Fit, fitted


class Survey(NamedTuple):
    """What a receiver builds its filters from."""

    signatures: Mapping[str, Complex]
    """HB of its links and of those that DPC cancels, shaped (trial, antenna, stream)."""
    interference: Mapping[str, Complex]
    """Ω of each of its links."""


@dataclass(frozen=True)
class Surveyor:
    """Fits the known links jointly, so that none is noise to another, and estimates the rest."""

    settings: NodeSettings
    bursts: PilotBook
    """The demodulation pilots that the node knows."""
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
        estimated = any(not p.raw for p in self.settings.hears.segments if p.through == "beams")
        rest = last[0].measurement.interference if last and estimated else None
        if len(widths) == 1 and rest is not None:
            signatures = {name: last[0].measurement.streams[..., :n] for name, n in widths.items()}
        else:
            signatures, rest = self._fitted(heard, book, half_round.index, widths, rest)
        for link in radio.links:
            name = link.settings.name
            if _knows_span(link, self.settings):
                signatures[name] = _within_channel(
                    signatures[name], 1 / heard.shape[-1], link, rest
                )
        return self._assembled(signatures, rest, headers)

    def after_burst(self, heard: Complex, time: int, headers: Mapping[str, Header]) -> Survey:
        """Return the survey from a burst of demodulation pilots."""
        return self._assembled(*self._fitted(heard, self.bursts, time, _widths(headers)), headers)

    def _fitted(
        self,
        heard: Complex,
        book: PilotBook,
        index: int,
        widths: Mapping[str, int],
        rest: Complex | None = None,
    ) -> tuple[dict[str, Complex], Complex]:
        """Return least-squares signatures, and the covariance of the rest unless it is given."""
        symbols = {name: book.symbols(name, index)[..., :n, :] for name, n in widths.items()}
        known = np.concatenate(list(symbols.values()), axis=-2)
        count, length = known.shape[-2:]
        weights = linalg.correlation(heard, known)
        if book.scramblers and len(widths) > 1:
            # With no symbol to spare, least squares alone would amplify the noise without limit.
            ridge = np.eye(count) * (count >= length)
            weights = linalg.product(weights, inverse(linalg.gram(known) + ridge))
        else:
            weights = weights * (1 / length)
        if rest is None:
            fit = Fit(heard, weights, known, count)
            if not book.scramblers:
                fit = fitted(heard, list(widths), symbols, book)
            rest = self._covariance(fit.samples(widths, book, self.estimator, self.loading))
        ends = np.cumsum(list(widths.values()))
        return dict(zip(widths, np.split(weights, ends[:-1], axis=-1), strict=True)), rest

    def _covariance(self, samples: InterferenceSamples) -> Complex:
        """Use the scenario's estimator, unless there are too few snapshots for it."""
        kind, (trials, antennas, _) = self.estimator, samples.scatter.shape
        if samples.snapshots < 1 and not kind.orthogonal_pilots:
            return linalg.identity(trials, antennas)
        if samples.snapshots < antennas and needs_full_rank(kind, self.loading):
            kind = Floor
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
