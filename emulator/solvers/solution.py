"""The one result type of the centralised solvers, with its summary and its statuses in words."""

import json
from collections import Counter
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w
from numpy.typing import NDArray

from channels.errors import InputError
from channels.linalg import Real
from emulator.metrics.intervals import PositiveMean, has_heavy_tail, mean_interval
from emulator.metrics.metric import interval_in_decibels
from emulator.results.result import ByLink
from emulator.results.summary import in_power_unit, plain_rows, plain_values, power_unit
from emulator.solvers.problem.goal import FAIR, SUM_RATE, geometric_mean
from emulator.solvers.problem.structure import Model
from emulator.solvers.request import check_count
from emulator.solvers.statuses import RESIDUALS, causes_of, explain

if TYPE_CHECKING:
    from xarray import Dataset

ESSENTIAL = ("status", "covariance", "coupling", "target_bits")
STATUSES = ("converged", "infeasible", "max_iterations")


class Solution(ByLink):
    """An answer for every trial. `dataset` holds all of it, with labelled axes.

    Look at `status` first. A trial that has not converged holds the solver's last attempt,
    with the rates that it truly gives.
    """

    def __init__(self, dataset: "Dataset", model: Model | None = None) -> None:
        self.dataset = dataset
        self._model = model

    @classmethod
    def from_dataset(cls, dataset: "Dataset") -> "Solution":
        """Return the solution that a saved dataset holds."""
        for name in ESSENTIAL:
            if name not in dataset.variables:
                raise InputError(
                    f"The solution has lost its variable {name!r}. Open it with xarray."
                )
        return cls(dataset)

    @property
    def status(self) -> NDArray[np.str_]:
        """One of "converged", "infeasible" and "max_iterations", shaped (trial,)."""
        return np.array(self.dataset["status"].values.tolist(), dtype=str)

    @property
    def water_level(self) -> Real:
        """ν, shaped (trial, link): the power that one more nat on the link would cost.

        Under a rate objective it is the link's worth over its cap's price, and NaN where the cap
        does not bind.
        """
        return self.dataset["water_level"].values

    @property
    def coupling(self) -> NDArray[np.int8]:
        """The final Φ, shaped (trial, link, link)."""
        return self.dataset["coupling"].values

    @property
    def alpha(self) -> Real:
        """The multiple α of all the targets that the budget reaches, shaped (trial,)."""
        if "alpha" not in self.dataset:
            raise AttributeError("SPMP has no α. Solve with a power_budget.")
        return self.dataset["alpha"].values

    @property
    def admitted(self) -> NDArray[np.bool_]:
        """Which links `admit` kept, shaped (trial, link)."""
        if "admitted" not in self.dataset:
            raise AttributeError("Only a solution from `admit` drops links.")
        return self.dataset["admitted"].values

    def orders(self, trial: int = 0) -> dict[str, list[str]]:
        """Return a trial's order, first to last, at each node that has one."""
        check_count("trial", trial, 0, self.dataset.sizes["trial"] - 1)
        return orders(self.dataset, [trial])[0]

    def orders_toml(self, trial: int = 0) -> str:
        """Return those orders as lines for a scenario file."""
        return orders_toml(self.orders(trial))

    def explain(self, trial: int = 0) -> str:
        """Say what a trial's status rests on, and what to do about it."""
        check_count("trial", trial, 0, self.dataset.sizes["trial"] - 1)
        return explain(self.dataset, trial)

    def summary(self) -> dict[str, Any]:
        """Return the numbers that `bmac solve --json` prints, as plain Python values."""
        return summarise(self.dataset)

    def __repr__(self) -> str:
        attributes, counts = self.dataset.attrs, status_counts(self.dataset)
        parts = [f"{count} {status}" for status, count in counts.items() if count]
        if over := self.dataset["over_cap"].values[self.status == "converged"].any(axis=-1).sum():
            parts.append(f"{over} over a cap")
        return (
            f"<Solution {attributes['scenario_name']!r}: {attributes['problem']} by "
            f"{attributes['algorithm']}, {', '.join(parts)}>"
        )


def own_warnings(solution: Solution, known: Collection[str]) -> list[str]:
    """Return what a solution warns of, beyond the `known` warnings of its scenario."""
    return [line for line in solution.dataset.attrs["warnings"].splitlines() if line not in known]


def orders_toml(orders: dict[str, list[str]]) -> str:
    """Return a [nodes.NAME] table with an `order` line for each node.

    >>> print(orders_toml({"R": ["l2", "l1"]}))
    [nodes.R]
    order = ["l2", "l1"]
    """

    def quoted(text: str) -> str:
        return tomli_w.dumps({"v": text}).removeprefix("v = ").rstrip("\n")

    return "\n\n".join(
        f"{tomli_w.dumps({'nodes': {node: {}}})}order = [{', '.join(map(quoted, links))}]"
        for node, links in orders.items()
    )


def status_counts(dataset: "Dataset") -> dict[str, int]:
    """Return how many trials have each status."""
    return {status: int((dataset["status"].values == status).sum()) for status in STATUSES}


