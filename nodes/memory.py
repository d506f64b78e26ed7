"""What a node remembers about one of its links from one half-round to the next."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.amplifier import Emission, with_columns, zeros
from nodes.port import Measurement
from nodes.protocols.interface import LinkView
from nodes.settings import LinkSettings, NodeSettings
from nodes.signalling.blocks import Block
from nodes.signalling.feedback import Message, no_message

PATIENCE = 2
"""A peer that is silent this many times in a row is given up until it is heard again."""
FALSE_PRESENCE = 1e-4
"""The most often that noise alone may pass for a peer's pilots."""


class LinkMemory:
    """The latest measurement of a link, and the node's standing decision for it."""

    def __init__(self, settings: LinkSettings, trials: int, node: NodeSettings) -> None:
        self.settings, self._hears, self._length = settings, node.hears, node.info.snapshots
        antennas, peer = node.info.antennas, settings.peer_antennas
        nothing = zeros(trials, antennas, peer)
        self.measurement = Measurement(nothing, linalg.identity(trials, antennas), nothing)
        self.measurement = self._as_declared(self.measurement)
        self.blocks: Mapping[str, Block] = {}
        numbers = node.hears.feedback.width(settings.stream_count) if node.hears.feedback else 0
        self.message = self._no_message = no_message(trials, numbers)
        self.standing = Emission.idle(trials, antennas, pilots=True)
        self.strength = np.zeros(trials)
        """‖H‖² as first measured, which is before the peer's whitener has shrunk it."""
        self._silences = np.zeros(trials, dtype=int)

    def remember(self, heard: Measurement, *, switched_on: bool, detect_silence: bool) -> None:
        """Take in a measurement. A quiet peer's last channel is kept for a while."""
        heard = self._as_declared(heard)
        if not switched_on:
            heard = heard._replace(channel=0 * heard.channel, streams=0 * heard.streams)
        elif detect_silence:
            heard = self._bridged(heard)
        self.measurement = heard
        if not self.strength.all():
            self.strength = np.where(self.strength > 0, self.strength, linalg.power(heard.channel))

    def receive(self, message: Message | None) -> None:
        """Take in the peer's feedback, or note that none came."""
        if self._hears.feedback:
            self.message = (message or self._no_message).after(self.message)

    def view(self, target_nats: float | None) -> LinkView:
        """Return the link as the protocol sees it. It has no target while it is switched off.

        The channel back to the peer is the transpose of the one heard, Hᵀ and not H†. Both ends
        transpose what they measured, which conjugates Ω and so gives the paper's dual network.
        """
        channel, interference, streams = map(linalg.transpose, self.measurement)
        link, sent = self.settings, self.standing.beams
        weight = 0.0 if target_nats is None else link.weight
        measured = (channel, interference, streams, sent, link.error_variance)
        limits = (weight, link.max_streams, link.stream_count)
        told = (*self.message, dict(self.blocks))
        return LinkView(link.name, target_nats or 0.0, *measured, *limits, *told)

    def channel_beside(self, truth: Measurement, sounding: bool) -> tuple[Complex, Complex]:
        """Return the channel that was estimated, and its true value, for those who know that.

        It is the one through the peer's precoder if pilots went through that, else its beams.
        """
        found, real = self.measurement.channel, truth.channel
        if not (sounding or self._hears.precoder) and self._hears.beams:
            found, real = self.measurement.streams, truth.streams
        return found, with_columns(real, found.shape[-1])

    def _as_declared(self, heard: Measurement) -> Measurement:
        """Give `streams` just the columns that were declared, however many the peer used."""
        pilots, link = self._hears.beams, self.settings
        if pilots is None or pilots.columns == "antennas":
            return heard
        width = pilots.width(link.peer_antennas, link.stream_count)
        return heard._replace(streams=with_columns(heard.streams, width))

    def _bridged(self, heard: Measurement) -> Measurement:
        """Put the earlier measurement in place of a silence, while the peer may still come back."""
        earlier = self.measurement
        if self._hears.precoder:
            silent = self._count_silence(heard.channel, self.settings.error_variance)
            kept = with_columns(earlier.channel, heard.channel.shape[-1])
            kept = kept * (self._silences < PATIENCE)[:, None, None]
            return heard._replace(channel=np.where(silent[:, None, None], kept, heard.channel))
        # A stream may be weak by choice, so what is heard after that is taken as it comes.
        silent = self._count_silence(heard.streams, 1 / self._length if self._length else 0.0)
        silent &= self._silences < PATIENCE
        kept = with_columns(earlier.streams, heard.streams.shape[-1])
        return heard._replace(streams=np.where(silent[:, None, None], kept, heard.streams))

    def _count_silence(self, estimate: Complex, variance: float | Real) -> NDArray[np.bool_]:
        """Say where an estimate is within Laurent and Massart's bound on the energy of noise."""
        entries, tail = math.prod(estimate.shape[1:]), -math.log(FALSE_PRESENCE)
        bound = variance * (entries + math.sqrt(2 * entries * tail) + tail)
        silent = linalg.power(estimate) <= bound
        self._silences = np.where(silent, self._silences + 1, 0)
        return silent
