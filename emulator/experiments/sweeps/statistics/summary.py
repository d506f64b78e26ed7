"""A sweep's metrics as plain values, with the cautions that a reader of them needs."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.metrics.intervals import is_dominated
from emulator.metrics.objectives import objective_keys, objective_of
from emulator.results.summary import in_power_unit, power_unit

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def summarise(dataset: "Dataset") -> dict[str, Any]:
    """Return a row for each grid point, in the grid's order."""
    metrics, keys = table(dataset), list(map(str, dataset["outage"].dims))
    shape = dataset["outage"].sizes
    columns = {
        str(name): metrics.variables[name].set_dims(shape).values.ravel().tolist()
        for name in (*keys, *metrics.data_vars)
    }
    columns["power_is_dominated"] = dominated(dataset).values.ravel().tolist()
    objective = objective_of(dataset)
    shown = [metric.name for metric in objective.tabled if objective.by_rate]
    return {
        "scenario": dataset.attrs["scenario_name"],
        "seed": dataset.attrs.get("seed"),
        "power_unit": power_unit(dataset),
        **objective_keys(dataset),
        "receiver": dataset.attrs.get("receiver", "ideal"),
        "keys": keys,
        "points": [dict(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True)],
        "idle_keys": [key for key in keys if _changes_nothing(metrics, key, shown)],
        "stop_at": json.loads(dataset.attrs["stop_at"]),
        "warnings": dataset.attrs["warnings"].splitlines(),
        "versions": json.loads(dataset.attrs["versions"]),
    }


def table(dataset: "Dataset") -> "Dataset":
    """Return the variables that have one value for each grid point."""
    return dataset.drop_dims(set(dataset.dims) - set(dataset["outage"].dims))


def dominated(dataset: "Dataset") -> "DataArray":
    """Say where the mean power rests on a few trials, so that its interval cannot be trusted."""
    live = dataset["trials_used"] - dataset.get("dead_trials", 0)
    typical = dataset["typical_power_db"]
    mean = in_power_unit(dataset, dataset["mean_power"].values)
    above = mean - typical.where(np.isfinite(typical))
    heavy = is_dominated(dataset["largest_power_share"], above, live)
    return heavy | (dataset["runaway_trials"] > 0)


def _changes_nothing(metrics: "Dataset", key: str, leading: list[str]) -> bool:
    first = metrics.isel({key: 0})
    return metrics.sizes[key] > 1 and all(
        bool(((metrics[name] == first[name]) | np.isnan(first[name])).all())
        for name in (
            "mean_power",
            "mean_sum_rate_bits",
            "mean_net_rate_bits",
            "outage",
            "link_outage",
            "trials_used",
            *leading,
        )
        if name in metrics
    )
