"""The parts of the manual that are written from the source, each as Markdown.

A page asks for one with a line that ends in `<!-- generated: NAME -->`. The site replaces that
line. In the Markdown it tells the reader where the source is.
"""

import re

from docs.generators import api, commands, keys, stored

MARKER = re.compile(r"^.*<!-- generated: ([\w.-]+) -->$", re.MULTILINE)
PARTS = {
    "keys": keys.reference,
    "commands": commands.reference,
    "api": api.reference,
    "run": stored.run,
    "solve": stored.solve,
    "sweep": stored.sweep,
    "metrics": stored.metrics,
}


def expanded(page: str) -> str:
    """Return a page's Markdown with its generated parts in place."""
    return MARKER.sub(lambda found: PARTS[found[1]](), page)
