"""A sweep's folder: reading its manifest, and claiming it without harming what it holds."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from channels.errors import InputError, listing
from emulator.atomic import PARTIAL, replacing
from emulator.experiments.sweeps.folder.chunks import CHUNKS
from emulator.experiments.sweeps.folder.identity import difference
from emulator.experiments.sweeps.folder.manifest import Manifest
from emulator.results.provenance import check_readable
from scenarios.schema.settings import Settings

MANIFEST = "study.json"
LOCK = ".bmac-lock"
LITTER = (LOCK, ".DS_Store", "Thumbs.db", "desktop.ini")
"""A folder with only these counts as empty."""


def read_manifest(folder: Path) -> Manifest:
    """Return the manifest that a folder holds."""
    path = folder / MANIFEST
    try:
        if not path.is_file():
            problem = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder}: {problem}. Give the folder that `bmac sweep` wrote.")
        record = json.loads(path.read_bytes())
        check_readable(record["provenance"], path)
        return Manifest.model_validate(record)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: it is damaged, or not a sweep's. Restore it, or use another folder."
        ) from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Store a manifest in a folder that has been claimed."""
    for path in folder.glob(f"{PARTIAL}*.json"):
        path.unlink()
    with replacing(folder / MANIFEST) as path:
        path.write_text(json.dumps(manifest.model_dump(), indent=1) + "\n", encoding="ascii")


@contextmanager
def claimed(
    folder: Path, asked: Manifest, first: Settings
) -> Iterator[tuple[Manifest | None, Manifest]]:
    """Lock a folder, and yield the manifest whose trials it holds, if any, and the one to store.

    The system releases the lock however the process ends. Only on a file system without locks is
    the file itself the lock, and then a killed sweep leaves it behind.
    """
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        # Even the lock's file must not appear in a folder that is refused.
        _stored(folder, asked, first)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: it is in use by another sweep. Wait for that one, or choose another "
            "folder. If that sweep was killed, and none is running here on any machine, delete "
            f"{folder / LOCK} and run this again. No trial is lost."
        ) from None
    except (OSError, NotImplementedError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{folder}: it cannot be used ({reason}). Choose another.") from None
    try:
        stored = _stored(folder, asked, first)
        yield stored, asked if stored is None else _continued(stored, asked)
    finally:
        lock.release()


def _stored(folder: Path, asked: Manifest, first: Settings) -> Manifest | None:
    """Return the manifest to resume, if there is one. Refuse a folder that holds anything else."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise InputError(f"{folder}: it is a file. A sweep needs a folder.")
    names = sorted(path.name for path in folder.iterdir())
    if MANIFEST not in names:
        if others := [n for n in names if n not in LITTER and not n.startswith(PARTIAL)]:
            raise InputError(
                f"{folder}: it holds files that are not a sweep's ({listing(others, 3)}). "
                "Choose a new or empty folder."
            )
        return None
    stored = read_manifest(folder)
    if CHUNKS not in names:
        # It failed before its first trial, as a plug-in with a mistake does: nothing can be lost.
        return None
    if how := difference(stored, asked, first):
        raise InputError(
            f"{folder}: it holds another sweep: {how}. Choose another folder, or give the same "
            "inputs to resume it."
        )
    return stored


def _continued(stored: Manifest, asked: Manifest) -> Manifest:
    history = dict.fromkeys([*stored.earlier_versions, str(stored.provenance.get("versions"))])
    history.pop(asked.provenance["versions"], None)
    points = [
        new.model_copy(update={"chunk_trials": old.chunk_trials})
        for old, new in zip(stored.points, asked.points, strict=True)
    ]
    return asked.model_copy(update={"points": points, "earlier_versions": list(history)})
