"""What a node remembers about one of its links from one half-round to the next."""

import math

import numpy as np

from channels import linalg
from nodes.amplifier import Emission
from nodes.port import Measurement
from nodes.protocols.interface import LinkView
from nodes.settings import LinkSettings

PATIENCE = 2
"""A peer that is silent this many times in a row is given up until it is heard again."""
FALSE_PRESENCE = 1e-4
"""The most often that noise alone may pass for a peer's pilots."""


class LinkMemory:
    """The latest measurement of a link, and the node's standing decision for it."""

    def __init__(self, settings: LinkSettings, trials: int, antennas: int) -> None:
        self.settings = settings
        nothing = np.zeros((trials, antennas, settings.peer_antennas), dtype=complex)
        self.measurement = Measurement(nothing, linalg.identity(trials, antennas), nothing)
        self.standing = Emission.idle(trials, antennas, pilots=True)
        self.strength = np.zeros(trials)
        """‖H‖² as first measured, which is before the peer's whitener has shrunk it."""
        self._silences = np.zeros(trials, dtype=int)

    def remember(self, heard: Measurement, *, switched_on: bool, detect_silence: bool) -> None:
        """Take in a measurement. A quiet peer's last channel is kept for a while."""
        if not switched_on:
            heard = heard._replace(channel=0 * heard.channel, streams=0 * heard.streams)
        elif detect_silence:
            silent = linalg.power(heard.channel) <= self._noise_threshold(heard)
            self._silences = np.where(silent, self._silences + 1, 0)
            kept = self.measurement.channel * (self._silences < PATIENCE)[:, None, None]
            heard = heard._replace(channel=np.where(silent[:, None, None], kept, heard.channel))
        self.measurement = heard
        if not self.strength.all():
            self.strength = np.where(self.strength > 0, self.strength, linalg.power(heard.channel))

    def view(self, target_nats: float | None) -> LinkView:
        """Return the link as the protocol sees it. It has no target while it is switched off.

        The channel back to the peer is the transpose of the one heard, Hᵀ and not H†. Both ends
        transpose what they measured, which conjugates Ω and so gives the paper's dual network.
        """
        channel, interference, streams = map(linalg.transpose, self.measurement)
        link, sent = self.settings, self.standing.beams
        weight = 0.0 if target_nats is None else link.weight
        measured = (channel, interference, streams, sent, link.error_variance)
        return LinkView(link.name, target_nats or 0.0, *measured, weight, link.max_streams)

    def _noise_threshold(self, heard: Measurement) -> float | linalg.Real:
        """Return Laurent and Massart's bound on the energy of an estimate of pure noise."""
        entries, tail = math.prod(heard.channel.shape[1:]), -math.log(FALSE_PRESENCE)
        return self.settings.error_variance * (entries + math.sqrt(2 * entries * tail) + tail)
