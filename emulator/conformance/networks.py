"""The small networks that a protocol is tried on. Every node has a cap unless a case lifts it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from channels.linalg import Complex
from channels.network import Pair

TRIALS = 5
"""More than any node has antennas, so that a mistaken axis cannot pass for the trials."""


class Case(NamedTuple):
    """A scenario, less its objective, CSI model and protocol."""

    words: str
    tables: Mapping[str, Any]
    channels: Mapping[Pair, Complex] | None = None

    def changed(self, words: str, **tables: Any) -> "Case":
        """Return this case with other tables."""
        return Case(words, {**self.tables, **tables}, self.channels)

    def with_keys(self, words: str, table: str, names: str, **keys: Any) -> "Case":
        """Return this case with keys set on the nodes or links whose names start with `names`."""
        rows = {
            name: row | keys if name.startswith(names) else row
            for name, row in self.tables[table].items()
        }
        return self.changed(words, **{table: rows})

    def reversed(self) -> "Case":
        """Return this case with its nodes and links listed backwards."""
        tables = {key: dict(reversed(self.tables[key].items())) for key in ("nodes", "links")}
        return self.changed(self.words, **tables)


def _case(words: str, antennas: Mapping[str, int], ends: list[str]) -> Case:
    nodes = {name: {"antennas": count, "max_power": 100.0} for name, count in antennas.items()}
    links = {
        f"l{number}": {"tx": pair[:2], "rx": pair[-2:], "target_bits": 1.5}
        for number, pair in enumerate(ends, start=1)
    }
    return Case(words, {"seed": 1, "trials": TRIALS, "nodes": nodes, "links": links})


PAIRS = _case(
    "three 2×2 pairs",
    dict.fromkeys(("T1", "T2", "T3", "R1", "R2", "R3"), 2),
    ["T1 R1", "T2 R2", "T3 R3"],
)
CROSSED = _case(
    "2×2 nodes with two links each",
    dict.fromkeys(("T1", "T2", "R1", "R2"), 2),
    ["T1 R1", "T1 R2", "T2 R1", "T2 R2"],
)
TIGHT = CROSSED.with_keys("nodes with two links and tight caps", "nodes", "", max_power=0.2)
WEAK_RECEIVERS = CROSSED.with_keys("receivers with tight caps", "nodes", "R", max_power=0.2)
RAGGED = _case(
    "nodes of 1 to 4 antennas, with one or two links",
    {"T1": 4, "T2": 1, "T3": 2, "R1": 2, "R2": 3, "R3": 1},
    ["T1 R1", "T1 R2", "T2 R2", "T3 R3"],
).with_keys("nodes of 1 to 4 antennas, with one or two links", "links", "l2", weight=2.5)
ORDERED = RAGGED.with_keys("", "nodes", "T1", order=["l1", "l2"]).with_keys(
    "nodes of 1 to 4 antennas, with DPC and SIC", "nodes", "R2", order=["l2", "l3"]
)
ONE_STREAM = RAGGED.with_keys("links limited to one stream", "links", "l", streams=1)
UNCAPPED = PAIRS.with_keys("receivers with no cap", "nodes", "R", max_power=None)
SUBBANDS = CROSSED.changed("three subbands", band={"subbands": 3, "profile": "independent"})
EVENTS = PAIRS.changed(
    "links that join and leave, and nodes that miss a turn or fail",
    events=[
        {"round": 1.5, "kind": "join", "link": "l3"},
        {"round": 1, "kind": "miss", "node": "R1"},
        {"round": 2.5, "kind": "leave", "link": "l2"},
        {"round": 3, "kind": "fail", "node": "R3"},
    ],
)
WARM = PAIRS.changed(
    "warm blocks, with nodes that take turns",
    training={"rounds": 1.5, "blocks": 2, "start": "warm", "schedule": "round-robin"},
)


def zero_channels() -> Case:
    """Return pairs in which l1 is dead in one trial, all is in another, and no pair interferes in
    a third."""
    random = np.random.default_rng(1)
    channels = {}
    for rx, tx in np.ndindex(3, 3):
        channel = random.normal(size=(TRIALS, 2, 2, 2)) @ np.array([1, 1j])
        channel[0] *= (rx, tx) != (0, 0)
        channel[1] = 0
        channel[2] *= rx == tx
        channels[f"R{rx + 1}", f"T{tx + 1}"] = channel
    return Case("pairs with some or all channels zero", PAIRS.tables, channels)
