"""The one error for bad input, the warnings for doubtful input, and their shared wording."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

PACKAGES = ("channels", "nodes", "scenarios", "emulator")


class InputError(ValueError):
    """The input cannot be used. The message names the place and the fix."""


class ScenarioWarning(UserWarning):
    """The input can be used, but is probably not what was meant."""


class FontWarning(UserWarning):
    """A figure holds characters that no installed font can draw."""


def warn(sentences: Iterable[str], category: type[Warning] = ScenarioWarning) -> None:
    """Issue each sentence as a warning, from the line of the user's own program."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
        frame, level = frame.f_back, level + 1
    for sentence in sentences:
        warnings.warn(sentence, category, stacklevel=level)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the choices.

    >>> suggest("antenas", ["antennas", "order"])
    "Did you mean 'antennas'?"
    >>> suggest("x", ["antennas", "order"])
    "Choose from 'antennas', 'order'."
    """
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    close = get_close_matches(word[:100].casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    return f"Choose from {listing(names)}." if names else "There are none to choose from."


def counted(number: int, noun: str) -> str:
    """Return a number with its noun.

    >>> counted(1, "link"), counted(1200, "trial")
    ('1 link', '1,200 trials')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(names: Iterable[str], most: int = 16) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
