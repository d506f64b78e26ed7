"""The record of where a result came from, which every saved file carries."""

import hashlib
import json
from typing import TYPE_CHECKING, Any

import numpy as np

from channels.errors import InputError
from channels.propagation.fading import Recorded
from emulator.versions import PROGRAM, versions

if TYPE_CHECKING:
    from scenarios.scenario import Scenario

FORMAT_VERSION = 2


def provenance(scenario: "Scenario | None", kind: str) -> dict[str, Any]:
    """Return the attributes of a result of this kind: "run", "solve", "sweep" or "compare".

    Each is a number or a text. `versions` and `facts` are JSON, and `warnings` has one a line.
    """
    record: dict[str, Any] = {
        "program": PROGRAM,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "versions": json.dumps(versions()),
    }
    if scenario is not None:
        record |= {
            "scenario_name": scenario.name,
            "scenario": scenario.to_toml(),
            "seed": scenario.settings.seed,
            "noise_power": scenario.noise_power,
            "in_watts": int(scenario.in_watts),
            "objective": scenario.settings.objective.kind,
            "receiver": scenario.settings.scoring.receiver,
            "subbands": scenario.band.subbands,
            "facts": json.dumps({name: float(value) for name, value in scenario.facts.items()}),
            "warnings": "\n".join(scenario.warnings),
        }
        if scenario.band.bandwidth_hz:
            record["bandwidth_mhz"] = scenario.band.bandwidth_hz / 1e6
        if isinstance(scenario.source, Recorded):
            record["channels_sha256"] = channel_digest(scenario.source)
    # A path that is not valid Unicode would otherwise make the result impossible to save.
    return {
        name: value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
        for name, value in record.items()
    }


def channel_digest(source: Recorded) -> str:
    """Return the SHA-256 of recorded channels, which does not depend on their file's format."""
    digest = hashlib.sha256()
    for pair, array in sorted(source.arrays.items()):
        digest.update(json.dumps([pair, array.shape]).encode())
        digest.update(np.ascontiguousarray(array, dtype="<c16").data)
    return digest.hexdigest()


def check_readable(record: dict[str, Any], place: object) -> None:
    """Refuse a stored record that is not ours, or that only a later release can read."""
    version = record.get("format_version")
    if str(record.get("program")) != PROGRAM or not isinstance(version, int):
        raise InputError(f"{place}: it was not written by bmac. Give a result that bmac saved.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{place}: it has format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade {PROGRAM}."
        )
