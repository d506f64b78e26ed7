"""The two CSI models: how a node's emissions leave its port, and what it makes of what arrives."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.amplifier import SLACK, Emission, back_off, scaled
from nodes.band import band_mean, times
from nodes.errors import RuleError
from nodes.estimators import (
    ChannelEstimator,
    ChannelSamples,
    CovarianceEstimator,
    InterferenceSamples,
)
from nodes.pilots import PilotBook, sequences
from nodes.port import Measurement, Port
from nodes.settings import HalfRound, LinkSettings, NodeSettings


class Sensing(Protocol):
    """A CSI model. Emissions and measurements are in the order of the node's links."""

    def restart(self) -> None:
        """Forget everything, for a cold start."""

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        """Put a half-round's emissions into the port."""

    def measure(self, half_round: HalfRound) -> list[Measurement]:
        """Return each link's local CSI from what the port heard."""


class ExactSensing:
    """The port gives noise-free versions of what the pilots would estimate."""

    def __init__(self, settings: NodeSettings, port: Port) -> None:
        self.links = [link.name for link in settings.links]
        self.port = port

    def restart(self) -> None:
        """Do nothing: there is no memory."""

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        weights = ((emission.beams, emission.precoder) for emission in emissions)
        self.port.sent_weights = dict(zip(self.links, weights, strict=True))

    def measure(self, half_round: HalfRound) -> list[Measurement]:
        heard = self.port.heard_measurements or {}
        return [heard[link] for link in self.links]


class PilotSensing:
    """Symbols cross the air in two segments, and the node estimates from what it heard.

    A signal with covariance Σ reveals Ω, but only as much of the channel as Σ has rank. So the
    channel segment sends orthogonal sequences through the precoder, and the interference
    segment sends known symbols with covariance Σ. A sounding has the first segment alone.
    """

    def __init__(
        self,
        settings: NodeSettings,
        port: Port,
        books: tuple[PilotBook, PilotBook],
        estimators: tuple[type[ChannelEstimator], type[CovarianceEstimator]],
        loading: float,
    ) -> None:
        self.settings = settings
        self.port = port
        self.sending_book, self.hearing_book = books
        self.channel_type, self.covariance_type = estimators
        self.loading = loading
        self.restart()

    def restart(self) -> None:
        self.estimators = [
            (self.channel_type(), self.covariance_type()) for _ in self.settings.links
        ]

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        book, links = self.sending_book, list(zip(self.settings.links, emissions, strict=True))
        pilots = [
            (e.precoder, times(link.pilot_gain, book.orthogonal(link.name))) for link, e in links
        ]
        segments = [superposed(pilots)]
        if not half_round.sounding:
            signals = [
                (e.beams, self._symbols(book, link.name, half_round)[..., : e.beams.shape[-1], :])
                for link, e in links
            ]
            block = superposed(signals)
            segments.append(self._backed_off(block) if len(links) > 1 else block)
        self.port.sent_symbols = tuple(segments)

    def measure(self, half_round: HalfRound) -> list[Measurement]:
        heard, book = self.port.heard_symbols, self.hearing_book
        names = {name for link in self.settings.links for name in link.removed}
        symbols = (
            {} if half_round.sounding else {n: self._symbols(book, n, half_round) for n in names}
        )
        found = []
        for link, (for_channel, for_interference) in zip(
            self.settings.links, self.estimators, strict=True
        ):
            matched = times(1 / (book.length * link.peer_pilot_gain), book.orthogonal(link.name))
            raw = linalg.correlation(heard[0], matched)
            error = link.error_variance + link.contamination
            channel = for_channel.estimate(ChannelSamples(raw, error, link.mean_gain))
            channel = checked(channel, raw, for_channel.name)
            if half_round.sounding:
                noise = linalg.identity(*raw.shape[:2])
                found.append(Measurement(channel, noise, np.zeros_like(raw)))
                continue
            streams, samples = self._separate(heard[1], link, symbols)
            omega = checked(
                for_interference.estimate(samples), samples.scatter, for_interference.name
            )
            found.append(Measurement(channel, omega, streams))
        return found

    def known_symbols(self, link: str, half_round: HalfRound) -> Complex:
        """Return what a link that it hears sent through its beams, one row for each stream."""
        return self._symbols(self.hearing_book, link, half_round)

    def _symbols(self, book: PilotBook, link: str, half_round: HalfRound) -> Complex:
        if self.covariance_type.orthogonal_pilots:
            return book.orthogonal(link)
        return book.scrambled(link, half_round.index)

    def _backed_off(self, block: Complex) -> Complex:
        """Keep a block within the cap when different links' symbols happen to add up past it."""
        info = self.settings.info
        excess = band_mean(linalg.power(block), info.subbands) / (block.shape[-1] * info.max_power)
        return block if excess.max() <= 1 + SLACK else scaled(block, back_off(excess))

    def _separate(
        self, heard: Complex, link: LinkSettings, symbols: dict[str, Complex]
    ) -> tuple[Complex, InterferenceSamples]:
        """Split the interference segment into the link's own streams and the rest.

        Least squares removes the link and those that it cancels, which uses up one degree of
        freedom for each of their sequences.
        """
        book, length = self.hearing_book, self.hearing_book.length
        known = symbols[link.name]
        if len(link.removed) == 1 or self.covariance_type.orthogonal_pilots:
            fit = linalg.correlation(heard, known) * (1 / length)
        else:
            known = np.concatenate([symbols[name] for name in link.removed], axis=-2)
            inverse = linalg.gram(linalg.whitener(linalg.gram(known)))
            fit = linalg.product(linalg.correlation(heard, known), inverse)
        if self.covariance_type.orthogonal_pilots:
            taken = {row for name in link.removed for row in book.rows[name]}
            others = [row for row in range(book.sequences_in_use) if row not in taken]
            rest = linalg.correlation(heard, sequences(others, length) / np.sqrt(length))
            snapshots = len(others)
        else:
            rest = linalg.received_signal(heard, [(-fit, known)])
            snapshots = length - known.shape[-2]
        samples = InterferenceSamples(linalg.gram(rest), snapshots, length, self.loading)
        return fit[..., : link.peer_antennas], samples


def superposed(signals: Sequence[tuple[Complex, Complex]]) -> Complex:
    """Return the sum of each pair's weights times its symbols."""
    first = linalg.product(*signals[0])
    return linalg.received_signal(first, signals[1:]) if len(signals) > 1 else first


def checked(estimate: Complex, like: Complex, name: str) -> Complex:
    """Return an estimator's answer, or refuse one that is misshapen or not finite."""
    if np.shape(estimate) != like.shape or not np.isfinite(np.sum(estimate)):
        raise RuleError(f"the estimator {name!r} must return finite values shaped {like.shape}.")
    return np.asarray(estimate, dtype=np.complex128)
