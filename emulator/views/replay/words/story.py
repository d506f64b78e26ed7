"""What the whole network did in each half-round, and what a reader should be told of it all."""

import math
from collections.abc import Sequence
from typing import Any

from channels.errors import counted
from emulator.engine.plan import Plan
from emulator.views.replay.recording.trace import RecordedTrial, Step, Trace
from emulator.views.replay.scope import following
from emulator.views.replay.words.node_story import account, bits, in_decibels
from nodes.settings import HalfRound
from scenarios.schema.training import EventTable

MOST_EVENTS = 6
MOST_CLAUSES = 6


def heading(plan: Plan, half_round: HalfRound) -> str:
    """Say who sends in a half-round, and what the scenario makes happen in it."""
    if half_round.sounding and not any(node.sounds for node in plan.nodes.values()):
        words = "No sounding: transmitters start from fixed beams, so nothing is sent yet."
    elif half_round.sounding:
        words = "Sounding: receivers send plain pilots, and transmitters measure their channels."
    elif half_round.forward:
        words = "Forward: transmitters send, and receivers measure."
    else:
        words = "Reverse: receivers send back, and transmitters measure."
    if half_round.block and half_round.round_in_block == 0:
        start = "from nothing" if half_round.sounding else "from what the nodes remember"
        words = f"A new block starts {start}. {words}"
    events = [event for event in plan.scenario.settings.events if event.round == half_round.round]
    told = [_event(event) for event in events[:MOST_EVENTS]]
    if len(events) > MOST_EVENTS:
        told.append(f"({counted(len(events) - MOST_EVENTS, 'more event')} not listed.)")
    return " ".join([words, *told])


def _event(event: EventTable) -> str:
    return {
        "join": f"Link {event.link} joins.",
        "leave": f"Link {event.link} leaves.",
        "target": f"The target of {event.link} becomes {bits(event.target_bits or 0)}.",
        "miss": f"Node {event.node} misses this half-round.",
        "fail": f"Node {event.node} fails.",
    }[event.kind]


def score(trace: Trace, row: int) -> str:
    """Say how the network stands after the forward half-round in this row of the result."""
    owed = trace.plan.targets[row] > 0
    total = in_decibels(trace.plan.scenario, float(trace.power[row].sum()))
    met = f"{trace.met[row][owed].sum():,} of {counted(int(owed.sum()), 'target')} met"
    if trace.objective.by_rate:
        lead = f"{trace.objective.lead.label} {trace.lead[row]:.2f} bits"
        return f"{lead}, {met}" if owed.any() else lead
    return f"{met if owed.any() else 'no target to meet'}, total power {total}"


def node_line(trace: Trace, step: Step, node: str) -> str:
    """Return what a followed node did in a half-round, on all of its links."""
    network, half_round = trace.plan.scenario.network, step.half_round
    sending = node in trace.plan.directions[half_round.forward].sent_by
    links = network.links_at[node]
    clauses = []
    for link in links[:MOST_CLAUSES]:
        did, why = account(trace, step, link, sending=sending)
        if why[0] in ("failed", "absent"):
            return f"{did}."
        clauses.append(did)
    if len(links) > MOST_CLAUSES:
        clauses.append(f"and has {counted(len(links) - MOST_CLAUSES, 'more link')}")
    return "; ".join(clauses) + "."


