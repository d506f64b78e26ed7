"""Each objective, declared once: which metrics lead its reports, and what it is held against."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channels.errors import InputError, listing, suggest
from emulator.metrics.declared import METRICS, rates, receivers, standard
from emulator.metrics.metric import Metric

OF_TARGETS = (
    *(standard.OUTAGE, standard.ROUNDS_TO_TARGET, standard.NEVER_MET, standard.RECOVERED),
    *(standard.LINK_OUTAGE, standard.DEAD, receivers.IDEAL_OUTAGE, receivers.ESTIMATED_OUTAGE),
    *receivers.OF_SIC,
)
OF_WEIGHTS = (rates.WEIGHTED_RATE, rates.GEOMETRIC_RATE, rates.EDGE_RATE)


@dataclass(frozen=True)
class Objective:
    """What a report shows. `objective_for` fits a declaration to one scenario."""

    aim: str
    leading: tuple[Metric, ...]
    """Each gets a column and a panel. The first is what the objective optimises."""
    aside: tuple[Metric, ...]
    """These get a column only."""
    reference: str
    """What `emulator.solve` gives."""
    rivals: tuple[str, ...]
    """The protocols that a replay sets beside the scenario's own."""
    by_rate: bool = True
    has_targets: bool = True
    has_bandwidth: bool = True

    @property
    def lead(self) -> Metric:
        """What the objective optimises."""
        return self.leading[0]

    @property
    def paired(self) -> Metric:
        """The same, as it is compared trial by trial: power in decibels."""
        return self.lead if self.by_rate else standard.TYPICAL_POWER

    @property
    def tabled(self) -> tuple[Metric, ...]:
        """Every metric that gets a column."""
        return self.leading + self.aside

    def lacks(self, metric: Metric) -> str | None:
        """Say why a metric has no meaning here, if it has none."""
        if metric in OF_TARGETS and not self.has_targets:
            return "no link has a target"
        if metric in OF_WEIGHTS and not self.by_rate:
            return 'it belongs to objective.kind = "sum-rate" or "proportional-fair"'
        if metric.unit == "Mbit/s" and not self.has_bandwidth:
            return "the bandwidth is not known"
        return None

    def metric(self, name: str, place: str = "metric") -> Metric:
        """Return the metric that a user named, which must have one value and a meaning here."""
        known = {n: metric for n, metric in METRICS.items() if metric.along != "event"}
        if name not in known:
            choices = [n for n, metric in known.items() if not self.lacks(metric)]
            raise InputError(f"{place} {name}: no such metric. {suggest(str(name), choices)}")
        if reason := self.lacks(known[name]):
            names = listing(metric.name for metric in self.leading)
            raise InputError(f"{place} {name}: {reason}. Choose another, such as {names}.")
        return known[name]


def _for_rate(aim: str, lead: Metric) -> Objective:
    return Objective(
        aim,
        (lead, standard.SUM_RATE, standard.NET_RATE, rates.EDGE_RATE, standard.OUTAGE),
        (rates.NET_MEGABITS, standard.POWER),
        "the centralised answer",
        ("polite-rate", "wmmse"),
    )


OBJECTIVES = {
    "power": Objective(
        "least power",
        (standard.POWER, standard.OUTAGE, standard.ROUNDS_TO_TARGET, standard.NET_RATE),
        (rates.NET_MEGABITS, standard.SUM_RATE),
        "centralised PR1",
        ("prd", "iwf"),
        by_rate=False,
    ),
    "sum-rate": _for_rate("highest sum rate", rates.WEIGHTED_RATE),
    "proportional-fair": _for_rate("proportional fairness", rates.GEOMETRIC_RATE),
}


def objective_for(kinds: str, targets: Any, weights: Any, *, has_bandwidth: bool) -> Objective:
    """Return an objective without what means nothing here, and with every `featured` metric.

    A sweep may have several `kinds`, joined by commas. It then shows the metrics of all.

    >>> objective_for("sum-rate", [0, 0], [1, 1], has_bandwidth=False).lead.label
    'sum rate'
    """
    chosen = sorted((OBJECTIVES[k.strip()] for k in kinds.split(",")), key=lambda o: not o.by_rate)
    owed = not chosen[-1].by_rate or bool((np.asarray(targets) > 0).any())
    fitted = replace(chosen[0], has_targets=owed, has_bandwidth=has_bandwidth)
    weighted = bool((np.nan_to_num(weights, nan=1.0) != 1).any())

    def kept(metrics: list[Metric]) -> tuple[Metric, ...]:
        plain = (standard.SUM_RATE if m is rates.WEIGHTED_RATE else m for m in metrics)
        return tuple(
            m for m in dict.fromkeys(metrics if weighted else plain) if not fitted.lacks(m)
        )

    featured = [metric for metric in METRICS.values() if metric.featured]
    leading = kept([metric for each in chosen for metric in each.leading] + featured)
    aside = kept([metric for each in chosen for metric in each.aside if metric not in leading])
    return replace(fitted, leading=leading, aside=aside)


def objective_of(dataset: Any) -> Objective:
    """Return the objective of a run, a comparison or a sweep. Files of format 1 are all power's."""
    return objective_for(
        dataset.attrs.get("objective", "power"),
        dataset["target_bits"].values,
        np.asarray(dataset.get("weight", 1.0)),
        has_bandwidth="bandwidth_mhz" in dataset.attrs or "bandwidth_mhz" in dataset,
    )


def objective_keys(dataset: Any) -> dict[str, Any]:
    """Return what every summary says of its objective."""
    objective = objective_of(dataset)
    return {
        "objective": dataset.attrs.get("objective", "power"),
        "has_targets": objective.has_targets,
        "leading": [metric.name for metric in objective.leading],
        "aside": [metric.name for metric in objective.aside],
    }


def objective_in(summary: Mapping[str, Any]) -> Objective:
    """Return the objective that `objective_keys` described."""
    declared = objective_for(summary["objective"], summary["has_targets"], 1, has_bandwidth=True)
    named = {part: tuple(METRICS[name] for name in summary[part]) for part in ("leading", "aside")}
    return replace(declared, leading=named["leading"], aside=named["aside"])
