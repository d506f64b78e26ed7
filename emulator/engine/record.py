"""Turning the observer's arrays into a labelled dataset that stands without its scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.engine.aims import links_on
from emulator.engine.arithmetic import arithmetic, rounding_warning
from emulator.engine.plan import Plan
from emulator.metrics.declared.omitted import omitted_warning
from emulator.metrics.intervals import meets
from emulator.metrics.settling import recovery_windows, rounds_until_settled
from emulator.results.plain import Parts
from emulator.results.provenance import provenance
from emulator.results.variables import DERIVED, LABELS, OMITTED, described, recorded


def full_record(plan: Plan, record: Mapping[str, NDArray]) -> Parts:
    """Return the parts of a run's dataset."""
    scenario = plan.scenario
    late = _omitted(plan, record) + rounding_warning(float(np.max(record.get("loudest", 0.0))))
    attributes = provenance(scenario, "run") | {
        "protocol": plan.protocol.name,
        "arithmetic": arithmetic(plan),
        "csi_model": scenario.settings.estimation.model,
        "tolerance": scenario.settings.training.tolerance,
        "block_ms": plan.clock.block_symbols * plan.clock.frame.symbol_ms,
        "impairments": ", ".join(_impairments(plan)),
        "warnings": "\n".join((*scenario.warnings, *plan.warnings, *late)),
    }
    arrays = {**record, **derived(plan, record["rate_bits"])}
    return Parts(
        described(arrays, recorded(scenario.band.subbands) | OMITTED | DERIVED),
        described(labels(plan), LABELS),
        attributes,
    )


def _omitted(plan: Plan, record: Mapping[str, NDArray]) -> list[str]:
    means = [float(np.mean(record.get(name, 0.0))) for name in OMITTED]
    kind = plan.scenario.settings.objective.kind
    return omitted_warning(means, kind, plan.scenario.facts, f"to {plan.protocol.name!r}")


def labels(plan: Plan) -> dict[str, Any]:
    """Return what labels the axes of a run, all of which is known beforehand."""
    scenario, clock = plan.scenario, plan.clock
    network, training = scenario.network, scenario.settings.training
    forward = clock.half_rounds[1::2]
    costs = np.array([clock.cost(step) for step in clock.half_rounds])
    spent = costs.reshape(training.blocks, -1, 3).cumsum(axis=1).reshape(-1, 3)[1::2]
    elapsed = np.array([step.end - step.block * clock.block_symbols for step in forward])
    last = slice(training.forward_rounds - 1, None, training.forward_rounds)
    found = {
        "trial": np.arange(scenario.trials),
        "round": plan.rounds,
        "link": list(network.links),
        "block": np.arange(training.blocks),
        "weight": [link.weight for link in network.links.values()],
        "tx": [link.tx for link in network.links.values()],
        "rx": [link.rx for link in network.links.values()],
        "tx_antennas": [network.nodes[link.tx].antennas for link in network.links.values()],
        "round_block": [step.block for step in forward],
        "time_ms": clock.forward_ends_ms(),
        "air_time_symbols": elapsed,
        "pilot_symbols": spent[:, 0],
        "feedback_symbols": spent[:, 1],
        "latency_ms": elapsed[last] * clock.frame.symbol_ms,
    }
    if scenario.band.subbands > 1:
        found["subband"] = np.arange(scenario.band.subbands)
    if events := scenario.settings.events:
        found |= {
            "event": np.arange(len(events)),
            "event_round": [event.round for event in events],
            "event_kind": [event.kind for event in events],
            "event_subject": [event.link or event.node for event in events],
        }
    return found


def _impairments(plan: Plan) -> list[str]:
    """Return what keeps the nodes' picture of the channel from being the true one."""
    impairments = plan.impairments
    present = {
        "estimation error": not plan.exact,
        "channel ageing": impairments.doppler_hz,
        "calibration error": impairments.calibration_db or impairments.calibration_degrees,
    }
    return [name for name, on in present.items() if on]


def derived(plan: Plan, rate_bits: NDArray) -> dict[str, NDArray]:
    """Return the targets, and the waits that follow from rates shaped (trial, round, link)."""
    settings, time_ms = plan.scenario.settings, plan.clock.forward_ends_ms()
    training, rounds = settings.training, len(plan.targets)
    met = np.asarray(meets(rate_bits, plan.targets, training.tolerance).all(axis=-1))
    found = {
        "target_bits": plan.targets,
        "link_on": links_on(plan),
        "rounds_to_target": rounds_until_settled(met[:, : training.forward_rounds]) + 0.5,
    }
    if settings.events:
        restarts = (
            list(range(0, rounds, training.forward_rounds)) if training.start == "cold" else []
        )
        windows = recovery_windows([event.round for event in settings.events], restarts, rounds)
        waits = np.stack([rounds_until_settled(met[:, window]) for window in windows], axis=-1)
        opens = np.array([window.start for window in windows])
        settled = opens + np.where(np.isfinite(waits), waits, 0).astype(int)
        found["recovery_rounds"] = waits
        found["recovery_ms"] = np.where(
            np.isfinite(waits), time_ms[settled] - time_ms[opens], np.inf
        )
    return found
