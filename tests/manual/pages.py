"""The manual's pages, and their fenced blocks."""

import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(name):
    (page,) = (page for page in PAGES if page.name == name)
    return page.read_text(encoding="utf-8")


def blocks(page):
    """Return the (language, text) of each block that is meant to run."""
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, text) for skipped, language, text in found if not skipped]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))
