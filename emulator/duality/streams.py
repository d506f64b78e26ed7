"""A network as SISO streams, and the SINR duality of Lemma 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels import linalg
from channels.errors import InputError
from channels.linalg import Complex, Real
from emulator.solvers.problem import stacks


@dataclass(frozen=True, eq=False, repr=False)
class Streams:
    """The strategy {T, R, p}. Streams are numbered link by link, each link's in decoding order.

    `transmit` and `receive` map each link to its vectors t and r, shaped (trial, antenna,
    stream). They have unit norm or, with coloured noise or weights, r†Wr = t†Ŵt = 1. A stream
    with no power has zero vectors. `link` names each stream's link. `power` is p and `gain` is
    |r†Ht|², shaped (trial, stream). `cross_talk` is Ψ, the gain from each stream into each other
    stream that hears it (equation 11), shaped (trial, stream, stream).
    """

    link: NDArray[np.str_]
    transmit: dict[str, Complex]
    receive: dict[str, Complex]
    power: Real
    gain: Real
    cross_talk: Real

    def sinr(self, power: ArrayLike | None = None) -> Real:
        """Return each stream's SINR, shaped (trial, stream), for its own power or for others."""
        p = self.power if power is None else self._vector(power, "power")
        return p * self.gain / (1 + np.einsum("tmn,tn->tm", self.cross_talk, p))

    def reverse_sinr(self, power: ArrayLike | None = None) -> Real:
        """Return the SINRs in reverse, shaped (trial, stream), for the dual powers or others."""
        q = self.dual_power() if power is None else self._vector(power, "power")
        return q * self.gain / (1 + np.einsum("tnm,tn->tm", self.cross_talk, q))

    def dual_power(self) -> Real:
        """Return the powers q that give the same SINRs in reverse, for the same total.

        They are shaped (trial, stream). A stream with no power or no gain is left out of the
        linear system for q (equation 15), and gets none.
        """
        demand = stacks.ratio(self.sinr(), self.gain)
        # The unknowns are q/D times p, which keeps the system balanced whatever the powers are.
        loop = stacks.ratio(demand, self.power)[..., None] * self.cross_talk * self.power[:, None]
        system = np.eye(len(self.link)) - loop.swapaxes(1, 2)
        try:
            solved = np.linalg.solve(system, self.power[..., None])[..., 0]
        except np.linalg.LinAlgError:
            solved = np.full_like(demand, np.nan)
        q = stacks.ratio(demand, self.power) * solved
        spent = (self.power * (demand > 0)).sum(axis=-1)
        if not (q.sum(axis=-1) >= (1 - 1e-3) * spent).all() or (q < 0).any():
            raise InputError(
                "The interference is so strong that the noise is lost in rounding, and (15) "
                "cannot be solved. Use lower powers, or leave out the infeasible trials."
            )
        return q

    def reverse_covariances(self) -> dict[str, Complex]:
        """Return each link's reverse covariance Σ̂, shaped (trial, rx antenna, rx antenna)."""
        roots = np.sqrt(self.dual_power())
        return {
            name: linalg.gram(vectors * roots[:, None, self.link == name])
            for name, vectors in self.receive.items()
        }

    def rate_bits(self) -> Real:
        """Return the sum of log₂(1 + γ) over each link's streams, shaped (trial, link)."""
        bits = np.log1p(self.sinr()) / np.log(2)
        return np.stack([bits[:, self.link == name].sum(axis=-1) for name in self.transmit], -1)

    def _vector(self, values: ArrayLike, place: str) -> Real:
        try:
            vector = np.broadcast_to(np.asarray(values, dtype=float), self.power.shape)
        except (TypeError, ValueError):
            raise InputError(f"{place}: give an array shaped {self.power.shape}.") from None
        if not (np.isfinite(vector) & (vector >= 0)).all():
            raise InputError(f"{place}: give finite powers that are not negative.")
        return vector

    def __repr__(self) -> str:
        return (
            f"<Streams: {len(self.link)} on {len(self.transmit)} links, {len(self.power)} trials>"
        )
