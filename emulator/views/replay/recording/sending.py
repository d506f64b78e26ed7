"""What a node put on the air in one half-round, read as water in a vessel where it is that.

A protocol's word is not taken for it. A vessel is drawn only if water-filling the node's own
measurements to the level that it reported gives the covariance that it sent.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from channels import linalg
from channels.linalg import Real
from nodes.amplifier import Emission
from nodes.protocols.interface import LinkView
from nodes.radio import Radio
from nodes.settings import HalfRound, Turns
from nodes.signalling.declaration import Load
from nodes.waterfilling import Modes, cap_factor, level_for_rate, polite_modes

Rule: TypeAlias = Literal["polite", "selfish", "plain"]
"""Whether Ω̂ priced the directions, was ignored, or made no difference."""
AGREEMENT = 1e-6


@dataclass(frozen=True)
class Vessel:
    """One link's water-filling in one trial. Arrays are shaped (mode,), best mode first."""

    rule: Rule
    floors: Real
    """1/δ, infinite for a dead mode."""
    depths: Real
    """d of equation (30): a mode's power times its price."""
    prices: Real
    """t†Ω̂t for the mode's unit beam t; 1 where Ω̂ is ignored."""
    level: float
    wanted_level: float
    """The level that reaches the node's aim, by its own measurements."""
    cap_level: float
    """The level at which the node is at its cap, if all of its levels rise in proportion."""
    bits: float
    """The rate that the node expects."""


def vessels(views: Sequence[LinkView], sent: Sequence[Emission], cap: float) -> list[Vessel | None]:
    """Return a vessel for each of a node's links that it water-filled, in a batch of one trial."""
    filled = [index for index, emission in enumerate(sent) if emission.water_level[0] > 0]
    found: list[Vessel | None] = [None] * len(sent)
    if not filled:
        return found
    levels = [sent[index].water_level for index in filled]
    plain = linalg.identity(*views[0].interference.shape[:2])
    polite = [
        polite_modes(views[i].channel, linalg.whitener(views[i].interference)) for i in filled
    ]
    selfish = [polite_modes(views[i].channel, plain) for i in filled]
    is_polite, is_selfish = (
        all(_explains(link, sent[i]) for link, i in zip(modes, filled, strict=True))
        for modes in (polite, selfish)
    )
    if not (is_polite or is_selfish):
        return found
    modes = polite if is_polite else selfish
    others = sum(float(e.power[0]) for e in sent if not e.water_level[0] > 0)
    headroom = _headroom(modes, levels, cap - others)
    for index, link, unpriced, level in zip(filled, modes, selfish, levels, strict=True):
        rule: Rule = "polite" if is_polite else "selfish"
        if is_polite and sent[index].power[0] > 0 and _explains(unpriced, sent[index]):
            rule = "plain"
        depths = link.depths(level)[0]
        found[index] = Vessel(
            rule,
            link.floors()[0],
            depths,
            1 / linalg.column_powers(link.directions)[0],
            float(level[0]),
            float(level_for_rate(link.gains, views[index].target_nats)[0]),
            float(level[0]) * headroom,
            float(np.log1p(depths * link.gains[0]).sum() / math.log(2)),
        )
    return found


def _explains(modes: Modes, emission: Emission) -> bool:
    covariance = linalg.gram(emission.beams)
    error = np.abs(linalg.gram(modes.beams(emission.water_level)) - covariance).max()
    return bool(error <= AGREEMENT * np.abs(covariance).max())


def _headroom(modes: list[Modes], levels: list[Real], cap: float) -> float:
    """Return the factor on all of a node's levels that would bring it to its cap."""
    overflowing = min(
        float((link.floors()[0, 0] + cap / linalg.column_powers(link.directions)[0, 0]) / level[0])
        for link, level in zip(modes, levels, strict=True)
    )
    if not math.isfinite(overflowing):
        return math.inf
    raised = [2 * overflowing * level for level in levels]
    return 2 * overflowing * float(cap_factor(modes, raised, cap)[0])


Act: TypeAlias = Literal[
    "failed",
    "absent",
    "off",
    "unsent",
    "sounding",
    "held",
    "runaway",
    "filled",
    "other",
    "blind",
    "quiet",
]


@dataclass(frozen=True)
class Sending:
    """One link's emission. Powers are in the scenario's unit."""

    act: Act
    power: float = 0.0
    node_power: float = 0.0
    at_cap: bool = False
    aim_bits: float = 0.0
    """The target times the margin."""
    beam_powers: Real | None = None
    """The eigenvalues of Σ that are not zero, largest first."""
    vessel: Vessel | None = None
    feedback: int = 0
    """How many numbers go to the peer."""


def sendings(radio: Radio, half_round: HalfRound) -> dict[str, Sending]:
    """Describe each link of a node that has just had its turn to send."""
    settings, index = radio.settings, half_round.index
    names, agenda, cap = [k.name for k in settings.links], settings.agenda, settings.info.max_power
    if agenda.is_absent(index):
        return dict.fromkeys(names, Sending("failed" if agenda.has_failed(index) else "absent"))
    targets = [agenda.target_bits(name, index) for name in names]
    if half_round.sounding:
        opening: Act = "sounding" if settings.sounds else "unsent"
        acts = zip(names, targets, strict=True)
        return {name: Sending("off" if bits is None else opening) for name, bits in acts}
    total = sum(float(emission.power[0]) for emission in radio.sent)
    at_cap = total >= cap * (1 - AGREEMENT)
    pairs = list(zip(radio.views, radio.sent, strict=True))
    held = settings.turns != Turns() and total > 0
    held = held and all(_repeats(view, e) for view, e in pairs if view.target_nats or e.power[0])
    # A vessel is filled towards a target, which a rate objective does not aim at.
    plain = held or settings.info.objective != "power"
    shapes = [None] * len(names) if plain else vessels(radio.views, radio.sent, cap)
    found = {}
    for name, bits, (view, emission), vessel in zip(names, targets, pairs, shapes, strict=True):
        act = (
            "off"
            if bits is None
            else "held"
            if held
            else _act(view, emission, vessel, settings.hears)
        )
        if vessel and not settings.hears.beams:
            vessel = replace(vessel, rule="selfish")
        values = linalg.eigenmodes(emission.beams)[0][0]
        found[name] = Sending(
            act,
            float(emission.power[0]),
            total,
            at_cap,
            (bits or 0.0) * settings.info.margin,
            values[values > AGREEMENT**2 * values[0]],
            vessel if act == "filled" else None,
            0 if emission.feedback is None else emission.feedback.shape[-1],
        )
    return found


def _repeats(view: LinkView, emission: Emission) -> bool:
    streams = view.sent.shape[-1]
    same = np.array_equal(emission.beams[..., :streams], view.sent)
    return same and not emission.beams[..., streams:].any()


def _act(view: LinkView, emission: Emission, vessel: Vessel | None, hears: Load) -> Act:
    if emission.runaway[0]:
        return "runaway"
    if vessel is not None:
        return "filled"
    if emission.power[0] > 0:
        return "other"
    return "blind" if hears.precoder and not view.channel.any() else "quiet"
