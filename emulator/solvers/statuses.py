"""A trial's status in words: its evidence, and a remedy."""

from typing import TYPE_CHECKING, Any

import numpy as np

from channels.errors import listing
from emulator.solvers.problem.goal import FAIR, SUM_RATE

if TYPE_CHECKING:
    from xarray import Dataset

RESIDUALS = ("structure", "rate", "power")


def explain(dataset: "Dataset", trial: int) -> str:
    """Return the evidence for a trial's status, and a remedy if it needs one."""
    one, attributes = dataset.isel(trial=trial), dataset.attrs
    residuals = ", ".join(f"{name} {float(one[f'{name}_residual']):.1e}" for name in RESIDUALS)
    cause, text = causes_of(dataset)[trial], ""
    if attributes["problem"] in (SUM_RATE, FAIR):
        return _explain_rates(one, cause, residuals)
    if cause == "converged":
        text = f"Theorem 8's conditions hold. The residuals are: {residuals}."
    elif cause == "zero_channel":
        names = listing(map(str, dataset["link"].values[one["zero_channel"].values]))
        text = (
            f"No power can meet the target of {names}, whose own channel is zero. The other "
            "links were solved without it. Set that target to 0, or check the channel."
        )
    elif cause == "loop_gain":
        proof = "one antenna at each node" + " and one subband" * ("subband" in dataset.dims)
        text = (
            "Interference grows at least as fast as power: the loop gain stopped falling at "
            f"{float(one['loop_gain']):.6g} even with noise made negligible, and the targets need "
            f"it below 1. With {proof} that is a proof. With more it is the "
            "evidence of a local search, which more starts can overturn. Lower the targets, add "
            "an order, or give a power budget to see what share of them fits."
        )
    else:
        switch = "" if attributes["algorithm"] == "pr1" else "Use algorithm pr1. "
        text = (
            f"After {int(one['iterations']):,} iterations the residuals ({residuals}) are not all "
            f"within {attributes['tolerance']:g}. {switch}"
            f"{'Or raise' if switch else 'Raise'} max_iterations, try more starts, or, if the "
            "targets are near the limit of what interference allows, lower them."
        )
    if one["handed_over"]:
        steady = heir(attributes["problem"], attributes.get("subbands", 1))
        text += f" PR1 swung without converging, so {steady} took over."
    if cause == "converged" and one["over_cap"].values.any():
        nodes = listing(dict.fromkeys(map(str, dataset["tx"].values[one["over_cap"].values])))
        text += f" The solvers ignore caps, and this answer breaks that of {nodes}."
    return text


def heir(problem: str, subbands: int) -> str:
    """Name what takes a trial over when PR1 swings."""
    if subbands > 1:
        return "damped PR1"
    return "Algorithm A" if problem == "fop" else "Algorithm B"


def _explain_rates(one: "Dataset", cause: str, residuals: str) -> str:
    if cause == "converged":
        return f"The KKT conditions hold. The residuals are: {residuals}."
    if cause == "zero_channel":
        names = listing(map(str, one["link"].values[one["zero_channel"].values]))
        return (
            f"The geometric mean is 0, because {names} can have no rate: its own channel is "
            "zero. The other links were solved without it. Check it, or set its weight to 0."
        )
    return (
        f"After {int(one['iterations']):,} iterations the residuals ({residuals}) are not all "
        f"within {one.attrs['tolerance']:g}. The answer keeps to the caps and its rates are true, "
        "but they may still be rising. Raise max_iterations."
    )


def causes_of(dataset: "Dataset") -> Any:
    """Return each trial's status, with an infeasible one replaced by its evidence."""
    status = np.array(dataset["status"].values.tolist(), dtype=str)
    evidence = np.where(dataset["zero_channel"].values.any(axis=-1), "zero_channel", "loop_gain")
    return np.where(status == "infeasible", evidence, status)
