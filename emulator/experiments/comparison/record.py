"""The runs of a comparison as one dataset."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from emulator.metrics.metric import BITS
from emulator.results.result import Result
from emulator.solvers import Solution

TIMING = ("time_ms", "air_time_symbols", "pilot_symbols", "feedback_symbols", "latency_ms")
"""Labels that depend on a protocol's signalling. Each is also kept as protocol_NAME."""


def joined(
    results: Mapping[str, Result],
    solution: Solution | None,
    declined: Mapping[str, str],
    warnings: Sequence[str],
) -> xr.Dataset:
    """Return the runs as one dataset. Each run's arrays become views of it, to keep one copy.

    Labels without a protocol axis are the baseline's. Rounds that a protocol lacks are NaN, or
    false.
    """
    runs = [result.dataset for result in results.values()]
    longest = max(runs, key=lambda run: run.sizes["round"])
    dataset = longest.copy().assign_attrs(runs[0].attrs)
    dataset.coords["protocol"] = ("protocol", list(results), _about("protocol name"))
    by_trial = {n: a for run in runs for n, a in run.data_vars.items() if "trial" in a.dims}
    for name, array in by_trial.items():
        stacked = _stacked(runs, name, [longest.sizes[axis] for axis in array.dims])
        dataset[name] = (("protocol", *array.dims), stacked, array.attrs)
        for run, values in zip(runs, stacked, strict=True):
            if name in run:
                run.variables[name].values = values[tuple(map(slice, run[name].shape))]
    for name in (name for name in TIMING if name in longest.coords):
        array = longest[name]
        stacked = _stacked(runs, name, array.shape)
        dataset.coords[name] = (array.dims, stacked[0], array.attrs)
        dataset.coords[f"protocol_{name}"] = (("protocol", *array.dims), stacked, array.attrs)
    lengths, ends = [r.attrs["block_ms"] for r in runs], [r["round"].values[-1] for r in runs]
    dataset.coords["protocol_block_ms"] = ("protocol", lengths, _about("length of a block", "ms"))
    dataset.coords["last_round"] = ("protocol", ends, _about("the last round", "rounds"))
    if solution is not None:
        for name, units in (("power", "power"), ("rate_bits", BITS)):
            about = _about(f"the centralised answer's {name.removesuffix('_bits')}", units)
            dataset[f"reference_{name}"] = (("trial", "link"), getattr(solution, name), about)
        dataset["reference_status"] = ("trial", solution.status, _about("how the solver ended"))
    del dataset.attrs["protocol"]
    return dataset.assign_attrs(
        kind="compare",
        declined=json.dumps(dict(declined)),
        warnings="\n".join([*_warnings(results), *warnings]),
    )


def _stacked(runs: list[xr.Dataset], name: Any, shape: Sequence[int]) -> NDArray[Any]:
    arrays = [run[name].values if name in run.variables else None for run in runs]
    if all(array is not None and array.shape == tuple(shape) for array in arrays):
        return np.stack([run[name].values for run in runs])
    kind = next(array.dtype for array in arrays if array is not None)
    flags = kind == np.bool_
    whole = np.full((len(runs), *shape), False if flags else np.nan, None if flags else float)
    for values, array in zip(whole, arrays, strict=True):
        if array is not None:
            values[tuple(map(slice, array.shape))] = array
    return whole


def _warnings(results: Mapping[str, Result]) -> list[str]:
    """Return each warning once. One that only some protocols have says which."""
    owners: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.dataset.attrs["warnings"].splitlines():
            owners.setdefault(warning, []).append(name)
    return [
        warning
        if len(names) >= len(results) or repr(names[0]) in warning
        else f"With {', '.join(names)}: {warning}"
        for warning, names in owners.items()
    ]


def _about(meaning: str, units: str = "1") -> dict[str, str]:
    return {"units": units, "long_name": meaning}
