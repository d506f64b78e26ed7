"""The band: its subbands, and how a channel varies across them.

Inside a run the subbands are folded into the batch axis, whose entries are then called rows:
row = trial × subbands + subband. All algebra stays on small matrices, at a cost linear in the band.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Complex, Real

TDL = {
    "tdl-a": """0/-13.4 0.3819/0 0.4025/-2.2 0.5868/-4 0.461/-6 0.5375/-8.2 0.6708/-9.9 0.575/-10.5
        0.7618/-7.5 1.5375/-15.9 1.8978/-6.6 2.2242/-16.7 2.1718/-12.4 2.4942/-15.2 2.5119/-10.8
        3.0582/-11.3 4.081/-12.7 4.4579/-16.2 4.5695/-18.3 4.7966/-18.9 5.0066/-16.6 5.3043/-19.9
        9.6586/-29.7""",
    "tdl-b": """0/0 0.1072/-2.2 0.2155/-4 0.2095/-3.2 0.287/-9.8 0.2986/-1.2 0.3752/-3.4 0.5055/-5.2
        0.3681/-7.6 0.3697/-3 0.57/-8.9 0.5283/-9 1.1021/-4.8 1.2756/-5.7 1.5474/-7.5 1.7842/-1.9
        2.0169/-7.6 2.8294/-12.2 3.0219/-9.8 3.6187/-11.4 4.1067/-14.9 4.279/-9.2 4.7834/-11.3""",
    "tdl-c": """0/-4.4 0.2099/-1.2 0.2219/-3.5 0.2329/-5.2 0.2176/-2.5 0.6366/0 0.6448/-2.2
        0.656/-3.9 0.6584/-7.4 0.7935/-7.1 0.8213/-10.7 0.9336/-11.1 1.2285/-5.1 1.3083/-6.8
        2.1704/-8.7 2.7105/-13.2 4.2589/-13.9 4.6003/-13.9 5.4902/-15.8 5.6077/-17.1 6.3065/-16
        6.6374/-15.7 7.0427/-21.6 8.6523/-22.8""",
    "tdl-d": """0/-0.2 0/-13.5 0.035/-18.8 0.612/-21 1.363/-22.8 1.405/-17.9 1.804/-20.1 2.596/-21.9
        1.775/-22.9 4.042/-27.8 7.937/-23.6 9.424/-24.8 9.708/-30 12.525/-27.7""",
    "tdl-e": """0/-0.03 0/-22.03 0.5133/-15.8 0.544/-18.1 0.563/-19.8 0.544/-22.9 0.7112/-22.4
        1.9092/-18.6 1.9293/-20.8 1.9589/-22.6 2.6426/-22.3 3.7136/-25.6 5.4524/-20.2
        12.0034/-29.8 20.6519/-29.2""",
}
"""The tapped delay lines of 3GPP TR 38.901: each tap's delay over the delay spread, and its dB."""
WITH_SIGHT = ("tdl-d", "tdl-e")
"""In these, the first entry is the line-of-sight part of the first tap."""


@dataclass(frozen=True)
class Band:
    """Subbands of equal width. `group` neighbours share one set of beams and pilots."""

    subbands: int = 1
    group: int = 1
    subband_hz: float | None = None
    """The width of one, if it is known."""

    @property
    def groups(self) -> int:
        """How many sets of beams a link has: the subbands as the nodes see them."""
        return self.subbands // self.group

    @property
    def bandwidth_hz(self) -> float | None:
        """The width of all the subbands together."""
        return None if self.subband_hz is None else self.subbands * self.subband_hz

    def frequencies_hz(self) -> Real:
        """Return the middle of each subband, from the middle of the band."""
        return (np.arange(self.subbands) - (self.subbands - 1) / 2) * (self.subband_hz or 0.0)

    def folded(self, matrices: Complex) -> Complex:
        """Return (trial, subband, m, n) as (row, m, n). A flat (trial, m, n) is repeated."""
        if matrices.ndim == 4:
            return matrices.reshape(-1, *matrices.shape[2:])
        return matrices if self.subbands == 1 else np.repeat(matrices, self.subbands, axis=0)

    def trained(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the row of each group on which its pilots are sent: the middle one."""
        return rows[self.group // 2 :: self.group]

    def spread(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return what belongs to each group, such as its beams, for each of its subbands."""
        return rows if self.group == 1 else np.repeat(rows, self.group, axis=0)


FLAT = Band()


@dataclass(frozen=True)
class Taps:
    """A power delay profile. The powers and `sight` add up to 1."""

    delays_s: Real
    powers: Real
    sight: float
    """The share of the power that is in the line of sight, at no delay."""

    @classmethod
    def of(cls, profile: str, delay_spread_s: float) -> "Taps":
        """Return a TDL profile, stretched to an RMS delay spread."""
        delays, decibels = np.array([tap.split("/") for tap in TDL[profile].split()], float).T
        powers, first = 10 ** (decibels / 10), int(profile in WITH_SIGHT)
        powers /= powers.sum()
        return cls(delays[first:] * delay_spread_s, powers[first:], first * float(powers[0]))


@dataclass(frozen=True)
class Selectivity:
    """How scattering varies over a band: by some taps, or with none, independently."""

    band: Band
    taps: Taps | None = None

    @property
    def draws(self) -> int:
        """How many independent matrices make up one channel."""
        return self.band.subbands if self.taps is None else len(self.taps.powers)

    def response(self, draws: Complex) -> Complex:
        """Return (trial, subband, m, n) of unit variance, from CN(0, 1) (trial, draw, m, n).

        With taps Aₜ it is H(f) = Σₜ √pₜ e^(-j2πfτₜ) Aₜ, so each tap ages by itself.
        """
        if self.taps is not None:
            mixed = self._mixing @ draws.reshape(*draws.shape[:2], -1)
            draws = mixed.reshape(len(draws), -1, *draws.shape[2:])
        return draws if self.band.subbands > 1 else draws[:, 0]

    @cached_property
    def _mixing(self) -> Complex:
        assert self.taps is not None
        turns = np.outer(self.band.frequencies_hz(), self.taps.delays_s)
        return np.exp(-2j * np.pi * turns) * np.sqrt(self.taps.powers / self.taps.powers.sum())
