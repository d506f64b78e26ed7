"""The two CSI models: how a node's emissions leave its port, and what it makes of what arrives."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.amplifier import SLACK, Emission, back_off, scaled, with_columns, zeros
from nodes.band import band_mean, times
from nodes.errors import RuleError
from nodes.estimators import ChannelEstimator, ChannelSamples, CovarianceEstimator
from nodes.pilots import PilotBook
from nodes.port import Measurement, Port
from nodes.settings import HalfRound, LinkSettings, NodeSettings
from nodes.signalling.blocks import Block, exact_block, heard_block
from nodes.signalling.fitting import Fit, fitted, shared_span

FFT_ANTENNAS = 16
"""From this many antennas on, an FFT makes the channel pilots faster than a product does."""


class Heard(NamedTuple):
    """What a half-round's pilots tell a node of one link."""

    measurement: Measurement
    blocks: Mapping[str, Block]
    """The raw segments, by what they went through."""


class Sensing(Protocol):
    """A CSI model. Emissions and measurements are in the order of the node's links."""

    port: Port

    def restart(self) -> None:
        """Forget everything, for a cold start."""

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        """Put a half-round's emissions into the port."""

    def measure(self, half_round: HalfRound) -> list[Heard]:
        """Return each link's local CSI from what the port heard."""


class ExactSensing:
    """The port gives noise-free versions of what the declared pilots would estimate."""

    def __init__(self, settings: NodeSettings, port: Port) -> None:
        self.settings = settings
        self.links = [link.name for link in settings.links]
        self.port = port

    def restart(self) -> None:
        """Do nothing: there is no memory."""

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        weights = ((emission.beams, emission.precoder) for emission in emissions)
        self.port.sent_weights = dict(zip(self.links, weights, strict=True))

    def measure(self, half_round: HalfRound) -> list[Heard]:
        heard = self.port.heard_measurements or {}
        if half_round.sounding:
            return [Heard(heard[link], {}) for link in self.links]
        return [self._declared(link, heard[link.name]) for link in self.settings.links]

    def _declared(self, link: LinkSettings, truth: Measurement) -> Heard:
        """Return as much of the truth as the protocol has paid for."""
        precoder, beams, _ = self.settings.hears
        blocks = {}
        if precoder:
            width = precoder.width(link.peer_antennas, link.stream_count)
            truth = truth._replace(channel=with_columns(truth.channel, width))
        if precoder and precoder.raw:
            rest = (self.port.heard_beside_channel or {})[link.name]
            blocks["precoder"] = exact_block(truth.channel, rest, link.peer_pilot_gain)
        if beams is None:
            truth = _unheard(self.settings, link, len(truth.channel))._replace(
                channel=truth.channel
            )
        elif beams.raw:
            width = beams.width(link.peer_antennas, link.stream_count)
            blocks["beams"] = exact_block(with_columns(truth.streams, width), truth.interference)
        return Heard(truth, blocks)


class Books(NamedTuple):
    """What a node knows of one direction's segments. A segment that is not sent has no book."""

    precoder: PilotBook | None
    beams: PilotBook | None
    sounding: PilotBook | None

    def of(self, half_round: HalfRound) -> tuple[PilotBook | None, PilotBook | None]:
        """Return the books of the segments through the precoders and through the beams."""
        return (self.sounding, None) if half_round.sounding else (self.precoder, self.beams)


