"""What a deployment's summary says, and records, about its layouts and its coupled pairs."""

from channels.deployment.graph import Deployment
from channels.deployment.sparsity import LeftOut

ONE_LAYOUT = (
    "All trials share one layout, so an interval says nothing about other layouts. To average "
    "over them, {}sweep the seed."
)
MANY_LAYOUTS = (
    "Each trial has its own users, line of sight and shadowing, so intervals are over layouts."
)


def layouts_remark(redrop: bool, dropped: bool, random_terrain: bool) -> str:
    """Say what the trials average over, if the layout is random at all."""
    if redrop:
        return MANY_LAYOUTS
    if dropped:
        return ONE_LAYOUT.format("set topology.redrop = true or ")
    return ONE_LAYOUT.format("") if random_terrain else ""


def coupling_remark(deployment: Deployment, threshold_db: float, horizon: int | None) -> str:
    """Say which pairs are coupled. `horizon` is how many stations each user was tried against."""
    kept, every = deployment.coupled_pairs, deployment.all_pairs
    if kept == every:
        return "Every pair is coupled, so no interference is left out."
    near = f", among each user's {horizon} nearest stations" if horizon else ""
    return (
        f"Only {kept:,} of {every:,} pairs are coupled: those with a gain of at least "
        f"{threshold_db:g} dB relative to their transmitter's weakest link{near}. The "
        "interference of the others is left out of the training and of the rates."
    )


def coupling_facts(
    deployment: Deployment, threshold_db: float, left_out: LeftOut
) -> dict[str, float]:
    """Return the figures that every result carries."""
    return {
        "coupling_threshold_db": threshold_db,
        "coupled_pairs": deployment.coupled_pairs,
        "left_out_interference_share": left_out.share,
        "left_out_noise_rise_median_db": left_out.median_db,
        "left_out_noise_rise_95_db": left_out.percentile_95_db,
        "left_out_receivers_measured": left_out.receivers,
    }
