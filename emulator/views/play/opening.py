"""From a scenario to the page's controls: the presets, and a user's own."""

import math
import statistics
from dataclasses import replace
from pathlib import Path
from typing import Any

from channels.deployment.borders import sector_markers
from channels.deployment.placed_fading import PlacedFading
from channels.errors import InputError
from channels.network import Network
from channels.propagation.fading import Recorded
from channels.propagation.geometry import path_gain_db
from emulator.engine.aims import scenario_objective
from emulator.engine.plan import prepare
from emulator.views.play import state as limits
from emulator.views.play.answer import check_work
from emulator.views.play.state import Side, Start, State, scenario_of
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.loader import load_scenario
from scenarios.overrides import with_overrides
from scenarios.scenario import Scenario
from scenarios.schema.settings import validated
from scenarios.schema.sited.base import Sited

OWN = "own"
PRESETS = {
    "selfish": ("Selfish fails", Side(protocol="iwf"), Side(protocol="prd")),
    "cap": ("A power cap", Side(protocol="iwf"), Side(protocol="prd")),
    "pilots": ("Too few pilots", Side(protocol="prd"), Side(protocol="prd", exact=True)),
    "swing": ("PRD swings", Side(protocol="prd"), Side(protocol="prd-steady")),
    "rate": ("Sum rate", Side(protocol="wmmse"), Side(protocol="polite-rate")),
}
"""The title and the two sides of each file in `presets`, whose description is its lesson."""
COLUMN_M, LINK_M = 170.0, 100.0
INSTEAD = "`bmac report` replays it as it is."


def starts(own: Scenario | None = None, plugins: tuple[Any, ...] = ()) -> dict[str, Start]:
    """Return all that the page can open, by key. It opens the first."""
    found = {} if own is None else {OWN: opened(own)}
    for key, (title, *sides) in PRESETS.items():
        preset = load_scenario(Path(__file__).with_name("presets") / f"{key}.toml", plugins=plugins)
        found[key] = replace(opened(preset, key, sides), title=title)
    return found


def opened(scenario: Scenario, key: str = OWN, sides: list[Side] | None = None) -> Start:
    """Return the start whose first side runs trial 0 of a scenario, or say why there is none."""
    try:
        _check_playable(scenario)
        start = _start(scenario, key, sides)
        check_work(prepare(scenario_of(start, start.state, start.state.sides[0])))
    except InputError as error:
        raise InputError(f"`bmac play` cannot open {scenario.name}: {error}") from None
    return start


def _check_playable(scenario: Scenario) -> None:
    network, settings = scenario.network, scenario.settings
    if isinstance(scenario.source, Recorded):
        raise InputError(
            f"its channels are given, so they could not follow a node that moves. {INSTEAD}"
        )
    pilots = settings.estimation.pilot_length * (settings.estimation.model == "pilot")
    for size, most, what in (
        (len(network.links), limits.MOST_LINKS, "links"),
        (max(n.antennas for n in network.nodes.values()), limits.MOST_ANTENNAS, "antennas a node"),
        (settings.training.rounds, limits.MOST_ROUNDS, "rounds"),
        (pilots, limits.MOST_PILOTS, "pilots"),
    ):
        if size > most:
            raise InputError(
                f"it has {size:,g} {what}, and the page takes at most {most:,}. Make it smaller, "
                "or use `bmac run`."
            )
    if isinstance(scenario.source, PlacedFading):
        raise InputError(
            "its deployment steers the line of sight or drops new users in each trial, which a "
            f"list of nodes cannot hold. {INSTEAD}"
        )