def narrative(trace: Trace, nodes: Sequence[str]) -> list[dict[str, Any]]:
    """Return each half-round's heading, its nodes' lines with the senders first, and its score."""
    told = []
    for step in trace.steps:
        half_round = step.half_round
        senders = trace.plan.directions[half_round.forward].sent_by
        in_turn = sorted(nodes, key=lambda node: node not in senders)
        told.append(
            {
                "round": half_round.round,
                "heading": heading(trace.plan, half_round),
                "nodes": {node: node_line(trace, step, node) for node in in_turn},
                "score": score(trace, half_round.index // 2) if half_round.forward else None,
            }
        )
    return told


def explanation(trace: Trace, trial: int, nodes: Sequence[str]) -> str:
    """Return a trial's story as text, with a line for each node and half-round."""
    scenario = trace.plan.scenario
    lines = [
        f"Trial {trial} of {scenario.name}, by {trace.protocol}. Interference is per antenna, and "
        "the noise alone is 0 dB.",
        "What a node expects comes from its own last measurements. It cannot see true values.",
    ]
    if len(nodes) < len(scenario.network.nodes):
        lines.append(following(scenario, nodes))
    width = max(map(len, nodes), default=0)
    for part in narrative(trace, nodes):
        lines += ["", f"Round {part['round']:g}. {part['heading']}"]
        lines += [f"  {node:<{width}} {line}" for node, line in part["nodes"].items()]
        if part["score"]:
            lines.append(f"  => {part['score']}")
    return "\n".join(lines)


def facts(replay: RecordedTrial) -> str:
    """Return the line under the title."""
    scenario, settings = replay.scenario, replay.scenario.settings
    csi = "exact local measurements"
    if settings.estimation.model == "pilot":
        csi = f"estimates from {settings.estimation.pilot_length} noisy pilot symbols"
    parts = [counted(len(scenario.network.links), "link"), csi]
    if settings.training.margin != 1 and not replay.traces[0].objective.by_rate:
        parts.append(f"nodes aim at {settings.training.margin:g} × the target")
    return " · ".join([*parts, f"trial {replay.trial}, seed {settings.seed}"])


def centralised(replay: RecordedTrial) -> str:
    """Say what the centralised answer is, and in what ways its problem is not the run's."""
    scenario, plan = replay.scenario, replay.traces[0].plan
    if (objective := replay.traces[0].objective).by_rate:
        still = scenario.settings.events or plan.impairments.doppler_hz
        return (
            f"Centralised: a solver that knows every channel reaches a {objective.lead.label} of "
            f"{replay.centralised_lead:.2f} bits.{' It ignores events and motion.' * bool(still)}"
        )
    solver = "Algorithm PR1, which knows every channel,"
    if replay.centralised_power is None:
        verdict = "finds the targets infeasible"
        if replay.centralised_status != "infeasible":
            verdict = "did not converge in the iterations that a replay allows it"
        return f"There is no centralised answer to compare with: {solver} {verdict}."
    nodes = scenario.network.nodes
    ignored = {
        "the caps": any(math.isfinite(node.max_power) for node in nodes.values()),
        "the margin": scenario.settings.training.margin != 1,
        "the events": scenario.settings.events,
        "the channel's motion": plan.impairments.doppler_hz,
    }
    total = in_decibels(scenario, float(replay.centralised_power.sum()))
    words = f"Centralised: {solver} meets every target with total power {total}."
    if names := [name for name, applies in ignored.items() if applies]:
        words += f" It ignores {' and '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}."
    return words


def notes(replay: RecordedTrial) -> list[str]:
    """Return the scenario's warnings, and what else would make a reader misjudge the page."""
    scenario, plan = replay.scenario, replay.traces[0].plan
    found, impairments = [*scenario.warnings, *plan.warnings], plan.impairments
    if len(replay.nodes) < len(scenario.network.nodes):
        found.append(
            f"This is a large replay. Power and rate are shown for every link, but measurements, "
            f"decisions and interference paths for {len(replay.nodes):,} of the "
            f"{len(scenario.network.nodes):,} nodes. Choose which with: bmac report --node NAME"
        )
    if plan.real_receiver:
        found.append("Rates are those of the filters that each receiver builds from its estimates.")
    elif plan.scores_both:
        found.append(
            "Rates are those of ideal receivers, which know the true channel. For real ones, use "
            "--set scoring.receiver=estimated."
        )
    if impairments.doppler_hz:
        found.append(
            "The channel moves. The truth beside a measurement is that of the same instant; it "
            "has changed again by the time that the node acts on it."
        )
    if impairments.calibration_db or impairments.calibration_degrees:
        found.append(
            "The radios are not calibrated, so the way back is not quite the transpose of the way "
            "out. A node can measure without error and still be wrong about where it sends."
        )
    return found
