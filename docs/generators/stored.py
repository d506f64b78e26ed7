"""The stored variables and the metrics, from their declarations."""

from collections.abc import Mapping

from docs.generators.markup import table
from emulator.experiments.sweeps.folder.kept import PER_TRIAL
from emulator.experiments.sweeps.statistics.dataset import PER_POINT
from emulator.metrics.declared import METRICS
from emulator.metrics.intervals import Proportion
from emulator.metrics.metric import BITS, Metric
from emulator.results import variables as of_a_run
from emulator.results.variables import Variable
from emulator.solvers import variables as of_a_solve

UNITS = {"1": "", BITS: "bits"}


def run() -> str:
    """Return the tables of a run's arrays and labels."""
    arrays = of_a_run.WIDEBAND | of_a_run.RECORDED | of_a_run.OMITTED | of_a_run.DERIVED
    return f"{_listed(arrays)}\n\nThese label the axes:\n\n{_listed(of_a_run.LABELS)}"


def solve() -> str:
    """Return the same for a solve."""
    arrays, labels = _listed(of_a_solve.VARIABLES), _listed(of_a_solve.LABELS)
    return f"{arrays}\n\nThese label the axes:\n\n{labels}"


def sweep() -> str:
    """Return the tables of what a sweep keeps of each trial and of each point."""
    return f"{_listed(PER_TRIAL)}\n\nEach point also has:\n\n{_listed(PER_POINT)}"


def metrics() -> str:
    """Return the table of metrics."""
    rows = (_metric(METRICS[name]) for name in sorted(METRICS))
    return table(["name", "unit", "goes by", "meaning"], rows)


def _metric(metric: Metric) -> list[str]:
    unit = "share" if metric.average is Proportion else UNITS.get(metric.unit, metric.unit)
    curve = f"; its curve is `{metric.curve_name}`" if metric.curve_name else ""
    return [f"`{metric.name}`", unit, metric.along or "", metric.label + curve]


def _listed(variables: Mapping[str, Variable]) -> str:
    rows = (
        [f"`{name}`", ", ".join(each.dims), UNITS.get(each.units, each.units), each.long_name]
        for name, each in sorted(variables.items())
    )
    return table(["name", "axes", "unit", "meaning"], rows)
