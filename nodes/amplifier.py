"""Between a protocol and the antennas: checking its decisions, and limiting what goes out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from nodes.band import band_mean
from nodes.errors import RuleError
from nodes.protocols.interface import Decision, LinkView
from nodes.settings import NodeSettings
from nodes.signalling.feedback import checked_feedback

SLACK = 1e-9
"""The relative error that is put down to rounding."""
RUNAWAY_SNR = 1e12
"""No link's power may give more than this SNR on its own channel. Infeasible targets drive
uncapped powers up without end; past 120 dB, double precision would lose the noise."""


@dataclass(frozen=True)
class Emission:
    """What goes out on a link. `beams` and `precoder` are as in a Decision; the rest, (trial,)."""

    beams: Complex
    precoder: Complex
    power: Real
    precoder_power: Real
    water_level: Real
    capped: NDArray[np.bool_]
    runaway: NDArray[np.bool_]
    feedback: Real | None = None
    """Shaped (trial, number), if there is any."""

    @classmethod
    def idle(cls, trials: int, antennas: int, *, pilots: bool) -> "Emission":
        """Return no signal, with plain channel pilots or with none."""
        nothing, never = np.zeros(trials), np.zeros(trials, dtype=bool)
        beams = np.zeros((trials, antennas, 1), dtype=complex)
        precoder = linalg.identity(trials, antennas) * float(pilots)
        return cls(beams, precoder, nothing, linalg.power(precoder), nothing, never, never)

    def holding(self, earlier: "Emission", held: NDArray[np.bool_]) -> "Emission":
        """Return this emission, but with the earlier covariance and feedback where `held`."""
        streams = max(self.beams.shape[-1], earlier.beams.shape[-1])
        new, old = (with_columns(beams, streams) for beams in (self.beams, earlier.beams))
        feedback = self.feedback
        if feedback is not None and earlier.feedback is not None:
            feedback = np.where(held[:, None], earlier.feedback, feedback)
        return replace(
            self,
            feedback=feedback,
            beams=np.where(held[:, None, None], old, new),
            power=np.where(held, earlier.power, self.power),
            water_level=np.where(held, earlier.water_level, self.water_level),
            capped=np.where(held, earlier.capped, self.capped),
            runaway=np.where(held, earlier.runaway, self.runaway),
        )


def emissions(
    settings: NodeSettings,
    views: Sequence[LinkView],
    decisions: Sequence[Decision],
    strengths: Sequence[Real],
) -> list[Emission]:
    """Check a node's decisions, and return what it will send.

    `strengths` holds each link's ‖H‖², shaped (trial,), as far as the node has measured it.
    """
    if not isinstance(decisions, Sequence) or len(decisions) != len(views):
        raise RuleError(f"step() must return a list of {len(views)} decisions, one for each link.")
    checked = [_emission(settings, *pair) for pair in zip(views, decisions, strict=True)]
    total = band_mean(_total(link.power for link in checked), settings.info.subbands).max()
    cap = settings.info.max_power
    if total > cap * (1 + SLACK):
        raise RuleError(
            f"its links' powers add up to {total:.6g}, which breaks its cap of {cap:.6g}. "
            "Scale them down to self.node.max_power."
        )
    limited = [_below_ceiling(link, gain) for link, gain in zip(checked, strengths, strict=True)]
    return _with_pilots_under_cap(settings, limited) if settings.sends.precoder else limited


@lru_cache(maxsize=64)
def zeros(*shape: int) -> Complex:
    """Return read-only zeros that take no memory."""
    return np.broadcast_to(np.zeros((), dtype=np.complex128), shape)


def with_columns(matrices: Complex, count: int) -> Complex:
    """Return the first `count` columns, with zeros for those that are missing."""
    missing = count - matrices.shape[-1]
    if missing > 0:
        return np.pad(matrices, ((0, 0), (0, 0), (0, missing)))
    return matrices[..., :count] if missing else matrices


def scaled(matrices: Complex, power_factor: Real) -> Complex:
    """Return matrices, (trial, m, n), with each trial's power multiplied by its factor."""
    return matrices * np.sqrt(power_factor)[:, None, None]


def back_off(excess: Real) -> Real:
    """Return the power factor that undoes an excess over a cap, and exactly 1 within rounding."""
    return 1 / np.where(excess > 1 + SLACK, excess, 1.0)


def _total(powers: Iterable[Real]) -> Real:
    return reduce(np.add, powers)


def _emission(settings: NodeSettings, view: LinkView, decision: Decision) -> Emission:
    place, trials = f"link {view.name!r}", len(view.interference)
    if not isinstance(decision, Decision):
        raise RuleError(f"for {place}, step() gave a {type(decision).__name__}. Give a Decision.")
    beams = _beams(settings, view, decision, place)
    if pilots := settings.sends.precoder:
        shape = (*beams.shape[:2], pilots.width(settings.info.antennas, view.stream_count))
        if decision.precoder is None:
            precoder = linalg.whitener(view.interference)[..., : shape[2]]
        else:
            precoder = _matrices(decision.precoder, shape, f"the precoder of {place}")
        precoder_power = linalg.power(precoder)
    else:
        precoder, precoder_power = zeros(*view.interference.shape), np.zeros(trials)
    power = linalg.power(beams)
    if not np.isfinite(power + precoder_power).all():
        raise RuleError(f"the decision for {place} holds NaN or infinity. Guard its divisions.")
    never = np.zeros(trials, dtype=bool)
    level = _per_trial(decision.water_level, np.zeros(trials), f"water_level of {place}")
    capped = _per_trial(decision.capped, never, f"capped of {place}")
    numbers = declared.width(view.stream_count) if (declared := settings.sends.feedback) else 0
    feedback = checked_feedback(decision.feedback, trials, numbers, place)
    return Emission(beams, precoder, power, precoder_power, level, capped, never, feedback)


