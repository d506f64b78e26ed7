"""A run's metrics, averaged over its trials."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from channels.linalg import Real
from channels.units import to_db
from emulator.metrics.declared import measured, standard
from emulator.metrics.intervals import Interval, has_heavy_tail, mean_interval
from emulator.metrics.metric import Trials, decibels, interval_in_decibels
from emulator.metrics.objectives import Objective, objective_keys, objective_of
from emulator.metrics.settling import wait_quantile
from emulator.results.misses import Misses

if TYPE_CHECKING:
    from xarray import Dataset


def plain_values(**metrics: Any) -> dict[str, Any]:
    """Return each metric as a number or nested lists. An interval adds NAME_interval, its ends."""
    found = {}
    for name, metric in metrics.items():
        found[name] = np.asarray(metric.value if isinstance(metric, Interval) else metric).tolist()
        if isinstance(metric, Interval):
            found[f"{name}_interval"] = np.stack([metric.low, metric.high], axis=-1).tolist()
    return found


def plain_rows(**columns: Any) -> list[dict[str, Any]]:
    """Return the same for columns of one length, with a row for each entry."""
    lists = plain_values(**columns)
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def power_unit(dataset: "Dataset") -> str:
    """Return "dBm" if powers are watts, and "dB" if they are relative."""
    return "dBm" if dataset.attrs["in_watts"] else "dB"


def in_power_unit(dataset: "Dataset", power: ArrayLike) -> Real:
    """Return linear powers in the unit that `power_unit` names."""
    return decibels(power, dataset.attrs["in_watts"])


def worst_share(dataset: "Dataset") -> Real:
    """Return the lowest rate over target among the links, (trial, round); 1 if none has one."""
    rates, targets = dataset["rate_bits"].values, dataset["target_bits"].values
    with np.errstate(over="ignore"):
        shares = np.divide(rates, targets, out=np.full_like(rates, np.inf), where=targets > 0)
    worst = shares.min(axis=-1)
    return np.where(np.isfinite(worst), worst, 1.0)


def power_is_dominated(trials: Trials) -> bool:
    """Say whether the last round's mean power rests on too few trials for any interval to hold."""
    return bool(standard.RUNAWAY.of(trials).any()) or has_heavy_tail(standard.POWER.of(trials))


def summarise(dataset: "Dataset") -> dict[str, Any]:
    """Return a row for each round, link, miss, block and event. Shares run from 0 to 1."""
    attributes, trials = dataset.attrs, Trials.of(dataset)
    met, objective = trials.met, objective_of(dataset)
    misses = Misses(dataset, met)
    metrics = {m.name: m.average.of(v) for m, v in measured(trials) if not objective.lacks(m)}
    return {
        "scenario": attributes["scenario_name"],
        "seed": int(attributes["seed"]),
        "trials": dataset.sizes["trial"],
        "protocol": attributes["protocol"],
        **objective_keys(dataset),
        "bandwidth_mhz": trials.bandwidth_mhz and float(trials.bandwidth_mhz),
        "csi_model": attributes["csi_model"],
        "receiver": attributes.get("receiver", "ideal"),
        "tolerance": float(attributes["tolerance"]),
        "power_unit": power_unit(dataset),
        "runaway_trials": int(standard.RUNAWAY.of(trials).sum()),
        "dead_trials": int(trials.dead.sum()),
        "power_is_dominated": power_is_dominated(trials),
        "met_while_growing_trials": int(misses.met_while_growing().sum()),
        "starved_trials": int((trials["rate_bits"][:, -1, trials.served[-1]] <= 0).any(1).sum()),
        "metrics": plain_values(**metrics),
        "rounds": _rounds(dataset, trials, objective),
        "links": _links(dataset, met, trials.dead),
        "misses": misses.rows(),
        **misses.pace,
        "blocks": _blocks(dataset, trials),
        "events": _events(dataset, trials, objective),
        "facts": json.loads(attributes["facts"]),
        "warnings": attributes["warnings"].splitlines(),
        "versions": json.loads(attributes["versions"]),
    }


