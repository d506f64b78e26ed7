"""The summary that `bmac compare` prints."""

import math
from collections.abc import Callable
from functools import partial

from channels.errors import counted
from emulator.cli.tables.columns import Columns, Row, metric_cell, percent, show_dead
from emulator.cli.terminal import show, show_table
from emulator.metrics.declared import FEATURED

MOST_ROUNDS = 20
NONE = "-"


def show_comparison(summary: Row) -> None:
    """Print what `Comparison.summary` returned."""
    csi = "exact CSI" if summary["csi_model"] == "exact" else "CSI from pilots"
    show(
        f"{summary['scenario']}: {csi}, seed {summary['seed']}, "
        f"{counted(summary['trials'], 'trial')} shared by all protocols; intervals are 95%"
    )
    within = f"by over {100 * summary['tolerance']:g}%" if summary["tolerance"] else "at all"
    every, paired = summary["protocols"], f"change from {summary['baseline']}, paired by trial"
    power = f"Total power, mean of {summary['power_unit']}"
    _by_round(power, every, lambda row: _number(row["power_db"], ".2f"))
    _by_round(f"Its {paired}, dB", every[1:], lambda row: _estimate(row, "power_change_db", "+.2f"))
    _by_round(f"Outage: trials that miss a target {within}", every, lambda r: percent(r["outage"]))
    _by_round(f"Its {paired}, points", every[1:], lambda row: _range(row, "outage_change", "+"))
    for section in (_last_round, _changes, _notes):
        section(summary)


def _by_round(title: str, protocols: list[Row], cell: Callable[[Row], str]) -> None:
    if not protocols:
        return
    rounds = list(zip(*(protocol["rounds"] for protocol in protocols), strict=True))
    if len(rounds) > MOST_ROUNDS:
        title += f" (some of the {len(rounds):,} rounds; --json and --out have them all)"
        head, step = MOST_ROUNDS // 2, math.ceil(2 * len(rounds) / MOST_ROUNDS)
        rounds = rounds[:head] + rounds[: head - 1 : -step][::-1]
    show(f"\n{title}")
    show_table(
        ["round", "air time, ms", *(protocol["protocol"] for protocol in protocols)],
        [[f"{r[0]['round']:g}", f"{r[0]['time_ms']:.1f}", *map(cell, r)] for r in rounds],
    )


def _last_round(summary: Row) -> None:
    energy = "mJ" if summary["power_unit"] == "dBm" else "power × ms"
    columns: Columns = {
        f"power\n{summary['power_unit']}": lambda row: _estimate(row, "power_db", ".2f"),
        "gap to PR1\ndB": lambda row: _estimate(row, "gap_db", "+.3f"),
        "outage, %": lambda row: _range(row, "outage"),
        "median ms\nto target": lambda row: _number(row["median_ms_to_target"], ".1f", "never"),
        f"pilot energy\n{energy}": lambda row: f"{row['training_energy']:.4g}",
    }
    for metric in FEATURED:
        columns[metric.heading(energy == "mJ")] = partial(
            metric_cell, metric, in_watts=energy == "mJ"
        )
    if not (summary["reference"] and summary["reference"]["trials"]):
        del columns["gap to PR1\ndB"]
    last = summary["protocols"][0]["rounds"][-1]["round"]
    _by_protocol(f"At round {last:g}", summary["protocols"], columns)


def _changes(summary: Row) -> None:
    def where(key: str, spec: str, count: str) -> Callable[[Row], str]:
        return lambda row: f"{_estimate(row, key, spec)}\nin {counted(row[count], 'trial')}"

    if others := summary["protocols"][1:]:
        columns: Columns = {
            "power, dB": lambda row: _estimate(row, "power_change_db", "+.3f"),
            "the same where\nboth meet all": where(
                "both_met_power_change_db", "+.3f", "both_met_trials"
            ),
            "outage, points": lambda row: _range(row, "outage_change", "+"),
            "ms to target": where("ms_to_target_change", "+.1f", "both_settled_trials"),
        }
        _by_protocol(
            f"Change from {summary['baseline']} at that round, paired by trial", others, columns
        )


def _by_protocol(title: str, rows: list[Row], columns: Columns) -> None:
    show(f"\n{title}")
    cells = [
        [row["protocol"], *(cell(row | row["rounds"][-1]) for cell in columns.values())]
        for row in rows
    ]
    show_table(["protocol", *columns], cells, text_columns=(0,))


def _notes(summary: Row) -> None:
    show()
    show_dead(summary["dead_trials"])
    reference = summary["reference"]
    if reference and reference["trials"]:
        show(
            f"Centralised PR1 takes {reference['power_db']:.2f} {summary['power_unit']} in the "
            f"{counted(reference['trials'], 'trial')} where it converged, and the gaps are over "
            "those. It has no caps, margin, events or motion, and may find only a local optimum."
        )
    elif reference:
        show("Centralised PR1 has no answer with power in any trial, so there is no reference.")
    for row in summary["protocols"]:
        name, silent = row["protocol"], row["rounds"][-1]["silent_trials"]
        if row["runaway_trials"]:
            show(
                f"{name} ran away in {counted(row['runaway_trials'], 'trial')}, where its power "
                "stops at the 120 dB SNR ceiling."
            )
        if silent:
            show(
                f"{name} ends silent in {counted(silent, 'trial')}, which its power in dB "
                "leaves out."
            )
        if name == "prd-plus":
            show(
                "prd-plus plans for the last round. To see what it does in fewer, set "
                "training.rounds."
            )


def _number(value: float, spec: str, otherwise: str = NONE) -> str:
    return format(value, spec) if math.isfinite(value) else otherwise


def _estimate(row: Row, key: str, spec: str) -> str:
    half = row[f"{key}_interval"][1] - row[key]
    return _number(row[key], spec) + (f" ±{half:{spec.lstrip('+')}}" if math.isfinite(half) else "")


def _range(row: Row, key: str, sign: str = "") -> str:
    low, high = row[f"{key}_interval"]
    return f"{100 * row[key]:{sign}.1f} ({100 * low:.1f}, {100 * high:.1f})"
