"""A sweep's folder as a labelled xarray Dataset."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import warn
from emulator.experiments.sweeps.folder.claim import read_manifest
from emulator.experiments.sweeps.folder.kept import PER_TRIAL
from emulator.experiments.sweeps.folder.manifest import Manifest, Point
from emulator.experiments.sweeps.statistics.account import Account
from emulator.experiments.sweeps.statistics.omitted import omitted_cautions
from emulator.metrics.declared import METRICS, omitted, rates
from emulator.metrics.metric import Metric
from emulator.results.variables import DERIVED, LABELS, Variable

if TYPE_CHECKING:
    from xarray import Dataset

ENDS = {
    "": "",
    "_low": "lower end of the 95% interval: ",
    "_high": "upper end of the 95% interval: ",
}
TARGETS = DERIVED["target_bits"]
BANDWIDTH = Variable((), "MHz", "bandwidth")
AVERAGES = {
    **{m.name: Variable((), m.unit, m.label) for m in METRICS.values() if m.along != "event"},
    **{m.curve: Variable((m.along,), m.unit, m.label) for m in METRICS.values() if m.along},
}
"""Each comes with NAME_low and NAME_high, the ends of its 95% interval."""
OPTIONAL = {
    m.name for part in (rates, omitted) for m in vars(part).values() if isinstance(m, Metric)
}
"""These need weights, a bandwidth or uncoupled pairs, and are left out if no point has them."""
PER_POINT = {
    "trials_used": Variable((), "1", "trials behind the averages", int),
    "failed_trials": Variable((), "1", "trials that miss a target in the last round", int),
    "runaway_trials": Variable((), "1", "trials in which power reached the ceiling", int),
    "dead_trials": Variable((), "1", "trials in which a link with a target has no channel", int),
    "stopped_early": Variable((), "1", "the stopping rule ended the point", bool),
    "complete": Variable((), "1", "the point needs no more trials", bool),
    "largest_power_share": Variable((), "1", "share of mean_power owed to its largest trial"),
    "latency_ms": Variable((), "ms", "length of the last block's training stage"),
    "block_ms": Variable((), "ms", "length of a block: training, then data"),
    "tolerance": Variable((), "1", "share by which a rate may fall short of its target"),
}


def load_sweep(folder: str | PathLike[str]) -> "Dataset":
    """Return the sweep in a folder, as far as it has got, with one leading axis for each key.

    Arrays with a trial axis stay on disk until they are indexed. Where points differ in their
    trials, rounds, blocks or links, what a point lacks is NaN. Nothing in the folder is changed.
    """
    folder = Path(folder).absolute()
    manifest = read_manifest(folder)
    accounts = [Account(folder, manifest, number) for number in range(len(manifest.points))]
    for account in accounts:
        account.catch_up()
    return labelled(manifest, accounts)


def labelled(manifest: Manifest, accounts: list[Account]) -> "Dataset":
    """Return the trials that these accounts have counted, and their averages."""
    from pandas import RangeIndex
    from xarray import Dataset

    warn(_cautions(accounts))
    layout = _Layout(manifest, accounts)
    variables = {
        name: ((*manifest.grid.axes, *variable.dims), values, _attributes(variable, manifest))
        for name, variable, values in (*layout.summary(), *layout.facts(), *layout.trials())
    }
    # A range takes no memory, however many trials there are.
    values: dict[str, Any] = {axis: RangeIndex(size) for axis, size in layout.sizes.items()}
    values |= {"round": np.arange(layout.sizes["round"]) + 0.5, "link": list(layout.links)}
    labels = {axis: (axis, values[axis], _attributes(LABELS[axis], manifest)) for axis in values}
    return Dataset(variables, manifest.grid.labels() | labels, _record(manifest, accounts))


class _Layout:
    """Lays the points, which may differ in size, side by side."""

    def __init__(self, manifest: Manifest, accounts: list[Account]) -> None:
        self._accounts, self._points, self._grid = accounts, manifest.points, manifest.grid.shape
        names = dict.fromkeys(link for point in manifest.points for link in point.links)
        self.links = {name: place for place, name in enumerate(names)}
        self.sizes = {
            "trial": max(account.tally.trials for account in accounts),
            "round": max(point.rounds for point in manifest.points),
            "block": max(point.blocks for point in manifest.points),
            "link": len(names),
        }
        if events := max(point.events for point in manifest.points):
            self.sizes["event"] = events

    def summary(self) -> Iterator[tuple[str, Variable, Any]]:
        counts = [_counts(account) for account in self._accounts]
        for name, variable in PER_POINT.items():
            values: Any = np.array([count[name] for count in counts], variable.dtype)
            yield name, variable, values.reshape(self._grid)
        for name, variable in self._present(AVERAGES):
            averages = [account.tally.averages.get(name) for account in self._accounts]
            if self.sizes["trial"] and not any(averages) and (variable.dims or name in OPTIONAL):
                continue
            intervals = [average.interval() if average else [np.nan] * 3 for average in averages]
            for end, (suffix, words) in enumerate(ENDS.items()):
                described = variable._replace(long_name=words + variable.long_name)
                yield name + suffix, described, self._padded(variable, [i[end] for i in intervals])
        yield "target_bits", TARGETS, self._padded(TARGETS, [p.target_bits for p in self._points])
        if any(point.weights for point in self._points):
            weights = [point.weights or np.nan for point in self._points]
            yield "weight", LABELS["weight"], self._padded(LABELS["weight"], weights)
        if len({point.bandwidth_mhz for point in self._points}) > 1:
            widths = [point.bandwidth_mhz or np.nan for point in self._points]
            yield "bandwidth_mhz", BANDWIDTH, self._padded(BANDWIDTH, widths)

    def facts(self) -> Iterator[tuple[str, Variable, Any]]:
        """Yield the noise power and facts of the layout, if they differ between points."""
        for name in _varying_facts(self._points):
            variable = Variable(
                (), "power" if name == "noise_power" else "", name.replace("_", " ")
            )
            values = [point.facts.get(name, np.nan) for point in self._points]
            yield name, variable, self._padded(variable, values)

    def trials(self) -> Iterator[tuple[str, Variable, Any]]:
        from emulator.experiments.sweeps.folder.lazy import Source, lazy_trials

        sources = [Source(a.chunks, a.tally.trials, self._places(a.point)) for a in self._accounts]
        for name, variable in self._present(PER_TRIAL):
            shape = (*self._grid, *(self.sizes[axis] for axis in variable.dims))
            yield name, variable, lazy_trials(name, variable.dims[1:], shape, sources)

    def _present(self, variables: dict[str, Variable]) -> list[tuple[str, Variable]]:
        return [(name, v) for name, v in variables.items() if set(v.dims) <= set(self.sizes)]

    def _places(self, point: Point) -> dict[str, NDArray[np.intp]]:
        return {
            "round": np.arange(point.rounds),
            "block": np.arange(point.blocks),
            "event": np.arange(point.events),
            "link": np.array([self.links[link] for link in point.links]),
        }

    def _padded(self, variable: Variable, values: list[Any]) -> NDArray[Any]:
        shape = [self.sizes[axis] for axis in variable.dims]
        padded = np.full((len(values), *shape), np.nan)
        for number, (point, value) in enumerate(zip(self._points, values, strict=True)):
            own: list[Any] = [[number], *(self._places(point)[axis] for axis in variable.dims)]
            padded[np.ix_(*own)] = value
        return padded.reshape((*self._grid, *shape))


def _counts(account: Account) -> dict[str, Any]:
    averages, trials = account.tally.averages, account.tally.trials
    return {
        "trials_used": trials,
        "failed_trials": averages["outage"].count if trials else 0,
        "runaway_trials": averages["runaway_share"].count if trials else 0,
        "dead_trials": averages["dead_share"].count if trials else 0,
        "stopped_early": account.stopped_early,
        "complete": account.complete,
        "largest_power_share": averages["mean_power"].largest_share() if trials else np.nan,
        **account.point.model_dump(include={"latency_ms", "block_ms", "tolerance"}),
    }


def _varying_facts(points: list[Point]) -> list[str]:
    names = dict.fromkeys(name for point in points for name in point.facts)
    return [name for name in names if len({point.facts.get(name) for point in points}) > 1]


def _attributes(variable: Variable, manifest: Manifest) -> dict[str, str]:
    units = "dBm" if manifest.in_watts and variable.units == "dB" else variable.units
    return {"units": units, "long_name": variable.long_name}


def _cautions(accounts: list[Account]) -> Iterator[str]:
    yield from omitted_cautions(accounts)
    if unfinished := sum(not account.complete for account in accounts):
        yield (
            f"The sweep is unfinished at {unfinished:,} of {len(accounts):,} points. trials_used "
            "says how far each got. Run the sweep again to finish it."
        )
    if any(account.chunks.holds_more_than(account.point.trials) for account in accounts):
        yield (
            "The folder holds more trials than were last asked for. They are kept, and count "
            "again when the sweep is run with more trials."
        )


def _record(manifest: Manifest, accounts: list[Account]) -> dict[str, Any]:
    """Return the provenance, with only those facts that hold at every point."""
    varying, first = _varying_facts(manifest.points), manifest.points[0]
    facts = {name: value for name, value in first.facts.items() if name not in varying}
    swept = [key.lower().removeprefix("band.").removeprefix("scoring.") for key in manifest.values]
    by_point = ("noise_power", "channels_sha256", "objective", "bandwidth_mhz", *swept)
    record = {name: value for name, value in manifest.provenance.items() if name not in by_point}
    if "scoring.receiver" in manifest.values:
        record["receiver"] = ", ".join(manifest.values["scoring.receiver"])
    if "objective" in manifest.provenance:
        record["objective"] = ", ".join(dict.fromkeys(p.objective for p in manifest.points))
    if first.bandwidth_mhz and all(p.bandwidth_mhz == first.bandwidth_mhz for p in manifest.points):
        record["bandwidth_mhz"] = first.bandwidth_mhz
    if "noise_power" in facts:
        record["noise_power"] = facts.pop("noise_power")
    if "channels" in first.digests:
        digests = dict.fromkeys(point.digests.get("channels", "") for point in manifest.points)
        record["channels_sha256"] = " ".join(digests)
    if manifest.earlier_versions:
        record["earlier_versions"] = f"[{', '.join(manifest.earlier_versions)}]"
    return record | {
        "in_watts": int(manifest.in_watts),
        "warnings": "\n".join((*record["warnings"].splitlines(), *_cautions(accounts))),
        "facts": json.dumps(facts),
        "stop_at": json.dumps(manifest.stop_at),
    }
