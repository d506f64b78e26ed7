"""The names that the user gives to a file's axes, and what is to be done along each."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from channels.errors import InputError, listing, suggest
from channels.files.formats.variables import shape_text

SIDES = {"rx": "receiver", "tx": "transmitter"}
ROLES = ("trial", "subband", "rx", "rx_antenna", "rx_stacked", "tx", "tx_antenna", "tx_stacked")
"""A stacked axis runs over the antennas of all nodes on one side, node after node."""
PARTS, PLACEHOLDER = "real_imag", "?"
LIKE_PATHS = re.compile(
    r"(?i)(?<![a-z])(n|num|sub|multi)?(path|tap|ray|cluster|mpc|delay)s?(?![a-z])"
)
LIKE_PARTS = re.compile(r"(?i)(?<![a-z])(re(al)?_?im(ag)?|ri|i_?q|complex|parts?|imag)(?![a-z])")


@dataclass(frozen=True)
class Axes:
    """The names of a variable's axes, and the steps that turn them into `ROLES`.

    The steps come in this order: split, select, join real and imaginary parts, sum, merge.
    """

    names: tuple[str, ...]
    select: Mapping[str, Sequence[int]] = field(default_factory=dict)
    sum: Sequence[str] = ()
    merge: Mapping[str, Sequence[str]] = field(default_factory=dict)
    split: Mapping[str, Sequence[str]] = field(default_factory=dict)
    lengths: Mapping[str, int] = field(default_factory=dict)
    """The lengths of those parts of a split axis that the nodes do not give."""

    @cached_property
    def merged_into(self) -> dict[str, str]:
        """The axis that each part of a merge ends in."""
        return {part: name for name, parts in self.merge.items() for part in parts}

    def checked(self) -> "Axes":
        """Return itself, if its keys agree with each other."""
        if PLACEHOLDER in self.names:
            raise InputError(
                f'channel.axes: axis {self.names.index(PLACEHOLDER) + 1} is still "{PLACEHOLDER}". '
                f"Call it {', '.join(ROLES)}, {PARTS}, or a name of your own."
            )
        _once("channel.axes", self.names)
        _among("channel.split", self.split, self.names)
        spread = [part for name in self.names for part in self.split.get(name, [name])]
        _once("channel.split, with channel.axes,", spread)
        _among("channel.lengths", self.lengths, [p for ps in self.split.values() for p in ps])
        _among("channel.sum", self.sum, spread)
        _among("channel.merge", self.merged_into, spread)
        parts = [part for its in self.merge.values() for part in its]
        _once("channel.sum, with channel.merge,", [*self.sum, *parts])
        if wrong := [name for name in self.sum if name in (*ROLES, PARTS)]:
            raise InputError(
                f"channel.sum: it adds up paths, and {wrong[0]!r} has another meaning. Remove it."
            )
        if PARTS in (*parts, *self.merge):
            raise InputError(f"channel.merge: {PARTS!r} is joined by its name alone. Remove it.")
        final = [name for name in spread if name not in parts] + list(self.merge)
        _once("channel.merge, with channel.axes,", final)
        for side in SIDES:
            if f"{side}_stacked" in final and {side, f"{side}_antenna"} & set(final):
                raise InputError(
                    f"channel.axes: '{side}_stacked' stands for both {side!r} and "
                    f"'{side}_antenna'. Use it or them."
                )
        _among("channel.select", self.select, [*spread, *self.merge])
        for name, indices in self.select.items():
            if name not in (*ROLES, *self.sum, *parts) and len(indices) > 1:
                raise InputError(
                    f"channel.select.{name}: several entries need a role. "
                    + how_to_use(name, len(indices), real=False)
                )
            if len(set(indices)) != len(indices) or not indices:
                raise InputError(f"channel.select.{name}: list one or more different indices.")
        return self

    def kept(self, place: str, name: str, length: int) -> Sequence[int]:
        """Return the indices that `select` keeps along one axis."""
        for index in self.select.get(name, ()):
            if not 0 <= index < length:
                raise InputError(
                    f"{place}: channel.select.{name} is {index}, but that axis has {length} "
                    f"entries. Indices count from 0, so use 0 to {length - 1}."
                )
        return self.select.get(name, range(length))


def how_to_use(name: str, length: int, real: bool) -> str:
    """Say how to use the whole of an axis that has no role."""
    parts = f"If it holds real and imaginary parts, call it {PARTS!r}."
    paths = f'If it runs over paths, add them up with channel.sum = ["{name}"].'
    if LIKE_PATHS.search(name):
        return f"{paths} With channel.delays they give subbands."
    if length == 2 and LIKE_PARTS.search(name):
        return parts
    close = suggest(name, (*ROLES, PARTS))
    ways = [
        close * close.startswith("Did"),
        parts * (real and length == 2),
        "Call subcarriers 'subband', and draws or times 'trial'.",
        paths,
        "Join it to another axis with channel.merge.",
    ]
    if not real or length != 2:
        ways.append("Only if each entry is a whole channel, keep one with channel.select.")
    return " ".join(filter(None, ways))


def named_lengths(
    place: str,
    shape: tuple[int, ...],
    names: Sequence[str],
    from_matlab: bool,
    key: str = "channel.axes",
) -> dict[str, int]:
    """Return the length of each named axis.

    MATLAB drops, or adds, trailing axes of length 1, and its vector may be a row.
    """
    fitted = shape[1:] if from_matlab and len(names) == 1 and shape[:1] == (1,) else shape
    if from_matlab and all(length == 1 for length in fitted[len(names) :]):
        fitted = (*fitted, *[1] * len(names))[: len(names)]
    if len(fitted) != len(names):
        raise InputError(
            f"{place} is {shape_text(shape)}, which is {len(shape)} axes, but {key} gives "
            f"it {len(names)}: {listing(names) or 'none'}. Name every axis, in order."
        )
    return dict(zip(names, fitted, strict=True))


def _once(key: str, names: Sequence[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} lists {name!r} twice. Give each axis its own name and use.")


def _among(key: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            source = "channel.split" if key == "channel.lengths" else "channel.axes"
            raise InputError(f"{key}.{name}: {source} has no such axis. {suggest(name, known)}")