def _start(scenario: Scenario, key: str, sides: list[Side] | None) -> Start:
    settings, network, own = scenario.settings, _on_a_map(scenario), prepare(scenario)
    channel, estimation = settings.channel, settings.estimation
    rival = next(name for name in scenario_objective(scenario).rivals if name != own.protocol.name)
    unit_db = 30 * scenario.in_watts
    controls = {
        "start": key,
        "nodes": [
            dict(zip("xy", map(float, node.position or ()), strict=True))
            | {"name": name, "antennas": node.antennas, "order": node.order and list(node.order)}
            | {"cap_db": None if math.isinf(node.max_power) else _db(node.max_power, unit_db)}
            for name, node in network.nodes.items()
        ],
        "links": [{"name": name, **vars(link)} for name, link in network.links.items()],
        "sides": sides or [Side(protocol=own.protocol.name), Side(protocol=rival)],
        "objective": settings.objective.kind,
        "placed": channel.path_loss_exponent is not None,
        "cross_gain_db": channel.cross_gain_db,
        "rician_k_db": channel.rician_k_db,
        "pilots": None if own.exact else estimation.pilot_length,
        "speed_kmh": settings.radio.speed_kmh,
        "rounds": settings.training.rounds,
        "margin": settings.training.margin,
        "receiver": settings.scoring.receiver,
        "seed": str(settings.seed),
    }
    plugins = tuple(scenario.recipe.plugins)
    rules = [*PROTOCOLS, *(p for p in plugins if issubclass(p, Protocol)), own.protocol]
    placing_db = statistics.median(
        _db(network.gains[link.pair], -channel.direct_gain_db)
        - path_gain_db(network, link.pair, limits.PATH_LOSS_EXPONENT)
        for link in network.links.values()
    )
    return Start(
        scenario.name,
        settings.description,
        validated(State, controls),
        _other_keys(scenario),
        scenario.in_watts,
        round(placing_db, 1),
        plugins,
        {rule.name: rule for rule in rules},
    )


def _db(ratio: float, offset: float = 0.0) -> float:
    return round(10 * math.log10(ratio) + offset, 13)


def _other_keys(scenario: Scenario) -> dict[str, Any]:
    """Return the tables besides the network, with what its topology implied written out."""
    settings, network, channel = scenario.settings, scenario.network, scenario.settings.channel
    gone = {"description", "topology", "nodes", "links", "sweep"}
    tables = settings.model_dump(exclude=gone, exclude_unset=True, exclude_none=True)
    changes: dict[str, Any] = {}
    if isinstance(settings.topology, Sited):
        hertz = scenario.band.bandwidth_hz
        changes["channel.noise_dbm"] = _db(scenario.noise_power, 30)
        changes["band.bandwidth_mhz"] = hertz and hertz / 1e6
    if settings.topology is not None and channel.path_loss_exponent is None:
        links = {link.pair for link in network.links.values()}
        gains_db: dict[str, dict[str, float]] = {}
        for (rx, tx), gain in network.gains.items():
            offset = channel.direct_gain_db if (rx, tx) in links else channel.cross_gain_db
            gains_db.setdefault(rx, {})[tx] = _db(gain, -offset)
        partial = len(network.gains) < len(network.receivers) * len(network.transmitters)
        if partial or any(gain for row in gains_db.values() for gain in row.values()):
            changes |= {"channel.gains_db": gains_db, "channel.coupled": "listed"}
    return with_overrides(tables, changes)


def _on_a_map(scenario: Scenario) -> Network:
    """If a node has no position, put the transmitters on the left and the receivers opposite."""
    network = scenario.network
    places = {name: node.position for name, node in network.nodes.items()}
    places |= sector_markers(scenario.deployment)
    if not all(places.values()):
        for names, east in ((network.transmitters, -LINK_M / 2), (network.receivers, LINK_M / 2)):
            pitch = min(LINK_M / 2, COLUMN_M / len(names))
            for index, name in enumerate(names):
                places[name] = (east, round(pitch * ((len(names) - 1) / 2 - index), 1))
    nodes = {name: replace(node, position=places[name]) for name, node in network.nodes.items()}
    return replace(network, nodes=nodes)
