"""Dirty-paper coding from a transmitter's own measurement.

A link's white streams u go out through its beams B, but its codeword is V = u + Σ Aₖuₖ, over the
links k that were encoded before it. Costa's factor A depends on H†Ω⁻¹H. The transmitter measured
PᵀH, through its peer's precoder P, and the peer reports PᵀΩP̄.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real

LOADING = 1e-12
"""The share added to a report's diagonal, which is singular if the precoder lacks rank."""


class Header(NamedTuple):
    """What a transmitter tells a link's receiver about the code, as control signalling does."""

    active: NDArray[np.bool_]
    """Which streams have power, shaped (trial, stream)."""
    factors: Mapping[str, Complex]
    """Aₖ for each link encoded earlier, shaped (trial, stream, that link's stream)."""


def interference_report(interference: Complex, precoder: Complex) -> Complex:
    """Return PᵀΩP̄. It is I if P whitens Ω, and so says how Ω has moved since P was chosen."""
    root = linalg.product(interference, linalg.whitener(interference))
    return linalg.gram(linalg.product(linalg.transpose(precoder), root))


def costa_factors(
    channel: Complex,
    report: Complex,
    beams: Complex,
    earlier: Mapping[str, Complex],
    error: float | Real,
) -> dict[str, Complex]:
    """Return Aₖ = (I + B†MB)⁻¹B†MBₖ for the `earlier` beams Bₖ, where M = H†Ω⁻¹H.

    `channel` is PᵀH, with variance `error` in each entry. What goes through that error cannot be
    cancelled, so it counts as noise.

    >>> one = np.ones((1, 1, 1), dtype=complex)
    >>> costa_factors(one, one, 3 * one, {"first": 3 * one}, 0.0)["first"].real.round(9)
    array([[[0.9]]])
    """
    sent = sum(linalg.power(each) for each in (beams, *earlier.values()))
    diagonal = np.einsum("tii->ti", report).real
    added = np.where(diagonal > 0, LOADING * diagonal, 1.0) + np.reshape(error * sent, (-1, 1))
    whitener = linalg.whitener(report + added[:, :, None] * np.eye(report.shape[-1]))
    white = linalg.product(linalg.adjoint(whitener), channel)
    matched = linalg.adjoint(linalg.product(white, beams))
    errors = inverse(linalg.gram(matched) + np.eye(beams.shape[-1]))
    mmse = linalg.product(linalg.product(errors, matched), white)
    return {link: linalg.product(mmse, other) for link, other in earlier.items()}


def inverse(matrices: Complex) -> Complex:
    """Return the inverses of positive definite matrices."""
    return linalg.gram(linalg.whitener(matrices))