class PilotSensing:
    """Symbols cross the air in the declared segments, and the node estimates from what it heard.

    A signal with covariance Σ reveals Ω, but only as much of the channel as Σ has rank. So PRD
    has two segments: known symbols through the precoder, and then with covariance Σ. A sounding
    has the first alone.
    """

    def __init__(
        self,
        settings: NodeSettings,
        port: Port,
        books: tuple[Books, Books],
        estimators: tuple[type[ChannelEstimator], type[CovarianceEstimator]],
        loading: float,
        rows: int,
    ) -> None:
        self.settings, self.rows = settings, rows
        self.port = port
        self.sending, self.hearing = books
        self.channel_type, self.covariance_type = estimators
        self.loading = loading
        self.restart()

    def restart(self) -> None:
        self.estimators = {
            link.name: (self.channel_type(), self.covariance_type()) for link in self.settings.links
        }

    def send(self, half_round: HalfRound, emissions: Sequence[Emission]) -> None:
        links, index = list(zip(self.settings.links, emissions, strict=True)), half_round.index
        plain, signals = self.sending.of(half_round)
        segments = []
        if plain and not plain.scramblers and self.settings.info.antennas >= FFT_ANTENNAS:
            weights = {link.name: times(link.pilot_gain, e.precoder) for link, e in links}
            segments.append(plain.superposed(weights))
        elif plain:
            pilots = [
                (times(link.pilot_gain, e.precoder), plain.symbols(link.name, index))
                for link, e in links
            ]
            segments.append(self._segment(pilots))
        if signals:
            data = [(e.beams, signals.symbols(k.name, index, e.beams.shape[-1])) for k, e in links]
            segments.append(self._segment(data))
        self.port.sent_symbols = tuple(segments)

    def measure(self, half_round: HalfRound) -> list[Heard]:
        settings, heard, index = self.settings, self.port.heard_symbols, half_round.index
        plain, signals = self.hearing.of(half_round)
        precoder, beams, _ = settings.hears
        known = {name: signals.symbols(name, index) for name in signals.rows} if signals else {}
        span = cache(lambda: shared_span(heard[-1], known, signals) if signals else None)
        found = []
        for link in settings.links:
            channel, omega, streams = _unheard(settings, link, self.rows)
            blocks = {}
            if plain and precoder and precoder.raw and not half_round.sounding:
                symbols = {name: plain.symbols(name, index) for name in link.removed}
                fit = fitted(heard[0], link.removed, symbols, plain)
                channel = times(1 / link.peer_pilot_gain, fit.own)
                blocks["precoder"] = heard_block(fit, link.peer_pilot_gain)
            elif plain:
                channel = self._channel(heard[0], link, plain.symbols(link.name, index))
            if signals and beams:
                fit = fitted(heard[-1], link.removed, known, signals)._replace(span=span)
                streams = fit.own
                if beams.raw:
                    omega, blocks["beams"] = fit.sample_interference(), heard_block(fit)
                else:
                    omega = self._interference(fit, link, signals)
            found.append(Heard(Measurement(channel, omega, streams), blocks))
        return found

    def _segment(self, signals: Sequence[tuple[Complex, Complex]]) -> Complex:
        """Return the links' symbols through their weights, within the cap."""
        block = superposed(signals)
        may_add_up = len(signals) > 1 and signals[0][1].ndim == 3
        return self._backed_off(block) if may_add_up else block

    def _backed_off(self, block: Complex) -> Complex:
        """Keep a block within the cap when different links' symbols happen to add up past it."""
        info = self.settings.info
        excess = band_mean(linalg.power(block), info.subbands) / (block.shape[-1] * info.max_power)
        return block if excess.max() <= 1 + SLACK else scaled(block, back_off(excess))

    def _channel(self, heard: Complex, link: LinkSettings, symbols: Complex) -> Complex:
        scale, estimator = heard.shape[-1] * link.peer_pilot_gain, self.estimators[link.name][0]
        raw = times(1 / scale, linalg.correlation(heard, symbols))
        error = link.error_variance + link.contamination
        estimate = estimator.estimate(ChannelSamples(raw, error, link.mean_gain))
        return checked(estimate, raw, estimator.name)

    def _interference(self, fit: Fit, link: LinkSettings, book: PilotBook) -> Complex:
        estimator = self.estimators[link.name][1]
        samples = fit.samples(link.removed, book, type(estimator), self.loading)
        return checked(estimator.estimate(samples), samples.scatter, estimator.name)


def _unheard(settings: NodeSettings, link: LinkSettings, rows: int) -> Measurement:
    nothing = zeros(rows, settings.info.antennas, link.peer_antennas)
    return Measurement(nothing, linalg.identity(rows, settings.info.antennas), nothing)


def superposed(signals: Sequence[tuple[Complex, Complex]]) -> Complex:
    """Return the sum of each pair's weights times its symbols. A silence has any width."""
    paths = [(w[..., : each.shape[-2]], each[..., : w.shape[-1], :]) for w, each in signals]
    if len(paths) > 1 and paths[0][1].ndim == 3 and paths[0][0].shape[-2] > linalg.LARGEST_SMALL:
        weights, symbols = zip(*paths, strict=True)
        return linalg.product(np.concatenate(weights, axis=-1), np.concatenate(symbols, axis=-2))
    first = linalg.product(*paths[0])
    return linalg.received_signal(first, paths[1:]) if len(paths) > 1 else first


def checked(estimate: Complex, like: Complex, name: str) -> Complex:
    """Return an estimator's answer, or refuse one that is misshapen or not finite."""
    if np.shape(estimate) != like.shape or not np.isfinite(np.sum(estimate)):
        raise RuleError(f"the estimator {name!r} must return finite values shaped {like.shape}.")
    return np.asarray(estimate, dtype=np.complex128)
