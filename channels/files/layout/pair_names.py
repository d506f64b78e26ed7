"""Matching variables named H_<rx>_<tx> to pairs of nodes, so that no slip passes as silence."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import islice, product

from channels.errors import InputError, listing, suggest
from channels.files.formats.opening import normal_name
from channels.files.formats.parts import imaginary_parts
from channels.network import Network, Pair

MOST_SUGGESTED = 2_000


def pair_name(pair: Pair) -> str:
    """Return the name of a pair's variable."""
    return f"H_{pair[0]}_{pair[1]}"


def named_pairs(names: Iterable[str], network: Network, ignore: Sequence[str]) -> dict[Pair, str]:
    """Return the variable of each pair that has one, leaving out names that match `ignore`."""
    receivers = {normal_name(name): name for name in network.receivers}
    transmitters = {normal_name(name): name for name in network.transmitters}
    kept = [n for n in names if not any(fnmatchcase(normal_name(n), rule) for rule in ignore)]
    found: dict[Pair, str] = {}
    strays = []
    for real, imaginary in imaginary_parts(name for name in kept if name[:2] == "H_").items():
        own_pair = _readings(imaginary, receivers, transmitters)
        if not own_pair and _holds_pair(real, receivers, transmitters):
            raise InputError(
                f"{real} and {imaginary} look like real and imaginary parts. List each pair in "
                f'channel.pairs, with {{ variable = "{real}", imaginary = "{imaginary}" }}.'
            )
    for name in kept:
        pairs = _readings(name, receivers, transmitters)
        if len(pairs) > 1:
            raise InputError(
                f"{name} could be the channel of (rx, tx) = {pairs[0]!r} or {pairs[1]!r}. "
                "Rename the nodes without underscores."
            )
        if pairs:
            found[pairs[0]] = name
        else:
            strays.append(name)
    missing = (p for p in product(network.receivers, network.transmitters) if p not in found)
    absent = [pair_name(pair) for pair in islice(missing, MOST_SUGGESTED)]
    for name in strays:
        if turned := _readings(name, transmitters, receivers):
            raise InputError(
                f"{name} names the transmitter first. The receiver comes first, in the name and "
                f"in the axes: call it {pair_name(turned[0][::-1])}."
            )
    if not found and not any(re.match("(?i)h_.+_", name) for name in strays):
        example = pair_name(next(iter(network.links.values())).pair)
        raise InputError(
            f"it has no array named H_<rx>_<tx>, such as {example}. It holds "
            f"{listing(kept) or 'nothing'}. Name one with channel.variable and channel.axes, or "
            "one for each pair with channel.pairs; `bmac inspect` shows how."
        )
    squashed = {_squashed(name) for name in absent}
    ends = [{_squashed(name) for name in side} for side in (receivers, transmitters)]
    for name in strays:
        alike = name.casefold().startswith("h_") or _squashed(name) in squashed
        if re.match("H_.+_", name) or (absent and (alike or _ends_in_pair(name, *ends))):
            hint = f" {suggest(name, absent)}" if absent else ""
            raise InputError(
                f"{name} looks like a channel, but is not H_<rx>_<tx> for any pair of nodes.{hint} "
                f"If it is not meant to be used, add it to channel.ignore."
            )
    return found


def _readings(name: str, firsts: dict[str, str], seconds: dict[str, str]) -> list[Pair]:
    if not name.startswith("H_"):
        return []
    ends = normal_name(name)[2:]
    cuts = [(ends[: cut.start()], ends[cut.end() :]) for cut in re.finditer("_", ends)]
    return [(firsts[a], seconds[b]) for a, b in cuts if a in firsts and b in seconds]


def _holds_pair(name: str, receivers: dict[str, str], transmitters: dict[str, str]) -> bool:
    stems = (name, name.rpartition("_")[0], f"H_{name[2:].partition('_')[2]}")
    return any(_readings(stem, receivers, transmitters) for stem in stems)


def _ends_in_pair(name: str, receivers: set[str], transmitters: set[str]) -> bool:
    """Say whether a name is a pair of nodes after at most one letter, whatever its punctuation."""
    letters = _squashed(name)[:500]
    return any(
        letters[start:cut] in receivers and letters[cut:] in transmitters
        for start in (0, 1)
        for cut in range(start + 1, len(letters))
    )


def _squashed(name: str) -> str:
    return re.sub(r"[\W_]", "", normal_name(name).casefold())
