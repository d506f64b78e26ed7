"""Checking that a cluster's scheduler and workers run the same code as this machine."""

import platform
from collections.abc import Callable, Collection
from typing import Any

from channels.errors import InputError, listing
from emulator.versions import PROGRAM, source_digest, versions

REMEDY = "Install the same copy on every machine, and restart {}."


def _reporter() -> Callable[..., dict[str, str]]:
    """Return a function that travels by value, and so runs where this package is missing."""

    def report(dask_worker: Any = None) -> dict[str, str]:
        found = {"name": str(getattr(dask_worker, "name", ""))}
        try:
            import emulator.versions as theirs

            found["release"] = theirs.versions()[theirs.PROGRAM]
            # Release 0.1.0 has no digest.
            found["source"] = getattr(theirs, "source_digest", str)()
        except Exception as error:
            found["error"] = f"{type(error).__name__}: {error}"
        return found

    return report


def check_scheduler(client: Any, address: str) -> None:
    """Refuse a scheduler that could not unpack our tasks, or would unpack other code."""
    who = f"the scheduler at {address}"
    _check_python(who, client.get_versions()["scheduler"])
    if fault := _fault(client.run_on_scheduler(_reporter())):
        raise InputError(f"scheduler: {who} {fault}. {REMEDY.format('it')}")


def check_members(client: Any, addresses: Collection[str]) -> set[str]:
    """Refuse workers with other code. Return those that answered, which the lost ones do not."""
    if not addresses:
        return set()
    for address, software in client.get_versions()["workers"].items():
        _check_python(f"the worker at {address}", software)
    reports = client.run(_reporter(), workers=list(addresses), on_error="ignore")
    faults = {address: _fault(report) for address, report in sorted(reports.items())}
    if wrong := [address for address, fault in faults.items() if fault]:
        first, name = wrong[0], reports[wrong[0]]["name"]
        named = "" if name in ("", first) else f" {name!r}"
        others = f" Also unfit: {listing(wrong[1:], most=6)}." if wrong[1:] else ""
        raise InputError(
            f"scheduler: the worker{named} at {first} {faults[first]}.{others} "
            + REMEDY.format("the workers")
        )
    return set(reports)


def guarded(function: Callable[..., bytes]) -> Callable[..., bytes | None]:
    """Return a task that gives None on a worker with other code, such as one that just joined."""
    report, ours, home = _reporter(), source_digest(), (function.__module__, function.__name__)

    def task(*arguments: Any) -> bytes | None:
        from importlib import import_module

        if report().get("source") != ours:
            return None
        return getattr(import_module(home[0]), home[1])(*arguments)

    return task


def _check_python(who: str, software: dict[str, Any]) -> None:
    """Code that is sent by value is bytecode, which only the same Python can run."""
    theirs = software.get("packages", {}).get("python")
    ours = platform.python_version_tuple()[:2]
    if theirs and tuple(theirs.split(".")[:2]) != ours:
        raise InputError(
            f"scheduler: {who} has Python {'.'.join(theirs.split('.')[:2])}, and this machine has "
            f"{'.'.join(ours)}. Use the same on every machine."
        )


def _fault(report: dict[str, str]) -> str | None:
    if "error" in report:
        return f"cannot import {PROGRAM} ({report['error']})"
    if report["source"] == source_digest():
        return None
    return (
        f"runs other source code than this machine: it has {PROGRAM} {report['release']} with "
        f"digest {report['source'][:12] or 'unknown'}, and this machine has "
        f"{versions()[PROGRAM]} with {source_digest()[:12]}"
    )