def _rounds(dataset: "Dataset", trials: Trials, objective: Objective) -> list[dict[str, Any]]:
    total, mean = standard.POWER.value(trials), standard.POWER.estimates(trials)
    live = total if trials.dead.all() else total[~trials.dead]
    errors = standard.ERRORS + (standard.NMSES if "channel_nmse" in dataset else ())
    return plain_rows(
        round=dataset["round"],
        time_ms=dataset["time_ms"],
        pilot_symbols=dataset["pilot_symbols"],
        mean_power_db=interval_in_decibels(mean, trials.in_watts),
        median_power_db=in_power_unit(dataset, np.median(live, axis=0)),
        worst_rate_share=worst_share(dataset).mean(axis=0),
        all_met=standard.OUTAGE.average.of(~standard.OUTAGE.value(trials)),
        any_capped=standard.CAPPED.estimates(trials).value,
        **{m.name.removeprefix("mean_"): m.estimates(trials).value for m in errors},
        **{m.name: m.estimates(trials) for m in objective.tabled if m.along == "round"},
    )


def _links(
    dataset: "Dataset", met: NDArray[np.bool_], dead: NDArray[np.bool_]
) -> list[dict[str, Any]]:
    """Means are over the live trials, unless there is none. Shares are over all."""
    last = dataset.isel(round=-1)
    live = ~dead | dead.all()
    power = last["power"].values[live].mean(axis=0)
    return plain_rows(
        link=last["link"],
        tx=last["tx"],
        rx=last["rx"],
        target_bits=last["target_bits"],
        weight=last.get("weight", np.ones(len(power))),
        mean_rate_bits=last["rate_bits"].values[live].mean(axis=0),
        mean_power=power,
        mean_power_db=in_power_unit(dataset, power),
        mean_water_level=last["water_level"].values[live].mean(axis=0),
        met=met[:, -1].mean(axis=0),
        capped=last["capped"].values.mean(axis=0),
    )


def _blocks(dataset: "Dataset", trials: Trials) -> list[dict[str, Any]]:
    return plain_rows(
        block=dataset["block"],
        length_ms=np.full(dataset.sizes["block"], dataset.attrs["block_ms"]),
        latency_ms=dataset["latency_ms"],
        mean_training_energy=standard.PILOT_ENERGY.estimates(trials).value,
        link_outage=standard.LINK_OUTAGE.estimates(trials).value,
        total_target_bits=trials["target_bits"][trials.block_ends].sum(axis=-1),
        net_rate_bits=standard.NET_RATE.estimates(trials),
    )


def _events(dataset: "Dataset", trials: Trials, objective: Objective) -> list[dict[str, Any]]:
    if "event" not in dataset.sizes:
        return []
    what = {name: dataset[f"event_{name}"] for name in ("round", "kind", "subject")}
    if not objective.has_targets:
        return plain_rows(**what)
    waits = dataset["recovery_rounds"].values
    return plain_rows(
        **what,
        recovered=standard.RECOVERED.estimates(trials),
        median_recovery_rounds=wait_quantile(waits, 0.5),
        median_recovery_ms=wait_quantile(dataset["recovery_ms"].values, 0.5),
        p90_recovery_rounds=wait_quantile(waits, 0.9),
    )


def gap_to_optimum(power: Real, status: NDArray[np.str_], optimum: Real) -> dict[str, Any]:
    """Return the dB gap of a solution's `power`, (trial, link), to a total shaped (trial,)."""
    usable = (status == "converged") & np.isfinite(optimum) & (optimum > 0)
    found: dict[str, Any] = {"trials": int(usable.sum()), "optimum": optimum.tolist()}
    if usable.any():
        gaps = to_db(power[usable].sum(axis=-1) / optimum[usable])
        gap = mean_interval(gaps)
        found |= {
            "gap_db": float(gap.value),
            "gap_db_interval": [float(gap.low), float(gap.high)],
            "largest_gap_db": float(gaps.max()),
        }
    return found
