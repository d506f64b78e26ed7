"""The summary that `bmac run` prints."""

import math
from collections import defaultdict
from functools import partial

from channels.errors import counted, listing
from emulator.cli.tables.columns import (
    MOST_ROWS,
    Columns,
    Row,
    heading,
    interval_words,
    percent,
    show_dead,
    show_heavy_tail,
    show_links,
    show_rows,
)
from emulator.cli.terminal import show
from emulator.metrics.declared.rates import GEOMETRIC_RATE
from emulator.metrics.declared.standard import NET_RATE, OUTAGE, POWER, ROUNDS_TO_TARGET
from emulator.metrics.metric import Metric
from emulator.metrics.objectives import objective_in
from emulator.results.receivers import receiver_words
from emulator.results.reference import gap_key


def show_summary(summary: Row, remarks: tuple[str, ...]) -> None:
    """Print what `Result.summary` returned, with any gap to the centralised answer."""
    csi = "exact CSI" if summary["csi_model"] == "exact" else "CSI from pilots"
    csi += ", real receivers" * (summary["receiver"] == "estimated")
    objective = objective_in(summary)
    protocol = summary["protocol"] + f" for {objective.aim}" * objective.by_rate
    show(
        f"{summary['scenario']}: {counted(len(summary['links']), 'link')}, {protocol}, "
        f"{csi}, {counted(summary['trials'], 'trial')}, seed {summary['seed']}"
    )
    for remark in remarks:
        show(remark)
    for section in (_rounds, _links, _events, _air_time, _verdict):
        section(summary)


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.1f}" if ratio > 0 else "-inf"


