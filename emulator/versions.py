"""Which code computes the numbers: package versions, and a digest of this package's source."""

import hashlib
import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from channels.errors import PACKAGES

PROGRAM = "bmac-emulator"
VERSIONED = (PROGRAM, "numpy", "scipy", "simpy", "numba", "networkx", "xarray")


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages behind the numbers, importing none."""
    found = {"python": platform.python_version()}
    for package in VERSIONED:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


@cache
def code_digest() -> str:
    """Return a digest of this package's source and of the versions of what it runs on."""
    digest = hashlib.sha256(json.dumps(versions()).encode())
    for package in PACKAGES:
        for path in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            with suppress(OSError):
                digest.update(path.read_bytes())
    return digest.hexdigest()
