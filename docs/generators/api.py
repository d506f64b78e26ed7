"""The public API, from the modules' `__all__` and the docstrings."""

import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import emulator
from docs.generators.markup import attribute_docstrings, directive, prose
from emulator import duality, plots, toolkit
from emulator.solvers.evidence.certificate import Certificate
from nodes.estimators import ChannelSamples, InterferenceSamples
from nodes.protocols.interface import Agreed
from nodes.signalling.blocks import Block

MODULES = (emulator, plots, toolkit, duality)
HANDED_OVER = (Certificate, ChannelSamples, InterferenceSamples, Agreed, Block)
"""Classes that a user gets instances of, but never imports."""
NOT_BUILT_BY_USERS = ("Comparison", "LinkView", "NodeInfo", "Replay", "Result", "Scenario")
NOT_BUILT_BY_USERS += ("Solution", "Streams", *(kind.__name__ for kind in HANDED_OVER))
INTERNAL = {
    "Feedback": ("width",),
    "Pilots": ("width",),
    "Scenario": ("in_watts", "stream", "check_trial"),
    "Signalling": ("load",),
    "Solution": ("from_dataset",),
}
"""Members with a docstring that are not public all the same."""


class Entry(NamedTuple):
    """A public name: what it is, how it is called, and what it says of itself."""

    kind: str
    name: str
    signature: str
    docstring: str
    members: tuple["Entry", ...] = ()


def entries(module: Any) -> list[Entry]:
    """Return the public names of a module, less the modules among them."""
    found = ((name, getattr(module, name)) for name in sorted(module.__all__, key=str.lower))
    return [_entry(name, thing) for name, thing in found if not inspect.ismodule(thing)]


def reference() -> str:
    """Return a section for each public module."""
    parts = []
    for module in MODULES:
        parts += [f"## `{module.__name__}`", prose(module.__doc__)]
        parts += [_written(entry, {"module": module.__name__}) for entry in entries(module)]
    parts += ["## Objects that you are handed", "Their members are public. Their names are not."]
    parts += [_written(_entry(kind.__name__, kind)) for kind in HANDED_OVER]
    return "\n\n".join(parts)


def _entry(name: str, thing: Any) -> Entry:
    docstring = thing.__doc__ or ""
    if not inspect.isclass(thing):
        return Entry("function", name, _signature(thing), docstring)
    if issubclass(thing, Exception):
        return Entry("exception", name, "", docstring)
    signature = "" if name in NOT_BUILT_BY_USERS else _signature(thing)
    members = {member.name: member for member in _members(thing)}
    public = (member for key, member in members.items() if key not in INTERNAL.get(name, ()))
    return Entry("class", name, signature, docstring, tuple(public))


def _members(kind: type) -> Iterator[Entry]:
    for base in reversed(kind.__mro__):
        if base.__module__ == "builtins":
            continue
        for name, docstring in attribute_docstrings(base).items():
            yield Entry("attribute", name, "", docstring)
        for name, member in vars(base).items():
            if name.startswith("_"):
                continue
            if isinstance(member, property):
                yield Entry("attribute", name, "", member.__doc__ or "")
            elif inspect.isfunction(member) or isinstance(member, classmethod):
                method = getattr(base, name)
                yield Entry("method", name, _signature(method), method.__doc__ or "")


def _signature(function: Any) -> str:
    """Return the parameters and their defaults. The docstrings say more than the types would."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def _written(entry: Entry, options: dict[str, str] | None = None) -> str:
    body = "\n\n".join([prose(entry.docstring), *map(_written, entry.members)])
    return directive(f"py:{entry.kind}", entry.name + entry.signature, body, options)
