"""MMSE-SIC filters, from the signatures HB and the interference that a receiver believes in."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.receiver.costa import Header, inverse


class Filter(NamedTuple):
    """Turns the heard y into z = `forward` y - Σₖ `feedback`[k] Vₖ, with an entry for each stream.

    Vₖ is link k's codeword, which is its streams unless it is dirty-paper coded.
    """

    forward: Complex
    """Shaped (trial, stream, antenna)."""
    feedback: Mapping[str, Complex]
    """Shaped (trial, stream, that link's stream), for the links decoded earlier and for the link
    itself. Its own streams are decoded last to first, so that one is strictly upper triangular."""


def link_filter(
    link: str,
    decoded: Sequence[str],
    signatures: Mapping[str, Complex],
    interference: Complex,
    headers: Mapping[str, Header],
) -> Filter:
    """Return a link's filter, for use after the links in `decoded`, first to last.

    `interference` is the link's Ω, which leaves out the links that SIC or DPC cancels.
    """
    factors = headers[link].factors
    decoded = [name for name in decoded if name not in factors]
    if any(headers[name].factors for name in decoded):
        signatures, interference = _after_subtracting(decoded, signatures, interference, headers)
    signature = signatures[link]
    prior = linalg.identity(len(signature), signature.shape[-1])
    if factors:
        dirt = np.concatenate([signatures[name] for name in factors], axis=-1)
        factor = np.concatenate(list(factors.values()), axis=-1)
        signature, interference, prior = _seen_as_codeword(signature, interference, dirt, factor)
    whitener = linalg.whitener(interference)
    matched = linalg.product(linalg.adjoint(signature), whitener)
    # With the error covariance TT† and T upper triangular, T⁻¹ turns the errors into innovations.
    precision = linalg.gram(matched) + prior
    turn = linalg.adjoint(linalg.whitener(precision))
    forward = linalg.product(linalg.product(turn, matched), linalg.adjoint(whitener))
    own = np.triu(linalg.product(turn, precision), 1)
    feedback = {name: linalg.product(forward, signatures[name]) for name in decoded}
    return Filter(forward, feedback | {link: own})


def _seen_as_codeword(
    signature: Complex, interference: Complex, dirt: Complex, factor: Complex
) -> tuple[Complex, Complex, Complex]:
    """Return the signature, Ω and inverse covariance of V = u + As, given y = Fu + Ds + noise.

    Then y = FV + (D - FA)s + noise. Given V, s has mean SA†V and covariance S = (I + A†A)⁻¹.
    """
    back = linalg.adjoint(factor)
    root = linalg.whitener(linalg.gram(back) + np.eye(factor.shape[-1]))
    left = linalg.product(dirt - linalg.product(signature, factor), root)
    return (
        signature + linalg.product(left, linalg.product(linalg.adjoint(root), back)),
        interference + linalg.gram(left),
        inverse(linalg.gram(factor) + np.eye(factor.shape[-2])),
    )


def _after_subtracting(
    decoded: Sequence[str],
    signatures: Mapping[str, Complex],
    interference: Complex,
    headers: Mapping[str, Header],
) -> tuple[dict[str, Complex], Complex]:
    """Return the signatures and Ω once dirty-paper codewords have been taken away.

    Decoding gives V = u + As and not u, so subtracting FV changes the signature of s by -FA.
    """
    changed = dict(signatures)
    for name in reversed(decoded):
        for earlier, factor in headers[name].factors.items():
            changed[earlier] = changed[earlier] - linalg.product(changed[name], factor)
    for name, signature in changed.items():
        if name not in decoded and signature is not signatures[name]:
            interference = interference + linalg.gram(signature) - linalg.gram(signatures[name])
    return changed, linalg.floor_eigenvalues(interference, 1.0)
