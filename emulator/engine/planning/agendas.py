"""Sorting a scenario's events into each node's own agenda."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError, suggest
from channels.linalg import Real
from channels.network import Network
from nodes.settings import Agenda
from scenarios.schema.settings import Settings
from scenarios.schema.training import EventTable


def build_agendas(settings: Settings, network: Network) -> dict[str, Agenda]:
    """Return the agenda of every node. Both ends of a link know when it changes."""
    last = settings.training.blocks * settings.training.forward_rounds - 0.5
    about: dict[tuple[str, str], list[tuple[int, EventTable]]] = defaultdict(list)
    for number, event in sorted(enumerate(settings.events), key=lambda item: item[1].round):
        key, name = ("link", event.link) if event.link else ("node", event.node or "")
        known = network.links if event.link else network.nodes
        if name not in known:
            raise InputError(
                f"events.{number}.{key}: there is no {key} {name!r}. {suggest(name, known)}"
            )
        if event.round > last:
            raise InputError(
                f"events.{number}.round: the run ends at round {last:g}, before {event.round:g}. "
                f"Use at most {last:g}, or add rounds or blocks."
            )
        about[key, name].append((number, event))
    targets = {
        name: _targets(link.target_bits, about["link", name])
        for name, link in network.links.items()
    }
    agendas = {}
    for node, links in network.links_at.items():
        times = [(event.kind, int(2 * event.round)) for _, event in about["node", node]]
        agendas[node] = Agenda(
            {link: targets[link] for link in links},
            frozenset(index for kind, index in times if kind == "miss"),
            min((index for kind, index in times if kind == "fail"), default=None),
        )
    return agendas


def owed_targets(
    network: Network, agendas: dict[str, Agenda], rounds: int
) -> tuple[Real, NDArray[np.bool_]]:
    """Return the target in bits, and whether both ends work, each shaped (round, link).

    Nothing is owed to a link that is off, or that has lost a node.
    """
    indices = 2 * np.arange(rounds) + 1
    targets = np.zeros((rounds, len(network.links)))
    working = np.ones(targets.shape, dtype=bool)
    for column, (name, link) in enumerate(network.links.items()):
        for since, bits in agendas[link.tx].targets[name]:
            targets[indices >= since, column] = bits or 0.0
        for end in (agendas[link.tx], agendas[link.rx]):
            if end.fails_at is not None:
                working[indices >= end.fails_at, column] = False
    return targets * working, working


def _targets(
    bits: float, events: list[tuple[int, EventTable]]
) -> tuple[tuple[int, float | None], ...]:
    switches = [event.kind for _, event in events if event.kind != "target"]
    on = switches[:1] != ["join"]
    changes = [(0, bits if on else None)]
    for number, event in events:
        index = int(2 * event.round)
        if event.target_bits is not None:
            bits = event.target_bits
        elif on == (event.kind == "join"):
            raise InputError(
                f"events.{number}: link {event.link!r} cannot {event.kind} twice in a row. "
                "Remove one of the two events."
            )
        else:
            on = not on
        # A joining link's receiver starts half a round early, to sound the channel.
        since = max(index - 1, changes[-1][0]) if event.kind == "join" else index
        changes.append((since, bits if on else None))
    return tuple(changes)
