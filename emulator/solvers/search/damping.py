"""What takes over from a swinging PR1 on subbands, where Algorithms A and B do not apply.

With the reverse links taken from exact duality (18), the way to the polite water-filling is
downhill. So the covariances go a share of that way, and then the powers are solved for outright.
"""

from functools import partial

import numpy as np

from channels.linalg import Complex
from emulator.solvers.algorithms import polite
from emulator.solvers.algorithms.catalogue import PR1
from emulator.solvers.algorithms.polite import State
from emulator.solvers.problem import stacks
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.search.feasibility import repowered


def step(batch: Batch, state: State, share: float) -> State:
    """Move each covariance a share of the way to its polite water-filling."""
    exact = polite.start(batch, state.beams)
    modes = batch.modes(batch.whitener(state.beams), exact.reverse_whitener)
    aim, alpha = polite.fill(batch, modes, state.alpha)
    both = np.concatenate([np.sqrt(1 - share) * state.beams, np.sqrt(share) * aim], axis=-1)
    beams = repowered(batch, _strongest(batch, both, aim.shape[-1]))[0]
    return State(beams, alpha, exact.reverse_whitener)


def _strongest(batch: Batch, beams: Complex, count: int) -> Complex:
    """Return the covariance's strongest directions, as many as each link may use."""
    turn = batch.limited(*stacks.eigenmodes(beams))
    return stacks.product(beams, turn.directions * (turn.gains > 0)[..., None, :])[..., :count]


DAMPED = [PR1._replace(step=partial(step, share=share)) for share in (0.3, 0.1, 0.02)]
"""Each takes the trials in which the one before it still swings."""
