"""How a protocol for a rate objective starts: its first beams, and when a link needs them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex
from nodes.protocols.interface import LinkView, NodeInfo

RATE_OBJECTIVES = ("sum-rate", "proportional-fair")


def first_beams(link: LinkView, node: NodeInfo) -> Complex:
    """Return a unit beam for each stream, shaped (trial, antenna, stream), by `node.first_beams`.

    They are the channel's strongest right singular vectors, or the first columns of the DFT
    matrix. A column also stands in for a mode of which nothing was heard.
    """
    count, steps = link.stream_count, np.arange(node.antennas)
    dft = np.exp(-2j * np.pi * np.outer(steps, steps[:count]) / node.antennas)
    beams = np.tile(dft / np.sqrt(node.antennas), (len(link.channel), 1, 1))
    if node.first_beams == "strongest":
        gains, vectors = (part[..., :count] for part in linalg.eigenmodes(link.channel))
        np.copyto(beams[..., : gains.shape[-1]], vectors, where=gains[:, None, :] > 0)
    return beams


def stream_power(links: Sequence[LinkView], node: NodeInfo) -> float:
    """Return a stream's equal share of the node's cap. A link with no weight takes none."""
    return node.max_power / max(1, sum(link.stream_count for link in links if link.weight))


class Starts:
    """Tells a transmitter on which links it has yet to send, since they were switched on.

    A schedule may hold the first beams back for some rounds, and in some trials only.
    """

    def __init__(self) -> None:
        self._waiting: dict[str, NDArray[np.bool_]] = {}

    def waiting(self, link: LinkView) -> NDArray[np.bool_]:
        """Return the trials in which a link needs its first beams. Call it once in each step."""
        if not link.weight:
            self._waiting.pop(link.name, None)
            return np.zeros(len(link.sent), dtype=bool)
        if link.name not in self._waiting:
            self._waiting[link.name] = np.ones(len(link.sent), dtype=bool)
        elif self._waiting[link.name].any():
            self._waiting[link.name] = self._waiting[link.name] & (linalg.power(link.sent) == 0)
        return self._waiting[link.name]
