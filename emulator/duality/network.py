"""From covariances to streams (Σ = ṪṪ†, equation (7)), to rates and to the dual network."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channels import limits, linalg
from channels.errors import InputError, suggest
from channels.linalg import Complex, Real
from emulator.duality.streams import Streams
from emulator.solvers.algorithms.streams import receive
from emulator.solvers.problem import given_arrays, stacks
from emulator.solvers.problem.statement import ProblemLike, model_of
from emulator.solvers.problem.structure import NATS_PER_BIT, Model
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.request import check_count

METHODS = ("eigen", "equal_sinr", "equal_power")


def rate_bits(source: ProblemLike, covariances: Any) -> Real:
    """Return each link's mutual information in bits per channel use, shaped (trial, link).

    >>> from emulator import Problem
    >>> rate_bits(Problem([[1, 1], [None, 1]], target_bits=1), [6, 1]).round(12)
    array([[2., 1.]])
    """
    _, batch, beams = _prepared(source, covariances)
    return batch.rates(beams) / NATS_PER_BIT


def covariance_transformation(source: ProblemLike, covariances: Any) -> dict[str, Complex]:
    """Return each link's reverse covariance Σ̂, shaped (trial, rx antenna, rx antenna).

    In `Problem.reverse()` they give at least the same rates, at the same cost (Theorem 1).

    >>> from emulator import Problem
    >>> dual = covariance_transformation(Problem([[1, 1], [None, 1]], target_bits=1), [6, 1])
    >>> [float(matrix.real.round(12).item()) for matrix in dual.values()]
    [3.0, 4.0]
    """
    return decompose(source, covariances).reverse_covariances()


def decompose(
    source: ProblemLike, covariances: Any, method: str = "eigen", streams: Any = None
) -> Streams:
    """Split each link into streams, and give them MMSE-SIC receivers.

    `method` is "eigen", for the eigenvectors of Σ, "equal_sinr" (Theorem 4) or "equal_power"
    (Theorem 5). `streams` is a number for all links, a list or a mapping. It is at least the rank
    of Σ, and by default the largest rank that the link has in any trial.

    >>> from emulator import Problem
    >>> problem = Problem([[np.eye(2)]], target_bits=4)
    >>> decompose(problem, [np.diag([7, 1])], "equal_sinr").sinr().round(12)
    array([[3., 3.]])
    """
    if method not in METHODS:
        raise InputError(f"method: there is no {method!r}. {suggest(str(method), METHODS)}")
    model, batch, beams = _prepared(source, covariances)
    if model.weight_whitener is not None:
        beams = stacks.square_root(stacks.gram(beams))
    counts = [None] * len(model.links)
    if streams is not None:
        counts = list(given_arrays.by_link(streams, model, "streams"))
    roots = [_widened(beams[:, link], count) for link, count in enumerate(counts)]
    if method == "equal_power":
        roots = list(map(with_equal_power, roots))
    elif method == "equal_sinr":
        white = linalg.adjoint(batch.whitener(beams)) @ batch.direct
        roots = [with_equal_sinr(white[:, link], root) for link, root in enumerate(roots)]
    return _streams(model, batch, roots)


def mmse_sic(source: ProblemLike, precoders: Any) -> Streams:
    """Give MMSE-SIC receivers to your own streams.

    `precoders` holds each link's Ṫ, shaped (antenna, stream) or (trial, antenna, stream), as a
    list or a mapping. Its columns are √p t, in decoding order.
    """
    model, roots = model_of(source), []
    model.refuse_subbands("The duality toolkit")
    trials, widest = range(model.trials), int(model.tx_antennas.max())
    for link, value in enumerate(given_arrays.by_link(precoders, model, "precoders")):
        place, size = f"precoders[{model.links[link]!r}]", model.tx_antennas[link]
        root = given_arrays.matrices(value, place)
        if root.shape[1] != size or len(root) not in (1, model.trials):
            raise InputError(
                f"{place}: its shape is {np.shape(value)}. Give ({size}, streams) or "
                f"({model.trials}, {size}, streams)."
            )
        root = stacks.padded([root], model.trials, widest, root.shape[2])[:, 0]
        if model.weight_whitener is not None:
            root = np.linalg.solve(model.weight_whitener[:, link], root).astype(complex)
        roots.append(root)
    return _streams(model, model.batch(trials), roots)


def _prepared(source: ProblemLike, covariances: Any) -> tuple[Model, Batch, Complex]:
    model = model_of(source)
    model.refuse_subbands("The duality toolkit")
    trials, padded = range(model.trials), given_arrays.transmit_covariances(covariances, model)
    return model, model.batch(trials), model.beams_of(padded, trials)


def _streams(model: Model, batch: Batch, roots: list[Complex]) -> Streams:
    counts = np.array([root.shape[-1] for root in roots])
    if 32 * len(batch) * int(len(roots) * counts.max()) ** 2 > limits.RESULT_BYTES:
        raise InputError("The cross-talk matrices would not fit in memory. Use fewer trials.")
    beams = stacks.padded(roots, len(batch), batch.direct.shape[-1], counts.max())
    heard, used = receive(batch, beams), (np.arange(counts.max()) < counts[:, None]).ravel()
    power = heard.powers[:, used]

    def vectors(unit: Complex, whitener: Complex | None, antennas: Any) -> dict[str, Complex]:
        own = unit if whitener is None else whitener @ unit
        return {name: own[:, n, : antennas[n], : counts[n]] for n, name in enumerate(model.links)}

    return Streams(
        np.repeat(model.links, counts),
        vectors(stacks.with_powers(beams, 1.0), model.weight_whitener, model.tx_antennas),
        vectors(heard.receivers, model.noise_whitener, model.rx_antennas),
        power,
        stacks.ratio(heard.signal[:, used], power),
        stacks.ratio(heard.talk.dense()[:, used][..., used], power[:, None]),
    )


def equal_power_precoder(covariance: ArrayLike, streams: int | None = None) -> Complex:
    """Return Ṫ, shaped (trial, antenna, stream), whose columns have equal power (Theorem 5).

    `streams` is at least the rank of Σ, which is the default.

    >>> (abs(equal_power_precoder(np.diag([5.0, 1.0]), 3)) ** 2).sum(axis=1).round(12)
    array([[2., 2., 2.]])
    """
    return with_equal_power(_widened(_root(covariance), streams))


def equal_sinr_precoder(
    channel: ArrayLike, covariance: ArrayLike, streams: int | None = None
) -> Complex:
    """Return Ṫ, shaped (trial, antenna, stream), whose streams have equal SINR (Theorem 4).

    `channel` is Ω^(-1/2) H, shaped (rx antenna, tx antenna) or with a leading trial axis. The
    receiver is MMSE-SIC, and decodes the first column first.

    >>> last = equal_sinr_precoder(np.eye(2), np.diag([7.0, 1.0]))[0, :, -1]
    >>> float(np.vdot(last, last).real.round(12))
    3.0
    """
    white, root = given_arrays.matrices(channel, "channel"), _widened(_root(covariance), streams)
    if white.shape[2] != root.shape[1] or len({len(white), len(root)} - {1}) > 1:
        raise InputError(
            f"channel: its shape is {np.shape(channel)}, which does not fit a covariance shaped "
            f"{np.shape(covariance)}. Give (rx antenna, tx antenna), and the same trials."
        )
    return with_equal_sinr(white, root)


def _widened(root: Complex, streams: int | None) -> Complex:
    """Return a square root of Σ, whose unused columns come last, with this many columns."""
    rank = max(int(root.any(axis=(0, 1)).sum()), 1)
    count = rank if streams is None else streams
    check_count(f"streams (for a covariance of rank {rank})", count, rank, limits.ANTENNAS)
    return np.pad(root[..., :rank], ((0, 0), (0, 0), (0, count - rank)))


def with_equal_power(root: Complex) -> Complex:
    """Mix orthogonal columns by the DFT (appendix B)."""
    return np.fft.fft(root, axis=-1, norm="ortho")


def with_equal_sinr(white: Complex, root: Complex) -> Complex:
    """Turn the columns of Ṫ, last stream first, until each has the same SINR (appendix A).

    Among the directions that are still free, the strongest has at least the wanted SINR and
    the weakest at most that. A mixture of the two has it exactly.
    """
    signal, count = white @ root, root.shape[-1]
    trials, antennas, _ = signal.shape
    omega = np.array(linalg.identity(trials, antennas))
    wanted = np.expm1(linalg.mutual_information(signal, omega) / count)
    free, turned = np.array(linalg.identity(trials, count)), []
    for _ in range(count - 1):
        heard = linalg.adjoint(linalg.whitener(omega)) @ signal @ free
        gains, directions = np.linalg.eigh(linalg.adjoint(heard) @ heard)
        free = free @ directions
        share = stacks.ratio(wanted - gains[:, 0], gains[:, -1] - gains[:, 0])
        share = np.clip(share, 0.0, 1.0)[:, None, None]
        weak, strong, cosine, sine = free[..., :1], free[..., -1:], share**0.5, (1 - share) ** 0.5
        turned.append(cosine * strong + sine * weak)
        free = np.concatenate([free[..., 1:-1], cosine * weak - sine * strong], axis=-1)
        omega = omega + linalg.gram(signal @ turned[-1])
    return root @ np.concatenate([free, *turned[::-1]], axis=-1)


def _root(covariance: ArrayLike) -> Complex:
    matrix = given_arrays.matrices(covariance, "covariance")
    if matrix.shape[1] != matrix.shape[2]:
        raise InputError(f"covariance: its shape is {np.shape(covariance)}. Give a square matrix.")
    return stacks.square_root(given_arrays.semidefinite(matrix, "covariance"))