def _beams(settings: NodeSettings, view: LinkView, decision: Decision, place: str) -> Complex:
    """Return a decision's beams, within the link's streams and the columns of its pilots."""
    square, pilots, info = view.interference.shape, settings.sends.beams, settings.info
    given = (decision.beams is not None) + (decision.covariance is not None)
    if not (given or pilots or info.is_transmitter):
        return zeros(*square[:2], 1)
    if given != 1:
        raise RuleError(f"the decision for {place} needs either a covariance or beams.")
    if decision.beams is None:
        what = f"the covariance of {place}"
        beams = _factor(_matrices(decision.covariance, square, what), what)
    else:
        beams = _matrices(decision.beams, square, f"the beams of {place}", narrower=True)
    if not (pilots or info.is_transmitter) and beams.any():
        raise RuleError(
            f"the decision for {place} has beams, but no reverse pilots go through any. Add "
            "Pilots() to the class's `signalling`, or leave the beams out."
        )
    if info.is_transmitter and view.max_streams:
        fix = "`streams` allows {}. Keep to link.max_streams, or raise that key."
        beams = _narrowed(beams, view.max_streams, place, fix)
    if pilots:
        fix = 'its pilots have room for {}. Send fewer, or declare Pilots(columns="antennas").'
        beams = _narrowed(beams, pilots.width(info.antennas, view.stream_count), place, fix)
    return beams


def _narrowed(beams: Complex, most: int, place: str, fix: str) -> Complex:
    """Return at most `most` beams with the same covariance, or refuse one of a higher rank."""
    if beams.shape[-1] <= most or not np.isfinite(beams).all():
        return beams
    powers, directions = linalg.eigenmodes(linalg.adjoint(beams))
    rank = int((powers > SLACK * powers[:, :1]).sum(axis=1).max())
    if rank > most:
        raise RuleError(f"the decision for {place} has {rank} streams, but {fix.format(most)}")
    return linalg.scale_columns(directions[..., :most], np.sqrt(powers[:, :most]))


def _matrices(value: object, shape: tuple[int, ...], what: str, narrower: bool = False) -> Complex:
    array = np.asarray(value, dtype=np.complex128)
    fits = narrower and array.ndim == 3 and array.shape[:2] == shape[:2]
    if array.shape != shape and not (fits and 0 < array.shape[2] < shape[2]):
        columns = "1 to " if narrower else ""
        raise RuleError(
            f"{what} must be shaped ({shape[0]} trials, {shape[1]}, {columns}{shape[2]}), "
            f"not {array.shape}."
        )
    return array


def _per_trial(value: NDArray | None, default: NDArray, what: str) -> NDArray:
    if value is None:
        return default
    if np.shape(value) not in ((), default.shape):
        raise RuleError(f"{what} must hold one value for each trial, not {np.shape(value)}.")
    return np.full(default.shape, value, dtype=default.dtype)


def _factor(covariance: Complex, what: str) -> Complex:
    if not np.isfinite(covariance).all():
        raise RuleError(f"{what} holds NaN or infinity. Guard its divisions.")
    size = np.abs(covariance).max(axis=(1, 2))
    if (np.abs(covariance - linalg.adjoint(covariance)).max(axis=(1, 2)) > SLACK * size).any():
        raise RuleError(f"{what} is not Hermitian, so not positive semidefinite. Build it as BB†.")
    values, vectors = np.linalg.eigh(covariance)
    if (values[:, 0] < -SLACK * size).any():
        raise RuleError(
            f"{what} is not positive semidefinite: it has the eigenvalue {values.min():.3g}. "
            "Build it as BB†."
        )
    # The Hermitian root is the one factor that does not depend on how eigenvectors are phased.
    return linalg.scale_columns(vectors, np.sqrt(np.maximum(values, 0.0))) @ linalg.adjoint(vectors)


def _below_ceiling(emission: Emission, strength: Real) -> Emission:
    excess = emission.power * (strength / RUNAWAY_SNR)
    runaway = excess > 1
    if not runaway.any():
        return emission
    factor = 1 / np.maximum(excess, 1.0)
    beams, power = scaled(emission.beams, factor), emission.power * factor
    return replace(emission, beams=beams, power=power, runaway=runaway)


def _with_pilots_under_cap(settings: NodeSettings, links: list[Emission]) -> list[Emission]:
    """Turn the precoders down if they amplify the pilots past the cap. The peer is not told."""
    pairs = zip(settings.links, links, strict=True)
    total = _total(k.pilot_gain**2 * e.precoder_power for k, e in pairs)
    excess = band_mean(total, settings.info.subbands) / settings.info.max_power
    if excess.max() <= 1 + SLACK:
        return links
    factor = back_off(excess)
    return [
        replace(e, precoder=scaled(e.precoder, factor), precoder_power=e.precoder_power * factor)
        for e in links
    ]
