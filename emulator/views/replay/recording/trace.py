"""One trial, recorded half-round by half-round from the real engine, under each protocol."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from channels.linalg import Complex, Real
from emulator.engine.aims import links_on, scenario_objective
from emulator.engine.arithmetic import Loudest, rounding_warning
from emulator.engine.observer import Snapshot
from emulator.engine.plan import Plan
from emulator.engine.simulation import simulate
from emulator.metrics.intervals import meets
from emulator.metrics.metric import Trials, decibels
from emulator.metrics.objectives import Objective
from emulator.views.replay.recording.beams import Beam, audiences, beams
from emulator.views.replay.recording.hearing import Hearing, hearings
from emulator.views.replay.recording.sending import Sending, sendings
from nodes.settings import HalfRound
from scenarios.scenario import Scenario

NICKNAMES = {"prd": "Polite", "iwf": "Selfish", "polite-rate": "Polite"}


@dataclass(frozen=True)
class Step:
    """One half-round. `sent` and `heard` are by link, for the nodes that are followed."""

    half_round: HalfRound
    sent: dict[str, Sending] = field(default_factory=dict)
    heard: dict[str, Hearing] = field(default_factory=dict)
    silent: list[str] = field(default_factory=list)
    """The nodes whose turn it was to send, and that sent nothing at all."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays are shaped (round, link), and are this trial's rows of the run's result."""

    plan: Plan
    steps: list[Step]
    power: Real
    rate_bits: Real
    capped: NDArray[np.bool_]
    beams: list[dict[str, Beam]]
    """By round and link, for the transmitters that are followed."""
    warnings: tuple[str, ...]
    """Those that only the finished run could give."""

    @property
    def protocol(self) -> str:
        """The protocol's name."""
        return self.plan.protocol.name

    @property
    def label(self) -> str:
        """The protocol's name for a reader, such as "Polite (prd)"."""
        nickname = NICKNAMES.get(self.protocol)
        return f"{nickname} ({self.protocol})" if nickname else self.protocol

    @cached_property
    def columns(self) -> dict[str, int]:
        """Each link's place on the link axis."""
        return {name: index for index, name in enumerate(self.plan.scenario.network.links)}

    @cached_property
    def objective(self) -> Objective:
        """What the trial is judged by."""
        return scenario_objective(self.plan.scenario)

    @cached_property
    def served(self) -> NDArray[np.bool_]:
        """Where a link counts, by its target or its weight."""
        return self._judged(self.power, self.rate_bits).served

    @cached_property
    def lead(self) -> Real:
        """What the objective optimises, by round: the total power in decibels, or a rate."""
        return self.lead_of(self.power, self.rate_bits)

    def lead_of(self, power: Real, rate_bits: Real, *, events: bool = True) -> Real:
        """Return the same for other powers and rates."""
        if not self.objective.by_rate:
            return decibels(power.sum(axis=-1), self.plan.scenario.in_watts)
        return self.objective.lead.value(self._judged(power, rate_bits, events))[0]

    def _judged(self, power: Real, rate_bits: Real, events: bool = True) -> Trials:
        scenario = self.plan.scenario
        arrays = {
            "rate_bits": rate_bits[None],
            "target_bits": self.plan.targets,
            "weight": [link.weight for link in scenario.network.links.values()],
            "link_on": links_on(self.plan) if events else np.ones((1, power.shape[-1])),
        }
        return Trials(arrays, 0.0, scenario.in_watts, scenario.settings.objective.kind)

    @cached_property
    def met(self) -> NDArray[np.bool_]:
        """Where a rate is within the scenario's tolerance of its target, or above it."""
        tolerance = self.plan.scenario.settings.training.tolerance
        return meets(self.rate_bits, self.plan.targets, tolerance)


def record(
    plan: Plan,
    trial: int,
    nodes: Collection[str],
    tick: Callable[[], None] = lambda: None,
    *,
    inside: bool = True,
) -> Trace:
    """Run one trial, following the beams of `nodes`, and what goes on `inside` them.

    `tick` is called after each half-round.
    """
    watched, sent = audiences(plan.scenario.network_in(trial), set(nodes)), []
    steps: list[Step] = []
    estimates: dict[str, dict[str, Complex]] = defaultdict(dict)

    def watch(snapshot: Snapshot) -> None:
        step, direction = Step(snapshot.half_round), snapshot.air.direction
        if step.half_round.sounding:
            estimates.clear()
        for name in direction.sent_by:
            if not any(e.power[0] or e.precoder_power[0] for e in snapshot.radios[name].sent):
                step.silent.append(name)
        if step.half_round.forward:
            sent.append(beams(snapshot, watched))
        for name in nodes if inside else ():
            if name in direction.sent_by:
                step.sent.update(sendings(snapshot.radios[name], step.half_round))
            else:
                step.heard.update(hearings(snapshot, name, estimates[name]))
        steps.append(step)
        tick()

    loudest = Loudest()
    arrays = simulate(plan, range(trial, trial + 1), [watch, loudest])
    power, rate_bits, capped = (arrays[name][0] for name in ("power", "rate_bits", "capped"))
    late = rounding_warning(loudest.ratio)
    return Trace(plan, steps, power, rate_bits, capped, sent, tuple(late))


@dataclass(frozen=True, eq=False, repr=False)
class RecordedTrial:
    """One trial under each protocol, and the centralised answer on its channel."""

    scenario: Scenario
    trial: int
    nodes: tuple[str, ...]
    """The nodes whose measurements and decisions were kept."""
    traces: tuple[Trace, ...]
    """The scenario's own protocol comes first."""
    centralised_status: str
    centralised_power: Real | None
    """The centralised power on the same channel, shaped (link,), if there is an answer."""
    centralised_rate_bits: Real | None = None

    @property
    def centralised_lead(self) -> float | None:
        """What that answer makes of the objective."""
        if self.centralised_power is None or self.centralised_rate_bits is None:
            return None
        answer = self.centralised_power[None], self.centralised_rate_bits[None]
        return float(self.traces[0].lead_of(*answer, events=False)[0])
