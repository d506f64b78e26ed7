"""Writing a file so that a failure leaves the earlier one whole."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from channels.errors import InputError, listing

PARTIAL = ".partial-"
"""How the name of a file that is still being written begins."""


def check_destination(path: str | PathLike[str], extensions: Collection[str] = ()) -> Path:
    """Refuse, before any long work, a path that cannot be written or has another extension."""
    path = Path(path)
    if extensions and path.suffix.lower() not in extensions:
        raise InputError(f"{path}: its extension picks the format. Use {listing(extensions)}.")
    try:
        if path.is_dir():
            raise InputError(f"{path}: it is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {str(path.parent)!r}. Create it first.")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another path.") from None
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder cannot be written to. Choose another.")
    return path


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which replaces `path` once it is complete."""
    target = check_destination(path).resolve()
    scratch = target.with_name(f"{PARTIAL}{secrets.token_hex(6)}{target.suffix.lower()}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        # Windows does not replace a file that a program has open.
        held = isinstance(error, PermissionError)
        remedy = "Close it if a program such as Excel has it open," if held else "Free some space"
        raise InputError(
            f"{path}: writing failed ({error.strerror or error}). Any earlier file is unchanged. "
            f"{remedy} or choose another path."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
