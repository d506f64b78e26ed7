"""The interference that pairs left out of a network would carry, at the powers of a run.

Fading has entries of unit variance, so a transmitter of power P adds g P to each antenna of a
receiver on average, whatever its beams.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from channels.deployment.graph import Deployment
from channels.deployment.sparsity import Pairs
from channels.deployment.terrain import Indices
from channels.linalg import Real
from channels.network import Pair

AUDITED_PAIRS = 2**22
"""Past this many pairs, a sample of the receivers stands for all, so the cost stops growing."""


class Omitted(NamedTuple):
    """What one receiver is spared, shaped (trial,)."""

    power: Real
    """The mean at each antenna."""
    sources: Real
    """How many equal interferers would fade as much as these do: (Σ gP)² / Σ (gP)²."""


def omitted_power(
    deployment: Deployment, coupled: Iterable[Pair], powers: Mapping[str, Real], trials: range
) -> dict[str, Omitted]:
    """Return what each audited receiver is spared. `powers` are the transmitters', by trial."""
    from scipy.sparse import csr_array

    service, sides = deployment.service, (deployment.stations, deployment.users)
    receivers, senders = sides if service.uplink else sides[::-1]
    rows, columns = ({name: n for n, name in enumerate(side)} for side in (receivers, senders))
    codes = [
        rows[rx] * len(senders) + columns[tx] for rx, tx in coupled if rx in rows and tx in columns
    ]
    kept = np.append(np.sort(codes), np.iinfo(np.intp).max)
    audited = service.receivers(max(AUDITED_PAIRS // len(deployment.stations), 1))
    sent = np.array([powers[name] for name in senders])
    arriving, squares = np.zeros((2, len(receivers), len(trials)))
    for some, pairs in _heard(deployment, audited, trials):
        rx, tx = service.ends(pairs)
        code = rx * len(senders) + tx
        gains = 10 ** (pairs.gain_db / 10) * (kept[np.searchsorted(kept, code)] != code)
        matrix = csr_array((gains, (rx, tx)), (len(rows), len(columns)))
        arriving[:, some] += matrix @ sent[:, some]
        squares[:, some] += matrix.power(2) @ sent[:, some] ** 2
    sources = np.divide(arriving**2, squares, out=np.ones_like(squares), where=squares > 0)
    return {receivers[row]: Omitted(arriving[row], sources[row]) for row in audited.tolist()}


def _heard(
    deployment: Deployment, receivers: Indices, trials: range
) -> Iterator[tuple[slice, Pairs]]:
    """Yield the receivers' pairs, with the trials of the batch in which they have those gains."""
    ground = deployment.ground
    if deployment.listed is not None:
        yield slice(None), deployment.listed
    elif ground is not None:
        layouts = ground.users_in(trials)
        for trial in range(len(layouts)):
            some = slice(None) if ground.redrop is None else slice(trial, trial + 1)
            for pairs in ground.heard(layouts[trial], receivers):
                yield some, pairs
