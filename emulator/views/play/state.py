"""All that the page may ask for, and the scenario that it stands for.

The page never sends scenario tables, so it has no key with which to name a file or a plug-in.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from channels.errors import InputError, listing, suggest
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.overrides import with_overrides
from scenarios.scenario import Recipe, Scenario, build
from scenarios.schema.base import Decibels, Name, Table, TargetBits

MOST_LINKS, MOST_ANTENNAS, MOST_PILOTS, MOST_ROUNDS = 24, 16, 1024, 100
PATH_LOSS_EXPONENT = 3.0

Antennas = Annotated[int, Field(ge=1, le=MOST_ANTENNAS)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]


def _check_seed(text: str) -> str:
    if not (text.isascii() and text.isdecimal() and len(text) < 20):
        raise ValueError(f"{text[:20]!r} is no seed. Use a whole number, such as 1")
    return text


class NodeState(Table):
    """A node on the map. The cap is in dBm if the scenario's powers are watts."""

    name: Name
    x: Metres
    y: Metres
    antennas: Antennas
    cap_db: Decibels | None
    order: Annotated[list[Name], Field(max_length=MOST_LINKS)] | None


class LinkState(Table):
    """A data link."""

    name: Name
    tx: Name
    rx: Name
    target_bits: TargetBits
    weight: float
    streams: int | None


class Side(Table):
    """One of the two runs. An `exact` one has noise-free CSI, whatever the pilots."""

    protocol: Name
    exact: bool = False


class State(Table):
    """Where every control stands."""

    start: Name
    """The preset or scenario whose other keys apply."""
    nodes: Annotated[list[NodeState], Field(max_length=2 * MOST_LINKS)]
    links: Annotated[list[LinkState], Field(max_length=MOST_LINKS)]
    sides: Annotated[list[Side], Field(min_length=2, max_length=2)]
    objective: Literal["power", "sum-rate", "proportional-fair"]
    placed: bool
    """Whether the positions set the channel."""
    cross_gain_db: Decibels
    rician_k_db: Decibels | None
    pilots: Annotated[int, Field(ge=1, le=MOST_PILOTS)] | None
    speed_kmh: float
    rounds: Annotated[float, Field(le=MOST_ROUNDS)]
    margin: float
    receiver: Literal["ideal", "estimated"]
    seed: Annotated[str, AfterValidator(_check_seed)]
    """As text, since a browser would round a long number."""


@dataclass(frozen=True, eq=False)
class Start:
    """A scenario that the page can open. Only its `state` and its words go to the page."""

    title: str
    lesson: str
    state: State
    tables: Mapping[str, Any]
    """The keys that no control sets."""
    in_watts: bool = False
    placing_db: float = 0.0
    """The gain at 100 m that keeps the typical link as it was, once positions set the channel."""
    plugins: tuple[Any, ...] = ()
    protocols: Mapping[str, type[Protocol]] = field(
        default_factory=lambda: {protocol.name: protocol for protocol in PROTOCOLS}
    )


def scenario_of(start: Start, state: State, side: Side) -> Scenario:
    """Return the scenario that one side runs, built from the tables that a saved file holds."""
    if side.protocol not in start.protocols:
        hint = suggest(side.protocol, start.protocols)
        raise InputError(f"There is no protocol {side.protocol!r}. {hint}")
    pilots = None if side.exact else state.pilots
    changes = {
        "seed": int(state.seed),
        "trials": 1,
        **_network(start, state),
        **_gains(start, state),
        "channel.rician_k_db": state.rician_k_db,
        "objective.kind": state.objective,
        "scoring.receiver": state.receiver,
        "training.protocol": side.protocol,
        "training.rounds": state.rounds,
        "training.margin": state.margin,
        "estimation.model": "exact" if pilots is None else "pilot",
        "radio.speed_kmh": state.speed_kmh,
        # Even exact CSI is charged the air time of its pilots.
        **({} if state.pilots is None else {"estimation.pilot_length": state.pilots}),
    }
    tables = with_overrides(start.tables, changes)
    return build(Recipe("play", tables, Path(), plugins=start.plugins))


def _network(start: Start, state: State) -> dict[str, Any]:
    def given(keys: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if value is not None}

    cap = "max_power_dbm" if start.in_watts else "max_power_db"
    nodes = {
        n.name: given({"position": [n.x, n.y], "antennas": n.antennas, cap: n.cap_db})
        | given({"order": n.order})
        for n in state.nodes
    }
    links = {link.name: given(link.model_dump(exclude={"name"})) for link in state.links}
    if len(nodes) < len(state.nodes) or len(links) < len(state.links):
        raise InputError("Two nodes or two links have the same name. Rename one.")
    if not links:
        raise InputError("There is no link. Add one.")
    senders = {link.tx for link in state.links}
    free = [node.name for node in state.nodes if node.name in senders and node.cap_db is None]
    if free and state.objective != "power":
        raise InputError(
            f"A rate has no limit without a power cap. Set one for {listing(free, 6)}."
        )
    events = [
        event
        for event in start.tables.get("events", ())
        if event.get("link") in links or event.get("node") in nodes
    ]
    return {"nodes": nodes, "links": links, "events": events or None}


def _gains(start: Start, state: State) -> dict[str, Any]:
    channel, names = start.tables.get("channel", {}), {node.name for node in state.nodes}
    if state.placed and not start.state.placed:
        return {
            "channel.path_loss_exponent": PATH_LOSS_EXPONENT,
            "channel.gains_db": None,
            "channel.coupled": None,
            "channel.direct_gain_db": channel.get("direct_gain_db", 0.0) + start.placing_db,
            "channel.cross_gain_db": state.cross_gain_db + start.placing_db,
        }
    new = {link.name for link in state.links} - {link.name for link in start.state.links}
    if new and channel.get("gains_db") and not state.placed:
        raise InputError(
            f"The scenario lists no gains for {listing(sorted(new), 6)}. Let the positions set the "
            "channel, or remove what you added."
        )
    listed = {
        rx: {tx: gain for tx, gain in row.items() if tx in names}
        for rx, row in channel.get("gains_db", {}).items()
        if rx in names
    }
    return {"channel.gains_db": listed or None, "channel.cross_gain_db": state.cross_gain_db}
