"""Reading TOML as people type it: a file's text, and the lists of values that a sweep takes."""

import re
import tomllib
from decimal import Decimal
from typing import Any

from channels import limits
from channels.errors import InputError

MOST_KEY_PARTS = 64
"""The parser's time and memory grow with the square of a key's parts."""
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_KEY_PARTS}}}"""
)
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}:(?:{_NUMBER}:)?{_NUMBER}")

SLIPS_IN_THE_ERROR = {
    "Cannot declare": "That table stands earlier too. Put all of its keys under one heading.",
    "Cannot overwrite": "That key is set earlier too. Keep one.",
}
SLIPS_IN_THE_LINE = {
    r"[−–—]\s*[\d.]": "It has a typographic minus sign. Use the keyboard's hyphen, -.",
    r"[“”„‘’]": "Text needs straight quotes.",
    r"[=\[,]\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(None|null|NULL)\b": "There is no empty value. Leave the key out.",
    r'=\s*"[^"]*\\': "Put single quotes around a path with backslashes, or use / in it.",
    r"^\s*(%|//|;)": "A comment starts with #.",
    r"^\s*```": "Remove the lines that fence the text.",
    r"=\s*[-+]?\d+,\d": "Decimals need a point, and a list needs square brackets.",
    r"=\s*[-+\d.]+:": 'Put a range of a sweep in quotes, as in "0:5:20".',
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "A point needs a digit on both sides, as in 0.5 or 2.0.",
    r"=\s*[-+]?[\d.]+\s*[A-Za-z%°]": "Leave the unit out: the key's name says it.",
    r";\s*$": "Remove the semicolon.",
    r"=\s*\[?\s*[A-Za-z]": "Text needs quotes around it.",
    r"^\s*[\w.]+\s*:": "Write = between a key and its value.",
    r"^\s*\[?[^=\"'#]*(\w +\w|[^\x00-\x7f])": "A name with spaces or accents needs quotes.",
}
ANY_SLIP = "Check the quotes and brackets there, and on the line before."


def check_key_lengths(text: str) -> None:
    """Refuse a dotted key that is far longer than any scenario needs."""
    if found := _LONG_KEY.search(text):
        line = f"line {text.count(chr(10), 0, found.start()) + 1}: " * ("\n" in text)
        raise InputError(f"{line}a key has over {MOST_KEY_PARTS} dotted parts. Shorten it.")


def parsed(text: str) -> dict[str, Any]:
    """Return a file's tables, or show the line that is wrong with a hint for its slip."""
    # Text copied from a web page or a word processor has no-break spaces for spaces.
    spaced = text.replace("\u00a0", " ")
    check_key_lengths(spaced)
    for attempt in dict.fromkeys((text, spaced)):
        try:
            return tomllib.loads(attempt)
        except (ValueError, RecursionError) as error:
            problem = str(error)
    lines, place = spaced.rstrip().split("\n"), re.search(r"at line (\d+)", problem)
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()[:200]
    hints = [hint for words, hint in SLIPS_IN_THE_ERROR.items() if words in problem]
    hints += [hint for slip, hint in SLIPS_IN_THE_LINE.items() if re.search(slip, line)]
    raise InputError(f"it is not valid TOML: {problem[:200]}: {line} <- {(*hints, ANY_SLIP)[0]}")


def value_of(text: str) -> Any:
    """Return a TOML value, or else the text itself."""
    check_key_lengths(text)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def values_of(text: str) -> list[Any]:
    """Return the values in a list with commas, or in a range FIRST:STEP:LAST as in MATLAB.

    >>> values_of("prd,iwf"), values_of("0:5:20"), values_of("1:0.1:1.2")
    (['prd', 'iwf'], [0, 5, 10, 15, 20], [1.0, 1.1, 1.2])
    """
    values: list[Any] = []
    for item in text.strip().removeprefix("[").removesuffix("]").split(","):
        if not item.strip():
            raise ValueError(f"{text[:60]!r} has an empty value. Write one between any two commas")
        ends = _RANGE.fullmatch(item) if len(item) < 200 else None
        values += _stepped(*ends.groups("1")) if ends else [value_of(item.strip())]
        if len(values) > limits.GRID_POINTS:
            raise ValueError(f"it passes the limit of {limits.GRID_POINTS:,} values. Use fewer")
    return values


def _stepped(*texts: str) -> list[Any]:
    first, step, last = map(Decimal, texts)
    if not step or (last - first) / step < 0:
        raise ValueError(f"{':'.join(texts)} holds no value. Write it as FIRST:STEP:LAST")
    kind = int if all(text.lstrip("+-").isdecimal() for text in texts[:2]) else float
    count = int(min((last - first) / step, Decimal(limits.GRID_POINTS))) + 1
    return [kind(first + index * step) for index in range(count)]
