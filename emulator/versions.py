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
def source_digest() -> str:
    """Return a digest of this package's source, whatever its place and its line endings."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    paths = (path for package in PACKAGES for path in (root / package).rglob("*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        # Editors and file managers leave copies under names that cannot be imported.
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):
            with suppress(OSError):
                source = (root / name).read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{name} {len(source)} ".encode() + source)
    return digest.hexdigest()


@cache
def code_digest() -> str:
    """Return a digest of this package's source and of the versions of what it runs on."""
    return hashlib.sha256(json.dumps([versions(), source_digest()]).encode()).hexdigest()
