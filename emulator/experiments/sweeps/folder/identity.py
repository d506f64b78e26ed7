"""Whether a folder holds the same sweep as the one asked for.

Settings are compared key by key, not by a digest. So a key that a later release adds to the
schema makes no difference while it has its default, and a refusal can name the key.
"""

import hashlib
import inspect
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from channels.errors import PACKAGES
from channels.propagation.fading import Recorded
from emulator.engine.plan import Plan
from emulator.experiments.sweeps.folder.manifest import Manifest
from emulator.experiments.sweeps.grid import label
from emulator.results.provenance import channel_digest
from scenarios.schema.settings import Settings

FREE = ("description", "trials", "sweep", "channel.file", "topology.file")
"""Keys that may change. A file counts by its contents, so it may move."""
NODE = r'(?:[^.]+|"(?:[^"\\]|\\.)*")'
OTHER_FILES = re.compile(rf"channel(?:\.pairs\.{NODE}\.{NODE})?(?:\.imaginary|\.delays)?\.file")
"""The other keys that name channel files, which may move too."""
THRESHOLD = "topology.coupling_threshold_db"
"""Format 1 recorded its default, -20. Left to the network's size, it may keep the same pairs."""
CORRECTED = {
    (THRESHOLD, -20, None): ", and the first is no longer the default",
    ("tdd.forward", "downlink", "uplink"): ", and the first is no longer an uplink's default",
}
"""Why the same inputs may now mean another sweep."""
GAINS = "channel.long_term_gains"
"""Format 1 lacks this key, and did what "file" does."""
DIGESTED = {
    "network": "other nodes, links or gains",
    "channels": "other channels",
    "plugins": "another version of a plug-in",
}


def flat_settings(settings: Settings, *, defaults: bool = True) -> dict[str, Any]:
    """Return the settings that decide a trial, by dotted key."""
    return dict(_leaves(settings.model_dump(exclude_none=True, exclude_defaults=not defaults), ""))


def digests(plan: Plan) -> dict[str, str]:
    """Return digests of what decides a trial without being a setting. Never change their recipe."""
    scenario = plan.scenario
    network, found = scenario.network, {}
    # Rounding keeps the last bit of another machine's logarithms from making a new sweep.
    parts: list[Any] = [
        [[name, k.tx, k.rx, f"{k.target_bits:.7e}"] for name, k in network.links.items()],
        sorted(
            [name, n.antennas, f"{n.max_power:.7e}", n.order] for name, n in network.nodes.items()
        ),
    ]
    if isinstance(scenario.source, Recorded):
        found["channels"] = channel_digest(scenario.source)
    else:
        parts.append(sorted([*pair, f"{gain:.7e}"] for pair, gain in network.gains.items()))
    found["network"] = hashlib.sha256(json.dumps(parts).encode()).hexdigest()
    if own := [_source(part) for p in (plan.protocol, *plan.estimators) for part in _users(p)]:
        found["plugins"] = hashlib.sha256(json.dumps(own).encode()).hexdigest()
    return found


def difference(stored: Manifest, asked: Manifest, first: Settings) -> str | None:
    """Say how two sweeps differ, if they do. `first` is the first point of the one asked for."""
    if list(stored.values.items()) != list(asked.values.items()):
        grid = "; ".join(f"{key} = {label(values)}" for key, values in stored.values.items())
        return f"its grid is {grid[:300] or 'empty'}"
    for key in [*stored.settings, *flat_settings(first, defaults=False)]:
        there, here = (manifest.settings.get(key) for manifest in (stored, asked))
        if (key, there, here) == (GAINS, None, "file"):
            continue
        if there != here and (key != THRESHOLD or here is not None or _recoupled(stored, asked)):
            why = CORRECTED.get((key, there, here), "")
            why += f" (--set {key}={_shown(there)} keeps it)" * bool(why)
            return f"{key} is {_shown(there)} there and {_shown(here)} here{why}"
    for old, new in zip(stored.points, asked.points, strict=True):
        for name in [*old.digests, *new.digests]:
            if old.digests.get(name) != new.digests.get(name):
                return f"it was run with {DIGESTED.get(name, name)}"
    return None


def _recoupled(stored: Manifest, asked: Manifest) -> bool:
    pairs = zip(stored.points, asked.points, strict=True)
    return any(old.digests.get("network") != new.digests.get("network") for old, new in pairs)


def _users(plugin: type) -> list[type]:
    """Return the classes behind a protocol or estimator that are the user's own."""
    library = (*PACKAGES, "builtins", "abc", "typing")
    return [part for part in plugin.__mro__ if part.__module__.partition(".")[0] not in library]


def _source(plugin: type) -> list[str]:
    """Return the lines of a class's methods, less blank and comment lines, if Python has them.

    A change to anything else that the class uses is left to `recheck` to find.
    """
    lines: list[str] = []
    for name, member in sorted(vars(plugin).items()):
        # Python adds functions of its own, which differ between its versions.
        if not name.startswith("__") or name in ("__init__", "__call__"):
            with suppress(OSError, TypeError, SyntaxError):
                lines += map(str.strip, inspect.getsource(member).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _shown(value: Any) -> str:
    return "not set" if value is None else label(value)


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if key in FREE or OTHER_FILES.fullmatch(key):
        return
    if not isinstance(value, dict | list | tuple):
        yield key, value
        return
    for name, item in value.items() if isinstance(value, dict) else enumerate(value):
        part = json.dumps(name, ensure_ascii=False) if "." in str(name) else str(name)
        yield from _leaves(item, f"{key}.{part}" if key else part)
