"""Finding fonts for names that the usual font cannot draw, such as Chinese ones."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from weakref import WeakSet

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from channels.errors import FontWarning, warn

STAND_IN = "\ufffd"
_warned: WeakSet[Figure] = WeakSet()


def fit_fonts(figure: Figure) -> None:
    """Let each text fall back on installed fonts that have its characters.

    What no font has is replaced, and gets one warning.
    """
    lost: dict[str, None] = {}
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        usual = _characters(font_manager.findfont(text.get_fontproperties()))
        rare = [
            c for c in dict.fromkeys(text.get_text()) if not c.isspace() and ord(c) not in usual
        ]
        families = {character: _family_with(character) for character in rare}
        found = filter(None, families.values())
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *found])))
        if missing := [character for character, family in families.items() if family is None]:
            lost |= dict.fromkeys(missing)
            text.set_text(text.get_text().translate(dict.fromkeys(map(ord, missing), STAND_IN)))
    if lost and figure not in _warned:
        _warned.add(figure)
        sentence = (
            f"No installed font has the characters {''.join(lost)[:20]!r}, so the figure cannot "
            "show them. Install a font that has them, such as Noto Sans CJK."
        )
        warn([sentence], FontWarning)


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    for family in _families():
        asked = font_manager.FontProperties(family=[family])
        if ord(character) in _characters(font_manager.findfont(asked)):
            return family
    return None


def _families() -> Iterator[str]:
    """Yield the upright families, and then those installed since matplotlib made its list."""
    manager = font_manager.fontManager
    for again in (False, True):
        if again:
            _add_new_fonts()
        plain = (font for font in manager.ttflist if font.style == "normal")
        # Matplotlib's last resort has every character, but only as a box.
        names = {font.name for font in plain if not font.name.startswith("Last Resort")}
        yield from sorted(names, key=lambda name: ("Sans" not in name, name))


@cache
def _add_new_fonts() -> None:
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
