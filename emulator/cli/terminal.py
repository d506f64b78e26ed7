"""Everything that is written to the terminal. Users' text is never read as markup or control."""

import codecs
import json
import math
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

QUIET_SECONDS = 1.0
"""Work that ends sooner than this shows no progress bar."""
PIPED_WIDTH = 120


SIGNS = {"≥": ">=", "≤": "<=", "≈": "~", "×": "x", "±": "+/-", "·": "*", "√": "sqrt", "∞": "inf"}
SIGNS |= {"−": "-", "–": "-", "→": "->", "←": "<-", "°": "deg", "†": "^H", "‖": "||", "⁻": "^-"}
"""How to write the signs that a stream's code page may lack."""


def _spelled(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    plain = "^" if name == "COMBINING CIRCUMFLEX ACCENT" else unicodedata.normalize("NFKC", sign)
    return SIGNS.get(sign, plain if plain.isascii() else ascii(sign)[1:-1])


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT := "bmac-spell-out", _spell_out)


def spell_out_on(stream: Any) -> None:
    """Have a stream write what its code page lacks in plain letters, such as >= and Omega."""
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors=SPELL_OUT)


def printable(text: str) -> str:
    r"""Return text with its control characters spelled out, keeping line breaks.

    >>> printable("a\x1b[31m")
    'a\\x1b[31m'
    """
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def console(*, stderr: bool = False) -> "Console":
    """Return a console that takes all text literally."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    spell_out_on(stream)
    width = None if stream.isatty() else PIPED_WIDTH
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def show(text: str = "", *, fold: bool = True) -> None:
    """Print text. A terminal gets long lines folded unless `fold` is off; a pipe never does."""
    console().print(printable(text), soft_wrap=not (fold and sys.stdout.isatty()))


def show_warning(text: str) -> None:
    """Print a warning on standard error."""
    print(f"warning: {printable(text)}", file=sys.stderr)


def show_error(text: str) -> None:
    """Print an error on standard error."""
    print(f"error: {printable(text)}", file=sys.stderr)


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: Sequence[int] = ()
) -> None:
    """Print a table whose columns hold numbers, except for `text_columns`."""
    from rich import box
    from rich.table import Table

    def cell(text: str) -> str:
        # Spelled out before the columns are measured, so that they line up.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return printable(text).encode(encoding, SPELL_OUT).decode(encoding)

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        side: Any = "left" if index in text_columns else "right"
        table.add_column(cell(header), justify=side, overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    console().print(table)


def show_json(value: Any) -> None:
    """Print strict JSON. Arrays become lists, and a value that is not finite becomes null."""
    print(json.dumps(_strict(value), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a function of (done, total) that draws a bar, with time left, on standard error."""
    from rich.progress import Progress

    screen = console(stderr=True)
    bar = Progress(console=screen, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)
    began = time.monotonic()

    def advance(done: float, total: float) -> None:
        bar.update(task, completed=done, total=total)
        if screen.is_terminal and time.monotonic() - began > QUIET_SECONDS:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
