"""What a node raises when a user's protocol or estimator fails, and where it failed."""

import traceback
from pathlib import Path


class RuleError(ValueError):
    """A protocol or estimator broke the rules. The engine shows it as an input error."""


def describe_fault(error: BaseException, home: str | None = None) -> str:
    """Return the error's type and text, and the last line of the user's file that it passed.

    `home` is that file. The default is the first one entered from the frame that caught the error.

    >>> describe_fault(KeyError("gain"))
    "KeyError: 'gain'"
    """
    frames = traceback.extract_tb(error.__traceback__)[1:]
    home = home or (frames[0].filename if frames else None)
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    what = f"{type(error).__name__}: {text[:500]}" if text else type(error).__name__
    places = [(frame.lineno, frame.line) for frame in frames if frame.filename == home]
    if isinstance(error, SyntaxError) and error.filename == home:
        places.append((error.lineno, error.text))
    if home is None or not places:
        return what
    number, line = places[-1]
    return f"{what} ({Path(home).name}, line {number}{f': {line.strip()[:200]}' if line else ''})"


def file_of(function: str, error: BaseException) -> str | None:
    """Return the file of the function of this name that an error passed through, if it did."""
    frames = traceback.extract_tb(error.__traceback__)
    return next((frame.filename for frame in frames if frame.name == function), None)
