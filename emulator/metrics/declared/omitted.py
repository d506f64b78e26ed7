"""What the pairs that a deployment leaves uncoupled would change, and the warning about it."""

import math
from collections.abc import Mapping, Sequence

from channels import limits
from emulator.metrics.metric import Metric

OMITTED_POWER = Metric(
    "mean_omitted_power_share",
    "share of the power that the omitted interference would take",
    "1",
    lambda trials: trials["omitted_power_share"],
    featured=False,
)
OMITTED_MISSES = Metric(
    "mean_omitted_misses",
    "share of links that the omitted interference would make miss",
    "1",
    lambda trials: trials["omitted_misses"],
    featured=False,
)
OMITTED_RATE = Metric(
    "mean_omitted_rate_share",
    "share of the sum rate that the omitted interference would take",
    "1",
    lambda trials: trials["omitted_rate_share"],
    featured=False,
)
EFFECTS = (OMITTED_POWER, OMITTED_MISSES, OMITTED_RATE)
NOTABLE_RATE_SHARE = 0.01
NOTABLE_DB, LINEAR_DB = 0.3, 3.0
"""The extra power that is worth a warning, and the most that a first-order estimate can tell."""


def omitted_warning(
    means: Sequence[float], objective: str, facts: Mapping[str, float], where: str
) -> list[str]:
    """Return a warning if the means of EFFECTS matter. `where` names the run or the point."""
    power_share, misses, rate_share = means
    extra_db = -10 * math.log10(max(1 - power_share, 1e-9))
    effects = []
    if misses > 0:
        percent = f"about {100 * misses:.0f}%" if misses >= 0.01 else "under 1%"
        effects.append(f"make {percent} of the links miss targets that they now meet")
    if objective != "power" and rate_share >= NOTABLE_RATE_SHARE:
        effects.append(f"take about {100 * rate_share:.0f}% off the sum rate")
    elif extra_db >= NOTABLE_DB:
        amount = f"about {extra_db:.1f}" if extra_db < LINEAR_DB else f"over {LINEAR_DB:g}"
        effects.append(f"take {amount} dB more power to overcome")
    return [
        f"The pairs that are left out matter {where}: at the last round's powers, their "
        f"interference would {', and '.join(effects)}. {_fix(facts.get('coupling_threshold_db'))}"
    ] * bool(effects)


def _fix(threshold_db: float | None) -> str:
    if threshold_db == -limits.DECIBELS:
        return "Raise topology.nearest_stations, as coupling_threshold_db already keeps all those."
    now = "" if threshold_db is None else f" from {threshold_db:g}"
    return (
        f"Lower topology.coupling_threshold_db{now}; at -400 each user is coupled to all its "
        "topology.nearest_stations."
    )
