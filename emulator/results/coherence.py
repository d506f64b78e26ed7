"""How fast a run's channel moved, beside how fast its nodes trained."""

import tomllib
from typing import TYPE_CHECKING, Any

import numpy as np

from channels.propagation.true_channels import doppler_hz

if TYPE_CHECKING:
    from xarray import Dataset

COHERENCE = 0.423
"""The usual rule: the coherence time is this over the largest Doppler shift."""
FEWEST_ROUNDS = 3
"""Training from cold takes about this many rounds. A channel that changes sooner outruns it."""


def stored_settings(dataset: "Dataset") -> dict[str, Any]:
    """Return the tables of the scenario that a result records."""
    return tomllib.loads(dataset.attrs["scenario"])


def coherence_ms(speed_kmh: float, carrier_ghz: float) -> float:
    """Return the coherence time, which is infinite without motion.

    >>> round(coherence_ms(30, 3.5), 2)
    4.35
    """
    shift = doppler_hz(speed_kmh, carrier_ghz)
    return 1000 * COHERENCE / shift if shift else np.inf


def pace(dataset: "Dataset", settings: dict[str, Any]) -> dict[str, Any]:
    """Return a run's coherence time, the length of a round, and whether the channel outruns it."""
    coherence = coherence_ms(settings["radio"]["speed_kmh"], settings["radio"]["carrier_ghz"])
    ends = dataset["time_ms"].values[dataset["round_block"].values == 0]
    each = float(np.median(np.diff(ends)) if len(ends) > 1 else ends[0])
    return {"coherence_ms": coherence, "round_ms": each, "outrun": coherence < FEWEST_ROUNDS * each}
