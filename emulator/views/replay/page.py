"""The replay page: its data, and the sources in `assets`, joined into one file.

In the data, nodes and links go by their number, so that users' names are only ever values.
"""

import json
import math
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from numpy.typing import ArrayLike

from channels.deployment.borders import sector_markers
from emulator.engine.plan import Plan
from emulator.views.colours import looks
from emulator.views.replay.recording.beams import facing
from emulator.views.replay.recording.hearing import Hearing, Spectrum
from emulator.views.replay.recording.sending import Sending
from emulator.views.replay.recording.trace import RecordedTrial, Step, Trace
from emulator.views.replay.words import story
from emulator.views.replay.words.node_story import WHY, account

SHARED_SCRIPTS = ("drawing", "beams")
"""These know nothing of the replay's data, and the live page uses them too."""
SCRIPTS = ("state", "layout", "network", "vessel", "node", "charts", "timeline", "controls")
BEAM_DIGITS, DETAIL_DIGITS, RESULT_DIGITS = 3, 5, 9


def page(replay: RecordedTrial) -> str:
    """Return the whole page."""
    assets = files(__package__) / "assets"
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    data = json.dumps(page_data(replay), allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        name=replay.scenario.name.encode(errors="replace").decode(),
        description=replay.scenario.settings.description,
        facts=story.facts(replay),
        notes=story.notes(replay),
        remarks=replay.scenario.remarks,
        centralised=story.centralised(replay),
        tolerance=f"{100 * replay.scenario.settings.training.tolerance:g}%",
        objective=replay.traces[0].objective,
        labels=[trace.label for trace in replay.traces],
        style=(assets / "page.css").read_text("utf-8"),
        script=scripts(__package__, SHARED_SCRIPTS + SCRIPTS),
        # With no "<" in it, the data cannot close its own script element.
        data=data.replace("<", "\\u003c"),
    )


def scripts(package: str, names: Iterable[str]) -> str:
    """Return the named sources in a package's `assets`, as one script."""
    return "\n".join((files(package) / "assets" / f"{n}.js").read_text("utf-8") for n in names)


def page_data(replay: RecordedTrial) -> dict[str, Any]:
    """Return everything that the page's scripts draw from."""
    network, plan = replay.scenario.network_in(replay.trial), replay.traces[0].plan
    objective, lead = replay.traces[0].objective, replay.centralised_lead
    apart, azimuths = sector_markers(replay.scenario.deployment), facing(replay.scenario)
    node_number = {name: index for index, name in enumerate(network.nodes)}
    link_number = {name: index for index, name in enumerate(network.links)}
    transmitters, followed, best = set(network.transmitters), set(replay.nodes), None
    if replay.centralised_power is not None:
        shown = replay.centralised_rate_bits if objective.by_rate else replay.centralised_power
        best = numbers(np.asarray(shown), RESULT_DIGITS)
    own = looks(trace.protocol for trace in replay.traces)
    return {
        "watts": replay.scenario.in_watts,
        "exact": plan.exact,
        "nodes": [
            {
                "name": name,
                "transmits": name in transmitters,
                "antennas": node.antennas,
                "cap": numbers(node.max_power, RESULT_DIGITS),
                "position": apart.get(name, node.position),
                "facing": azimuths.get(name),
                "links": [link_number[link] for link in node.order or network.links_at[name]],
                "cancels": len(node.order or ()) > 1,
                "followed": name in followed,
            }
            for name, node in network.nodes.items()
        ],
        "links": [
            {"name": name, "tx": node_number[link.tx], "rx": node_number[link.rx]}
            for name, link in network.links.items()
        ],
        "targets": numbers(plan.targets, RESULT_DIGITS),
        "served": replay.traces[0].served.astype(int).tolist(),
        "byRate": objective.by_rate,
        "hasTargets": objective.has_targets,
        "centralised": best,
        "centralisedLead": None if lead is None else numbers(lead, RESULT_DIGITS),
        "why": WHY,
        "runs": [
            _run(trace, node_number, link_number) | {"colour": own[trace.protocol].colour}
            for trace in replay.traces
        ],
        **_time(plan),
    }