def _thinned(rows: list[Row], noun: str) -> list[Row]:
    if len(rows) <= MOST_ROWS:
        return rows
    show(f"Some of the {len(rows):,} {noun} are left out; --json and --out have them all.")
    head, step = rows[: MOST_ROWS // 4], math.ceil(len(rows) / (MOST_ROWS // 2))
    return head + rows[: len(head) : -step][::-1]


def _rounds(summary: Row) -> None:
    objective, watts = objective_in(summary), summary["power_unit"] == "dBm"

    def cell(metric: Metric, row: Row) -> str:
        value = metric.shown(row[metric.name], watts)
        return "-" if math.isnan(value) else f"{value:.2f}"

    columns: Columns = {
        "round": lambda row: f"{row['round']:g}",
        "time\nms": lambda row: f"{row['time_ms']:.1f}",
    }
    for metric in objective.tabled:
        if metric is OUTAGE:
            columns["worst rate\n/ target"] = lambda row: f"{row['worst_rate_share']:.3f}"
            columns["all\nmet"] = lambda row: percent(row["all_met"])
        elif metric.along == "round":
            columns[heading(metric, watts)] = partial(cell, metric)
    if not objective.by_rate:
        columns["a cap\nbinds"] = lambda row: percent(row["any_capped"])
    if summary["csi_model"] == "pilot":
        if "channel_nmse" in summary["rounds"][0]:
            columns["H NMSE\ndB"] = lambda row: _decibels(row["channel_nmse"])
        columns["Ω NMSE\ndB"] = lambda row: _decibels(row["interference_error"])
    comparison, rows = summary.get("comparison"), summary["rounds"]
    if comparison and comparison["trials"]:
        gaps = comparison[gap_key(objective)]
        rows = [row | {"gap": gap} for row, gap in zip(rows, gaps, strict=True)]
        words = "gap to\ncentralised\nbits" if objective.by_rate else "gap to\nPR1, dB"
        columns[words] = lambda row: f"{row['gap']:+.3f}"
    show()
    show_rows(_thinned(rows, "rounds"), columns)
    if comparison and objective.by_rate:
        show(
            f"The gap is in {objective.lead.label}. The centralised answer has ideal receivers and "
            "no events or motion. It may be only a local optimum, so a run can come out above it."
        )
    elif comparison:
        show(
            f"The gap is a mean over the {counted(comparison['trials'], 'trial')} in which "
            "centralised PR1 converged. PR1 has no caps, margin, events or motion. A round that "
            "misses its targets can come out below it."
        )


def _links(summary: Row) -> None:
    rows, objective = summary["links"], objective_in(summary)
    show()
    if len(rows) > MOST_ROWS:
        key, which = ("mean_rate_bits", "get least") if objective.by_rate else ("met", "miss most")
        show(f"The {MOST_ROWS // 4} links that {which}, of {len(rows):,}; --json has them all.")
        rows = sorted(rows, key=lambda row: row[key])[: MOST_ROWS // 4]
    columns: Columns = {}
    if megahertz := summary["bandwidth_mhz"]:
        columns["Mbit/s\nwhile on air"] = lambda row: f"{megahertz * row['mean_rate_bits']:.4g}"
    if objective.by_rate:
        columns["weight"] = lambda row: f"{row['weight']:.4g}"
    if objective.has_targets:
        columns["met"] = lambda row: percent(row["met"])
    columns["capped"] = lambda row: percent(row["capped"])
    show_links(rows, summary["power_unit"], columns)


def _events(summary: Row) -> None:
    def wait(value: float) -> str:
        return f"{value:.4g}" if math.isfinite(value) else "not seen"

    if summary["events"]:
        show()
        columns: Columns = {
            "event": lambda row: f"{row['kind']} {row['subject']}",
            "round": lambda row: f"{row['round']:g}",
            "recovered": lambda row: percent(row["recovered"]),
            "median wait\nrounds": lambda row: wait(row["median_recovery_rounds"]),
            "median wait\nms": lambda row: wait(row["median_recovery_ms"]),
            "90% wait\nrounds": lambda row: wait(row["p90_recovery_rounds"]),
        }
        if not summary["has_targets"]:
            columns = {words: columns[words] for words in ("event", "round")}
        show_rows(_thinned(summary["events"], "events"), columns, text_columns=(0,))


def _air_time(summary: Row) -> None:
    unit = "mJ" if summary["power_unit"] == "dBm" else "power × ms"
    columns: Columns = {
        "block": lambda row: str(row["block"]),
        "length\nms": lambda row: f"{row['length_ms']:g}",
        "training\nms": lambda row: f"{row['latency_ms']:.2f}",
        f"pilot energy\n{unit}": lambda row: f"{row['mean_training_energy']:.4g}",
    }
    if summary["has_targets"]:
        columns["link outage\nin data stage"] = lambda row: percent(row["link_outage"])
    columns[heading(NET_RATE, False, 16)] = lambda row: f"{row['net_rate_bits']:.3f}"
    show()
    show_rows(_thinned(summary["blocks"], "blocks"), columns)


def _total_power(summary: Row) -> None:
    last, unit = summary["rounds"][-1], summary["power_unit"]
    if summary["dead_trials"] < summary["trials"]:
        interval = interval_words(last["mean_power_db_interval"], 2)
        show(f"The mean total power is {last['mean_power_db']:.2f} {unit}{interval}.")
    if summary["runaway_trials"]:
        show(
            f"Power ran away in {counted(summary['runaway_trials'], 'trial')}, which makes the "
            f"mean meaningless. The median is {last['median_power_db']:.2f} {unit}."
        )
    elif summary["power_is_dominated"]:
        show_heavy_tail(f"{last['median_power_db']:.2f} {unit}")
    show_dead(summary["dead_trials"])


def _verdict(summary: Row) -> None:
    last, trials, objective = summary["rounds"][-1], summary["trials"], objective_in(summary)
    within = f"within {100 * summary['tolerance']:g}%" if summary["tolerance"] else "in full"
    show()
    if objective.by_rate:
        show(f"At round {last['round']:g}, over {counted(trials, 'trial')}:")
    for metric in sorted(objective.tabled, key=lambda m: objective.by_rate or m is not OUTAGE):
        words = metric.in_words(summary["metrics"], summary["power_unit"] == "dBm")
        if metric is POWER:
            _total_power(summary)
        elif metric is OUTAGE:
            show(
                f"At round {last['round']:g}, every target is met {within} in "
                f"{round(last['all_met'] * trials):,} of {counted(trials, 'trial')}."
            )
        elif metric is not ROUNDS_TO_TARGET:
            show(words)
    for words in receiver_words([summary["metrics"]], summary):
        show(words)
    if objective.lead is GEOMETRIC_RATE and summary["starved_trials"]:
        show(
            f"In {counted(summary['starved_trials'], 'trial')} a link has no rate, which makes the "
            "geometric mean 0 there."
        )
    if growing := summary["met_while_growing_trials"]:
        show(
            f"In {counted(growing, 'trial')} the targets are met, but power is still climbing "
            "steadily. `bmac solve` tells whether they are feasible."
        )
    if math.isfinite(summary["coherence_ms"]):
        show(
            f"The channel's coherence time is {summary['coherence_ms']:.3g} ms. A round takes "
            f"{summary['round_ms']:.3g} ms, and a block {summary['blocks'][-1]['length_ms']:g} ms."
            + " So the channel outruns the training." * summary["outrun"]
            + " The throughput assumes that each code rate follows the channel at once."
            * objective.by_rate
        )
    by_reason = defaultdict(list)
    for miss in summary["misses"]:
        by_reason[miss["reason"]].append(miss)
    for reason, misses in by_reason.items():
        names = listing((miss["link"] for miss in misses), most=6)
        show(f"Missed {counted(sum(m['trials'] for m in misses), 'time')} on {names}: {reason}.")
