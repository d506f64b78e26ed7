"""Finding the protocols and estimators that a scenario names.

A name is only ever looked up: among the built-in classes, those that the user handed over, and the
entry points of installed packages. It is never taken for a path or a module.
"""

from collections.abc import Sequence
from importlib import metadata
from typing import Any, TypeVar

from channels.errors import InputError, listing, suggest
from nodes.estimators import (
    CHANNEL_ESTIMATORS,
    COVARIANCE_ESTIMATORS,
    ChannelEstimator,
    CovarianceEstimator,
)
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from nodes.signalling.declaration import Signalling

Plugin = TypeVar("Plugin")
GROUPS: dict[type, str] = {
    Protocol: "bmac_emulator.protocols",
    ChannelEstimator: "bmac_emulator.channel_estimators",
    CovarianceEstimator: "bmac_emulator.covariance_estimators",
}
"""The entry-point group of each kind."""
KINDS = tuple(GROUPS)
BUILT_IN: tuple[Any, ...] = (*PROTOCOLS, *CHANNEL_ESTIMATORS, *COVARIANCE_ESTIMATORS)
LONGEST_NAME = 200


def find_plugin(kind: type[Plugin], key: str, name: str, plugins: Sequence[Any]) -> type[Plugin]:
    """Return the class of this kind that a scenario's key names. Of two alike, the later wins.

    >>> find_plugin(Protocol, "training.protocol", "IWF", []).name
    'iwf'
    """
    known: dict[str, Any] = {
        plugin.name.lower(): plugin
        for plugin in (*BUILT_IN, *plugins)
        if check_plugin(plugin) is kind
    }
    if name.lower() in known:
        return known[name.lower()]
    installed = metadata.entry_points(group=GROUPS[kind])
    if matches := [entry for entry in installed if entry.name.lower() == name.lower()]:
        return _loaded(kind, key, matches)
    raise InputError(
        f"{key}: there is no {name!r}. {suggest(name, [*known, *sorted(installed.names)])} "
        "To use your own, load its file with --plugin FILE.py, or pass its class in Python."
    )


def check_plugin(plugin: Any) -> type:
    """Refuse what cannot serve as a protocol or an estimator, and return which of them it is."""
    if not isinstance(plugin, type) or not issubclass(plugin, KINDS) or plugin in KINDS:
        hint = "the class itself, not an instance" if isinstance(plugin, KINDS) else "a subclass"
        raise InputError(
            f"{repr(plugin)[:100]} is not a protocol or an estimator. For a protocol, subclass "
            f"emulator.Protocol, and give {hint}."
        )
    kind = next(kind for kind in KINDS if issubclass(plugin, kind))
    if plugin in BUILT_IN:
        return kind
    place, name = f"The class {plugin.__name__}", vars(plugin).get("name")
    if not isinstance(name, str):
        raise InputError(f'{place} needs a name of its own. Add a line such as name = "mine".')
    fits = 0 < len(name) <= LONGEST_NAME and name.isprintable()
    if not fits or "," in name or name != name.strip():
        raise InputError(
            f"{place} cannot be named {name[:LONGEST_NAME]!r}. Use 1 to {LONGEST_NAME} printable "
            "characters, with no comma and no space at either end."
        )
    if any(issubclass(other, kind) and other.name == name.lower() for other in BUILT_IN):
        raise InputError(f"{place} takes the built-in name {name!r}. Give it another.")
    if issubclass(plugin, Protocol) and not isinstance(plugin.signalling, Signalling):
        raise InputError(
            f"{place} has a `signalling` that is no Signalling. Write one such as "
            "Signalling(forward=[Pilots()], reverse=[Pilots(), Feedback()])."
        )
    method = "step" if kind is Protocol else "estimate"
    if getattr(plugin, method) is getattr(kind, method):
        raise InputError(f"{place} has no `{method}` method. Add one.")
    return kind


def _loaded(kind: type, key: str, matches: list[metadata.EntryPoint]) -> Any:
    entry = matches[0]
    if len(targets := sorted({match.value for match in matches})) > 1:
        raise InputError(
            f"{key}: several installed packages offer {entry.name!r}: {listing(targets)}. "
            "Uninstall all but one."
        )
    place = f"{key}: the entry point {entry.name} = {entry.value!r}"
    try:
        plugin = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{place} raised {type(error).__name__}: {error}. Mend its package."
        ) from error
    if check_plugin(plugin) is not kind or plugin.name.lower() != entry.name.lower():
        raise InputError(
            f"{place} must be a {kind.__name__} whose name is {entry.name!r}. Mend its package."
        )
    return plugin
