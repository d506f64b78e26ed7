"""What a node measured in one half-round of one trial, beside the truth that it cannot see."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from channels import linalg
from channels.linalg import Complex, Real
from emulator.engine.observer import Snapshot

State: TypeAlias = Literal[
    "failed", "absent", "off", "lost", "kept", "unsent", "sounding", "channel only", "measured"
]
MOST_PATHS = 8
"""Of the paths into a link, this many that count and this many that are cancelled are kept."""


class Path(NamedTuple):
    """Another link's signal, as it reaches a listener."""

    source: str
    strength: float
    """Its power per antenna, over the noise."""
    cancelled: bool


class Spectrum(NamedTuple):
    """A matrix's power in each of its directions, largest first, as estimated and in truth."""

    estimate: Real
    truth: Real
    error: float
    """‖estimate - truth‖² / ‖truth‖² of the matrices themselves; NaN if the truth is zero."""


@dataclass(frozen=True)
class Hearing:
    """One link at its listener. A node that is not listening has no spectra."""

    state: State
    paths: tuple[Path, ...]
    unlisted: tuple[int, float]
    """How many weaker paths count too, and their total strength."""
    channel: Spectrum | None = None
    interference: Spectrum | None = None


def hearings(snapshot: Snapshot, node: str, earlier: dict[str, Complex]) -> dict[str, Hearing]:
    """Describe each link of a listener. `earlier` has its previous channel estimates, by link."""
    radio, index = snapshot.radios[node], snapshot.half_round.index
    agenda, arriving = radio.settings.agenda, _arriving(snapshot, node)
    found = {}
    for link in radio.links:
        name, estimate = link.settings.name, link.measurement
        paths = _paths(arriving, name, snapshot.air.direction.cancelled[name])
        if agenda.is_absent(index):
            found[name] = Hearing("failed" if agenda.has_failed(index) else "absent", *paths)
            continue
        truth = snapshot.truth[name]
        sounding, hears = snapshot.half_round.sounding, radio.settings.hears
        if not (radio.settings.sounds if sounding else hears.segments):
            found[name] = Hearing("unsent", *paths)
            continue
        seen, real = link.channel_beside(truth, sounding)
        state: State = "sounding" if sounding else "measured" if hears.beams else "channel only"
        if agenda.target_bits(name, index) is None:
            state = "off"
        elif not seen.any() and (sounding or hears.precoder):
            state = "lost"
        elif radio.settings.detects_silence and _stale(seen, real, earlier.get(name)):
            state = "kept"
        earlier[name] = seen.copy()
        channel = _spectrum(seen, real, exponent=2)
        omega = _spectrum(estimate.interference, truth.interference, exponent=1)
        found[name] = Hearing(state, *paths, channel, omega)
    return found


def _stale(estimate: Complex, truth: Complex, earlier: Complex | None) -> bool:
    unchanged = earlier is not None and np.array_equal(estimate, earlier)
    return unchanged and not np.array_equal(estimate, truth)


def _spectrum(estimate: Complex, truth: Complex, exponent: int) -> Spectrum:
    """Powers are a channel's squared singular values, and a covariance's plain ones."""
    seen, real = (np.linalg.svd(a[0], compute_uv=False) ** exponent for a in (estimate, truth))
    size = float(linalg.power(truth)[0])
    return Spectrum(seen, real, float(linalg.power(estimate - truth)[0]) / size if size else np.nan)


def _arriving(snapshot: Snapshot, node: str) -> list[tuple[str, float]]:
    """Return the strength at a node of every link that reaches it, strongest first."""
    air = snapshot.air
    found = []
    for sender in air.direction.listeners[node].senders:
        channel, radio = air.channels[node, sender][0], snapshot.radios[sender]
        for link, emission in zip(radio.settings.links, radio.sent, strict=True):
            signal = channel @ emission.beams[0]
            found.append((link.name, float(np.vdot(signal, signal).real) / len(channel)))
    return sorted((item for item in found if item[1] > 0), key=lambda item: -item[1])


def _paths(
    arriving: list[tuple[str, float]], link: str, cancelled: frozenset[str]
) -> tuple[tuple[Path, ...], tuple[int, float]]:
    paths = [Path(source, size, source in cancelled) for source, size in arriving if source != link]
    counted = [path for path in paths if not path.cancelled]
    removed = [path for path in paths if path.cancelled]
    rest = counted[MOST_PATHS:]
    kept = (*counted[:MOST_PATHS], *removed[:MOST_PATHS])
    return kept, (len(rest), sum(path.strength for path in rest))
