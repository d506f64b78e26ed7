"""One look for each protocol, in every figure and page. This imports no plotting library."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple


class Look(NamedTuple):
    """How a curve is drawn. The marker and the dashes are matplotlib's."""

    colour: str
    marker: str
    dashes: str = "-"


PROTOCOL_LOOKS = {
    "prd": Look("#0072B2", "o"),
    "prd-plus": Look("#009E73", "^", "--"),
    "prd-steady": Look("#56B4E9", "P"),
    "iwf": Look("#D55E00", "s"),
    "max-sinr": Look("#CC79A7", "D"),
    "polite-rate": Look("#332288", "o"),
    "wmmse": Look("#E69F00", "v"),
    "wmmse-robust": Look("#882255", "x", "--"),
    "min-leakage": Look("#44AA99", "^"),
    "max-sinr-fixed": Look("#AA4499", "D"),
    "direct-ls": Look("#999933", "+", "--"),
}
"""From the palettes of Okabe and Ito and of Tol, which are made for colour-blind readers.

A protocol that equals another under exact CSI is dashed, so that both stay in sight.
"""
SPARE_LOOKS = (Look("#000000", "*"), Look("#117733", "h"), Look("#CC3311", "p"))
DASHES = ("-", "--", ":")


def looks(protocols: Iterable[str]) -> dict[str, Look]:
    """Return each protocol's look. A user's own gets a spare one, which follows from its name.

    Only when two of them would look alike does the later one move on.

    >>> looks(["iwf", "mine"])["mine"] == looks(["mine"])["mine"]
    True
    """
    found: dict[str, Look] = {}
    for name in dict.fromkeys(protocols):
        first = zlib.crc32(name.lower().encode(errors="replace")) % len(SPARE_LOOKS)
        spares = SPARE_LOOKS[first:] + SPARE_LOOKS[:first]
        every = [look._replace(dashes=dashes) for dashes in DASHES for look in spares]
        free = (look for look in every if look not in found.values())
        found[name] = PROTOCOL_LOOKS.get(name.lower()) or next(free, spares[0])
    return found
