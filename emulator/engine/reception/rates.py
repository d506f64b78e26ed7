"""The rate that a receiver's filters achieve on the true channel.

Stream j has the codeword Vⱼ and the filter output zⱼ, and carries I(Vⱼ; zⱼ) - I(Vⱼ; dirt), which
is Gelfand and Pinsker's rate. For Gaussian signals that is -log of the least E|Vⱼ - czⱼ|² over
scalars c. Without dirty-paper coding it is log(1 + SINR).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from channels.propagation.air import Air
from nodes.receiver.costa import Header
from nodes.receiver.filters import Filter


class Codes(NamedTuple):
    """How every link is coded and decoded."""

    headers: Mapping[str, Header]
    filters: Mapping[str, Filter]


@dataclass(frozen=True)
class Arrivals:
    """What truly arrives at the receivers at one instant, on every subband."""

    air: Air
    beams: Mapping[str, Complex]
    interference: Mapping[str, Complex]
    """Each link's Ω, which leaves out the links that DPC or SIC cancels."""
    known: dict[tuple[str, str], Complex] = field(default_factory=dict)
    """The signatures worked out so far, by (receiver, link)."""

    @classmethod
    def of(cls, air: Air, beams: Mapping[str, Complex]) -> "Arrivals":
        """Return what arrives when these beams are sent."""
        return cls(air, beams, air.interference(beams))

    def signature(self, receiver: str, link: str) -> Complex:
        """Return a link's HB at a receiver."""
        if (receiver, link) not in self.known:
            channel = self.air.channels[receiver, self.air.direction.sender[link]]
            self.known[receiver, link] = linalg.product(channel, self.beams[link])
        return self.known[receiver, link]


def ideal_bits(link: str, arrivals: Arrivals) -> Real:
    """Return equation (2), the rate of a receiver and a dirty-paper coder that know the truth."""
    signature = arrivals.signature(arrivals.air.direction.hearer[link], link)
    return linalg.mutual_information(signature, arrivals.interference[link]) / math.log(2)


def estimated_bits(link: str, arrivals: Arrivals, codes: Codes) -> Real:
    """Return the rate of one codeword that spans a link's streams."""
    return np.maximum(stream_nats(link, arrivals, codes).sum(axis=-1), 0.0) / math.log(2)


def stream_nats(link: str, arrivals: Arrivals, codes: Codes) -> Real:
    """Return each stream's part in the rate, shaped (row, stream). Under DPC it may be negative."""
    direction, headers, chosen = arrivals.air.direction, codes.headers, codes.filters[link]

    def gain_of(name: str) -> Complex:
        return linalg.product(forward, arrivals.signature(direction.hearer[link], name))

    forward = chosen.forward
    noise = (linalg.product(forward, arrivals.interference[link]) * forward.conj()).real.sum(
        axis=-1
    )
    # z = Σₖ gains[k] uₖ + noise, over the links that the receiver or the transmitter cancels.
    gains = {name: gain_of(name) for name in (link, *sorted(direction.cancelled[link]))}
    for name, feedback in chosen.feedback.items():
        gains[name] = gains[name] - feedback
        for earlier, factor in headers[name].factors.items():
            if earlier not in gains:
                gains[earlier] = gain_of(earlier)
                noise = noise - _row_powers(gains[earlier])
            gains[earlier] = gains[earlier] - linalg.product(feedback, factor)
    own, factors = gains.pop(link), headers[link].factors
    wanted = np.einsum("tjj->tj", own)
    noise = np.maximum(noise, 0.0) + _row_powers(own * (1 - np.eye(own.shape[-1])))
    noise = noise + sum(_row_powers(gain) for name, gain in gains.items() if name not in factors)
    if not factors:
        return np.log1p(_ratio(np.abs(wanted) ** 2, noise))
    heard = np.concatenate([wanted[..., None], *(gains[name] for name in factors)], axis=-1)
    coded = np.concatenate([np.ones_like(wanted[..., None]), *factors.values()], axis=-1)
    scale = _ratio((coded * heard.conj()).sum(axis=-1), _row_powers(heard) + noise)
    return -np.log(_row_powers(coded - scale[..., None] * heard) + np.abs(scale) ** 2 * noise)


def _row_powers(matrices: Complex) -> Real:
    return linalg.column_powers(linalg.transpose(matrices))


def _ratio(top: np.ndarray, bottom: Real) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
