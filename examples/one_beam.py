"""A protocol with its own pilots and quantised feedback: WMMSE with one beam and a fixed μ.

bmac check-protocol examples/one_beam.py
"""

import numpy as np

from emulator import Decision, Feedback, Pilots, Protocol, Signalling
from emulator.toolkit import adjoint, first_beams, power


class OneBeam(Protocol):
    name = "one-beam"
    objectives = ("sum-rate",)
    pilots = Pilots("beams", columns=1, sequences="random", raw=True)
    signalling = Signalling(forward=[pilots], reverse=[pilots, Feedback(1, bits=5, span=(0, 40))])

    def step(self, round, links):
        node = self.node
        if not node.is_transmitter:
            return [self.answer(link) for link in links]
        beams = [self.beam(link) for link in links]
        excess = np.maximum(sum(power(beam) for beam in beams) / node.max_power, 1)
        return [Decision(beams=beam / np.sqrt(excess)[:, None, None]) for beam in beams]

    def answer(self, link):
        """Send the receive filter back, and tell the peer its weight 1/MSE in dB."""
        u, mse = least_squares(link.blocks["beams"])
        back = u / np.sqrt(np.maximum(mse, power(u)))[:, None, None]
        return Decision(beams=self.scale(link) * back, feedback=-10 * np.log10(mse))

    def beam(self, link):
        """Scale the filter of the reverse pilots by that weight, once there is one."""
        first = first_beams(link, self.node)[..., :1] * np.sqrt(self.node.max_power)
        if not link.blocks:
            return first * (link.weight > 0)
        v, _ = least_squares(link.blocks["beams"])
        v = v * self.scale(link) * 10 ** (link.feedback[:, None] / 20)
        return np.where((power(link.sent) > 0)[:, None, None], v, first) * (link.weight > 0)

    def scale(self, link):
        agreed = self.node.agreed
        return np.sqrt(agreed.stream_power * link.weight / agreed.top_weight)


def least_squares(block):
    """Return the filter that best recovers the link's own sequence, and its mean squared error."""
    y, b = block.heard, block.sequences
    u = np.linalg.solve(y @ adjoint(y), y @ adjoint(b))
    return u, power(adjoint(u) @ y - b) / b.shape[-1]