def orders(dataset: "Dataset", trials: Iterable[int]) -> list[dict[str, list[str]]]:
    """Return the order at each node that has one, for some trials."""
    sides = [
        (dataset[nodes].values, dataset[places].values)
        for nodes, places in (("tx", "encoding_place"), ("rx", "decoding_place"))
        if places in dataset
    ]
    links, every = dataset["link"].values, []
    for trial in trials:
        found: dict[str, list[str]] = {}
        for nodes, places in sides:
            for link in np.argsort(places[trial], kind="stable"):
                if places[trial, link] >= 0:
                    found.setdefault(str(nodes[link]), []).append(str(links[link]))
        every.append(dict(sorted(found.items())))
    return every


def summarise(dataset: "Dataset") -> dict[str, Any]:
    """Return the counts of statuses, and means over the converged trials alone.

    Under a rate objective every answer can be achieved, so the means are over all trials.
    """
    attributes, solved = dataset.attrs, dataset["status"].values == "converged"
    for_rates = attributes["problem"] in (SUM_RATE, FAIR)
    averaged = solved | for_rates
    totals = dataset["power"].values[averaged].sum(axis=-1)
    total, causes = PositiveMean.of(totals), causes_of(dataset)
    median = np.median(totals) if averaged.any() else np.nan
    in_db = interval_in_decibels(total, attributes["in_watts"])
    summary = {
        "scenario": attributes["scenario_name"],
        "seed": int(attributes["seed"]) if "seed" in attributes else None,
        "trials": len(solved),
        **{name: attributes[name] for name in ("algorithm", "problem", "starts", "tolerance")},
        "subbands": int(attributes.get("subbands", 1)),
        "power_budget": attributes.get("power_budget"),
        "power_unit": power_unit(dataset),
        "status": status_counts(dataset),
        **plain_values(mean_power=total.value, mean_power_db=in_db),
        "median_power_db": float(in_power_unit(dataset, median)),
        "dead_trials": int((causes == "zero_channel").sum()),
        "power_is_dominated": has_heavy_tail(totals),
        "median_iterations": float(np.median(dataset["iterations"].values)),
        "largest_residuals": {
            name: float(dataset[f"{name}_residual"].values[solved].max(initial=0.0))
            for name in RESIDUALS
        },
        "handed_over_trials": int(dataset["handed_over"].values.sum()),
        "over_cap_trials": int(dataset["over_cap"].values[solved].any(axis=-1).sum()),
        "links": _links(dataset, averaged),
        "unsolved": [
            {
                "status": str(dataset["status"].values[trials[0]]),
                "cause": cause,
                "trials": trials.tolist(),
                "reason": explain(dataset, trials[0]),
            }
            for cause in ("zero_channel", "loop_gain", "max_iterations")
            if len(trials := np.flatnonzero(causes == cause))
        ],
    }
    if for_rates:
        summary |= _rates(dataset)
    if "alpha" in dataset:
        alpha = dataset["alpha"].values
        summary |= {
            **plain_values(mean_alpha=PositiveMean.of(alpha[solved])),
            "fitting_trials": int((alpha >= 1 - attributes["tolerance"]).sum()),
        }
    if "admitted" in dataset:
        names = dataset["link"].values
        dropped = Counter(tuple(map(str, names[~kept])) for kept in dataset["admitted"].values)
        summary["dropped"] = [{"links": list(k), "trials": n} for k, n in dropped.most_common()]
    if "order_settled" in dataset:
        summary["order_settled_trials"] = int(dataset["order_settled"].values.sum())
        summary["orders"] = _common_orders(dataset, np.flatnonzero(averaged))
    return summary | {
        "warnings": attributes["warnings"].splitlines(),
        "versions": json.loads(attributes["versions"]),
    }


def _rates(dataset: "Dataset") -> dict[str, Any]:
    rates, weights = dataset["rate_bits"].values, dataset["weight"].values
    return plain_values(
        mean_sum_rate_bits=mean_interval(rates.sum(axis=-1)),
        mean_weighted_rate_bits=mean_interval(rates @ weights),
        mean_geometric_rate_bits=mean_interval(geometric_mean(rates, weights)),
    )


def _links(dataset: "Dataset", solved: Any) -> list[dict[str, Any]]:
    def mean(name: str) -> Real:
        values = dataset[name].values[solved]
        return values.mean(axis=0) if len(values) else np.full(values.shape[1], np.nan)

    columns = {
        **{
            name: dataset[name].values
            for name in ("link", "tx", "rx", "weight")
            if name in dataset.coords
        },
        "target_bits": dataset["target_bits"].values,
        "mean_rate_bits": mean("rate_bits"),
        "mean_power": mean("power"),
        "mean_power_db": in_power_unit(dataset, mean("power")),
        "mean_water_level": mean("water_level"),
        **{name: mean(name) for name in ("over_cap", "admitted") if name in dataset},
    }
    if "objective_bits" in dataset:
        del columns["mean_water_level"]
    return plain_rows(**columns)


def _common_orders(dataset: "Dataset", trials: Any) -> list[dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for trial, order in zip(trials.tolist(), orders(dataset, trials), strict=True):
        found.setdefault(repr(order), {"order": order, "trials": []})["trials"].append(trial)
    return sorted(found.values(), key=lambda row: -len(row["trials"]))
