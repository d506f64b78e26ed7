"""Everything about a run that is the same in all trials, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, listing
from channels.linalg import Real, kernels_pay_off
from channels.network import Pair
from channels.propagation.air import Direction
from channels.propagation.fading import Recorded
from channels.propagation.true_channels import Impairments, doppler_hz
from emulator.engine.budget import batch_trials, steps
from emulator.engine.planning.agendas import build_agendas, owed_targets
from emulator.engine.planning.clock import Clock, build_clock
from emulator.engine.planning.demodulation import Demodulation, plan_demodulation
from emulator.engine.planning.pilot_plan import PilotPlan, PilotPlanner, check_lengths
from emulator.engine.planning.signalling import (
    Lanes,
    agreed,
    idle_keys,
    lanes_of,
    sounds,
    stream_count,
)
from nodes.estimators import ChannelEstimator, CovarianceEstimator
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Agreed, NodeInfo, Protocol
from nodes.settings import Agenda, LinkSettings, NodeSettings, Turns
from scenarios.plugins import BUILT_IN, find_plugin
from scenarios.scenario import Scenario

BOTH_WAYS = (True, False)


@dataclass(frozen=True, eq=False)
class Plan:
    """A prepared run. Mappings with a bool for a key go by whether the direction is forward."""

    scenario: Scenario
    clock: Clock
    impairments: Impairments
    directions: Mapping[bool, Direction]
    lanes: Lanes
    pilots: Mapping[bool | str, PilotPlan]
    """The sequences and powers of each lane."""
    nodes: Mapping[str, NodeSettings]
    protocol: type[Protocol]
    estimators: tuple[type[ChannelEstimator], type[CovarianceEstimator]]
    targets: Real
    """The bits owed to each link, shaped (round, link)."""
    working: NDArray[np.bool_]
    """Whether neither end has failed, shaped (round, link)."""
    batch_trials: int
    """How many trials to carry through the nodes at once."""
    warnings: tuple[str, ...]
    demodulation: Demodulation
    kernels: bool = False
    """Whether every batch uses the compiled kernels, in whichever process it runs."""
    own_gains: bool = False
    """Whether each trial has long-term gains of its own, so that `for_trials` plans its pilots."""

    @property
    def rounds(self) -> Real:
        """The forward half-rounds, counted over all blocks: 0.5, 1.5, ..."""
        return np.arange(0.5, len(self.targets), dtype=np.float64)

    @property
    def exact(self) -> bool:
        """Whether nodes get noise-free measurements."""
        return self.scenario.settings.estimation.model == "exact"

    @property
    def real_receiver(self) -> bool:
        """Whether rates are those of the filters that the nodes build."""
        return self.scenario.settings.scoring.receiver == "estimated"

    @property
    def scores_both(self) -> bool:
        """Whether the last round is scored with the ideal receiver and with the real one."""
        return self.real_receiver or not self.exact or self.impairments != Impairments()

    @property
    def decoding_orders(self) -> list[tuple[str, ...]]:
        """The SIC orders in which a link can be in outage. Under a rate objective none is."""
        network = self.scenario.network
        orders = (network.nodes[name].order or () for name in network.receivers)
        fixed_rates = self.scenario.settings.objective.kind == "power"
        return [order for order in orders if len(order) > 1 and fixed_rates]

    @property
    def one_at_a_time(self) -> bool:
        """Whether trials with gains of their own must run singly.

        A user's class is promised floats for what follows from those gains. And a file says
        nothing of a layout, so shared pilots are handed out for each of its trials.
        """
        if not self.own_gains or self.exact:
            return False
        users = any(plugin not in BUILT_IN for plugin in (self.protocol, self.estimators[0]))
        return users or self._recolours

    @property
    def _recolours(self) -> bool:
        shared = any(
            len({r.start for r in p.rows.values()}) < len(p.rows) for p in self.pilots.values()
        )
        return shared and isinstance(self.scenario.source, Recorded)

    def for_trials(self, trials: range) -> "Plan":
        """Return the plan whose pilots follow the long-term gains of these trials."""
        if not self.own_gains:
            return self
        scenario, stream, singly = self.scenario, self.scenario.stream(trials), self.one_at_a_time
        network = scenario.network
        reused = not self.exact and scenario.settings.estimation.pilot_reuse
        gains = {}
        for pair in network.gains if reused else {link.pair for link in network.links.values()}:
            own: Any = scenario.source.trial_gains(network, pair, stream)
            gains[pair] = float(own[0]) if singly else own.repeat(scenario.band.groups)
        planners = _planners(self.lanes, gains)
        pilots = {
            way: planners[way].plan(old.length, reuse=True)
            if singly and self._recolours
            else planners[way].powered(old.length, old.rows)
            for way, old in self.pilots.items()
        }
        nodes = {
            name: replace(
                node, links=_links(scenario, name, node.info.is_transmitter, planners, pilots)
            )
            for name, node in self.nodes.items()
        }
        return replace(self, pilots=pilots, nodes=nodes)


def prepare(scenario: Scenario) -> Plan:
    """Return a scenario's plan, or raise an InputError if it cannot be run."""
    settings, network, plugins = scenario.settings, scenario.network, scenario.recipe.plugins
    estimation, radio = settings.estimation, settings.radio
    protocol = find_plugin(Protocol, "training.protocol", settings.training.protocol, plugins)
    _check_objective(protocol, settings.objective.kind)
    estimators = (
        find_plugin(ChannelEstimator, "estimation.channel", estimation.channel, plugins),
        find_plugin(CovarianceEstimator, "estimation.covariance", estimation.covariance, plugins),
    )
    directions = {way: Direction.of(network, forward=way) for way in BOTH_WAYS}
    lanes = lanes_of(scenario, directions, protocol, estimators[1])
    clock = build_clock(settings, lanes, scenario.band)
    impairments = Impairments(
        doppler_hz(radio.speed_kmh, radio.carrier_ghz),
        radio.calibration_error_db,
        radio.calibration_error_degrees,
    )
    batch = batch_trials(scenario, clock, impairments)
    agendas = build_agendas(settings, network)
    planners = _planners(lanes, network.gains)
    if estimation.model == "pilot":
        check_lengths(planners.values(), estimators[1], protocol.name)
    reuse = estimation.model == "pilot" and estimation.pilot_reuse
    pilots = {way: planners[way].plan(lane.length, reuse=reuse) for way, lane in lanes.items()}
    nodes, common = {}, agreed(scenario)
    for way, direction in directions.items():
        for place, name in enumerate(direction.sent_by):
            turns = _turns(scenario, place, len(direction.sent_by))
            links = _links(scenario, name, way, planners, pilots)
            nodes[name] = _node(lanes, name, way, links, protocol, common, agendas[name], turns)
    demodulation = plan_demodulation(lanes[True], pilots[True], clock, impairments.doppler_hz)
    pair, first = next(iter(network.gains)), scenario.stream(range(1))
    return Plan(
        scenario,
        clock,
        impairments,
        directions,
        lanes,
        pilots,
        {name: nodes[name] for name in network.nodes},
        protocol,
        estimators,
        *owed_targets(network, agendas, len(clock.half_rounds) // 2),
        batch_trials=batch,
        warnings=_warnings(lanes, planners, protocol) + demodulation.warnings,
        demodulation=demodulation,
        kernels=kernels_pay_off(steps(scenario, clock)),
        own_gains=scenario.source.trial_gains(network, pair, first) is not None,
    )


def _check_objective(protocol: type[Protocol], objective: str) -> None:
    if reason := protocol.declines(objective):
        serving = [other.name for other in PROTOCOLS if not other.declines(objective)]
        raise InputError(
            f"training.protocol: {protocol.name!r} declines, as {reason}. Change objective.kind, "
            f"or use one of {listing(serving)}."
        )


def _planners(lanes: Lanes, gains: Mapping[Pair, Any]) -> dict[bool | str, PilotPlanner]:
    return {way: PilotPlanner(lane, gains) for way, lane in lanes.items()}


def _turns(scenario: Scenario, place: int, count: int) -> Turns:
    training = scenario.settings.training
    if training.schedule == "round-robin":
        return Turns(every=count, place=place)
    return Turns(probability=training.update_probability if training.schedule == "random" else 1.0)


def _links(
    scenario: Scenario,
    name: str,
    transmits: bool,
    planners: Mapping[bool | str, PilotPlanner],
    pilots: Mapping[bool | str, PilotPlan],
) -> tuple[LinkSettings, ...]:
    settings, network = scenario.settings, scenario.network
    sent, heard, hearing = pilots[transmits], pilots[not transmits], planners[not transmits]
    noisy = settings.estimation.model == "pilot"
    links = []
    for link in sorted(network.links_at[name]):
        peer = hearing.direction.sender[link]
        links.append(
            LinkSettings(
                name=link,
                peer_antennas=network.nodes[peer].antennas,
                mean_gain=hearing.mean_gain(name, peer),
                pilot_gain=sent.gains[link],
                peer_pilot_gain=heard.gains[link],
                error_variance=1 / (heard.length * heard.gains[link] ** 2) if noisy else 0.0,
                contamination=heard.contamination[link],
                removed=(link, *sorted(hearing.direction.cancelled[link])),
                weight=network.links[link].weight,
                max_streams=network.links[link].streams,
                stream_count=stream_count(scenario, link),
            )
        )
    return tuple(links)


def _node(
    lanes: Lanes,
    name: str,
    transmits: bool,
    links: tuple[LinkSettings, ...],
    protocol: type[Protocol],
    common: Agreed,
    agenda: Agenda,
    turns: Turns,
) -> NodeSettings:
    sent, heard = lanes[transmits], lanes[not transmits]
    scenario, settings, network = sent.scenario, sent.scenario.settings, sent.scenario.network
    info = NodeInfo(
        name=name,
        is_transmitter=transmits,
        antennas=network.nodes[name].antennas,
        max_power=network.nodes[name].max_power,
        rounds=settings.training.rounds,
        margin=settings.training.margin,
        snapshots=heard.length if settings.estimation.model == "pilot" else None,
        objective=settings.objective.kind,
        first_beams=settings.training.first_beams,
        subbands=scenario.band.groups if protocol.wideband else 1,
        agreed=common,
    )
    may_go_quiet = any(event.node is not None for event in settings.events)
    signalling = (sent.load, heard.load, sounds(lanes[False]))
    return NodeSettings(info, links, agenda, turns, may_go_quiet, *signalling, scenario.band.groups)


def _warnings(
    lanes: Lanes, planners: Mapping[bool | str, PilotPlanner], protocol: type[Protocol]
) -> tuple[str, ...]:
    scenario, found = lanes[True].scenario, []
    if scenario.band.groups > 1 and not protocol.wideband:
        found.append(
            f"{protocol.name!r} knows of no subbands, so it runs on each subband apart, with an "
            "equal share of every target and cap."
        )
    if capped := [name for way in BOTH_WAYS for name in planners[way].capped_senders()]:
        found.append(
            f"The pilot power is above the cap of {listing(capped, 6)}, whose pilots go out at "
            "the cap instead."
        )
    if protocol in BUILT_IN:
        found += _of_another_objective(scenario)
    return (*found, *idle_keys(lanes, protocol))


def _of_another_objective(scenario: Scenario) -> list[str]:
    """Return a warning for each key that was set, and that only another objective reads."""
    kind, training = scenario.settings.objective.kind, scenario.settings.training
    weighted = any(link.weight != 1 for link in scenario.network.links.values())
    idle = {
        "A link's weight": kind == "power" and weighted,
        "training.first_beams": kind == "power" and training.first_beams != "strongest",
        "training.margin": kind != "power" and training.margin != 1,
    }
    return [f'{key} has no effect with objective.kind = "{kind}".' for key in idle if idle[key]]