def numbers(values: ArrayLike, digits: int = DETAIL_DIGITS) -> Any:
    """Return a number or nested lists of them, rounded, with None for what is not finite."""

    def rounded(value: Any) -> Any:
        if isinstance(value, list):
            return [rounded(item) for item in value]
        return float(f"{value:.{digits}g}") if math.isfinite(value) else None

    return rounded(np.asarray(values).tolist())


def _time(plan: Plan) -> dict[str, Any]:
    clock, settings = plan.clock, plan.scenario.settings
    events = {event.round for event in settings.events}
    return {
        "halfRounds": [
            {
                "sounding": step.sounding,
                "start": step.start,
                "end": step.end,
                "dataUntil": clock.block_end(step)
                if step.round_in_block == settings.training.rounds
                else None,
                "event": step.round in events,
            }
            for step in clock.half_rounds
        ],
        "frame": {
            "pattern": settings.tdd.pattern.upper(),
            "period": clock.frame.period,
            "symbolMs": clock.frame.symbol_ms,
            "forward": _windows(clock.frame.forward),
            "reverse": _windows(clock.frame.reverse),
        },
    }


def _windows(symbols: tuple[int, ...]) -> list[tuple[int, int]]:
    """Return the start and end of each unbroken run of symbols."""
    runs = np.split(np.array(symbols), np.flatnonzero(np.diff(symbols) > 1) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs]


def _run(trace: Trace, nodes: dict[str, int], links: dict[str, int]) -> dict[str, Any]:
    def told(step: Step, link: str, sending: bool) -> dict[str, Any]:
        return account(trace, step, link, sending=sending)._asdict()

    return {
        "label": trace.label,
        "protocol": trace.protocol,
        "lead": numbers(trace.lead, RESULT_DIGITS),
        "power": numbers(trace.power, RESULT_DIGITS),
        "rate": numbers(trace.rate_bits, RESULT_DIGITS),
        "met": trace.met.astype(int).tolist(),
        "capped": trace.capped.astype(int).tolist(),
        "scores": [story.score(trace, row) for row in range(len(trace.power))],
        "beams": beam_data(trace),
        "steps": [
            {
                "heading": story.heading(trace.plan, step.half_round),
                "silent": [nodes[name] for name in step.silent],
                "sent": {links[k]: _sent(v) | told(step, k, True) for k, v in step.sent.items()},
                "heard": {
                    links[k]: _heard(v, links) | told(step, k, False) for k, v in step.heard.items()
                },
            }
            for step in trace.steps
        ],
    }


def beam_data(trace: Trace) -> list[dict[int, Any]]:
    """Return what the script `beams` draws, by round and by the link's number."""
    nodes = {name: index for index, name in enumerate(trace.plan.scenario.network.nodes)}
    steered = bool(facing(trace.plan.scenario))
    return [
        {
            trace.columns[link]: {
                "lags": numbers(np.c_[beam.lags.real, beam.lags.imag]) if steered else None,
                "reach": [
                    [nodes[rx], *numbers(got, BEAM_DIGITS)] for rx, got in beam.reach.items()
                ],
            }
            for link, beam in row.items()
        }
        for row in trace.beams
    ]


def _sent(sent: Sending) -> dict[str, Any]:
    found = {
        "act": sent.act,
        "power": numbers(sent.power, RESULT_DIGITS),
        "nodePower": numbers(sent.node_power, RESULT_DIGITS),
        "atCap": sent.at_cap,
    }
    if (vessel := sent.vessel) is None:
        return found | {"beams": [] if sent.beam_powers is None else numbers(sent.beam_powers)}
    found["vessel"] = {
        "floors": numbers(vessel.floors),
        "depths": numbers(vessel.depths),
        "prices": numbers(vessel.prices),
        "level": numbers(vessel.level, RESULT_DIGITS),
        "wanted": numbers(vessel.wanted_level, RESULT_DIGITS),
        "cap": numbers(vessel.cap_level, RESULT_DIGITS),
    }
    return found


def _heard(heard: Hearing, links: dict[str, int]) -> dict[str, Any]:
    def spectrum(values: Spectrum | None) -> list[Any] | None:
        return values and [numbers(part) for part in values]

    return {
        "state": heard.state,
        "paths": [[links[p.source], numbers(p.strength), int(p.cancelled)] for p in heard.paths],
        "unlisted": [heard.unlisted[0], numbers(heard.unlisted[1])],
        "channel": spectrum(heard.channel),
        "omega": spectrum(heard.interference),
    }
