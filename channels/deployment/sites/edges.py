"""The gains that a graph's edges give."""

from collections.abc import Sequence

import numpy as np

from channels import limits
from channels.deployment.sites.records import Edge, Record, check_field, read_numbers
from channels.deployment.sparsity import Pairs
from channels.errors import InputError, listing


def edge_gains(
    edges: Sequence[Edge],
    stations: Sequence[Record],
    users: Sequence[Record],
    attribute: str,
    is_loss: bool,
    uplink: bool,
    decimal: str | None,
) -> tuple[Pairs, list[str]]:
    """Return the pairs that edges join, with at least one for each user, and any warnings.

    `attribute` holds dB: a positive loss if `is_loss`, or else a negative gain. Exactly 0 dB is
    no radio path but a placeholder, as between two radios on one mast, and couples nothing.
    An edge against the data's direction serves, by reciprocity, if there is none along it.
    """
    key = "topology.edge_loss_db" if is_loss else "topology.edge_gain_db"
    check_field((edge.record for edge in edges), attribute, key)
    station_of, user_of = ({node: i for i, node in enumerate(side)} for side in (stations, users))
    joining = [
        (edge, (user_of[user], station_of[station]), not edge.directed or along)
        for edge in edges
        for user, station, along in (
            (edge.source, edge.target, uplink),
            (edge.target, edge.source, not uplink),
        )
        if user in user_of and station in station_of
    ]
    values = read_numbers([(edge.record, attribute) for edge, *_ in joining], decimal, "dB")
    ways: dict[bool, dict[tuple[int, int], float]] = {False: {}, True: {}}
    for (edge, pair, along), value in zip(joining, values, strict=True):
        gain_db = _gain_db(edge, attribute, value, is_loss)
        if ways[along].setdefault(pair, gain_db) != gain_db:
            raise InputError(f"{edge.record.place}: it is given twice, with two gains. Keep one.")
    given = ways[False] | ways[True]
    gains = {pair: gain_db for pair, gain_db in sorted(given.items()) if gain_db}
    reached = {user for user, _ in gains}
    if alone := [str(node.name) for node, user in user_of.items() if user not in reached]:
        raise InputError(
            f"topology.users: no edge with a path loss joins {listing(alone, 8)} to a station. "
            "Add edges, or narrow topology.users."
        )
    warnings = []
    if zeros := len(given) - len(gains):
        warnings.append(
            f"Edges between a station and a user with {attribute} = 0 dB ({zeros:,} of them) "
            "are taken as placeholders, as for two radios on one mast. They carry "
            "neither data nor interference."
        )
    user, station = np.array(list(gains), np.intp).T
    return Pairs(user, station, np.array(list(gains.values()))), warnings


def _gain_db(edge: Edge, attribute: str, value: float, is_loss: bool) -> float:
    gain_db = -value if is_loss else value
    if gain_db > 0:
        sign, other = ("negative", "gain") if is_loss else ("positive", "loss")
        raise InputError(
            f"{edge.record.place}: {attribute} is {value:g} dB, which would amplify. If the file "
            f'writes losses as {sign} numbers, use topology.edge_{other}_db = "{attribute}".'
        )
    if gain_db < -limits.DECIBELS:
        raise InputError(
            f"{edge.record.place}: {attribute} is {value:g}, past the limit of "
            f"{limits.DECIBELS:g} dB. Check its unit, or remove the edge."
        )
    return gain_db
