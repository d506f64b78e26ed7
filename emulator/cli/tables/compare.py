"""The summary that `bmac compare` prints."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import zip_longest

from channels.errors import counted
from emulator.cli.tables.columns import Columns, Row, heading, percent, reach, show_dead
from emulator.cli.terminal import show, show_table
from emulator.experiments.comparison.allowance import UNITS
from emulator.experiments.comparison.summary import compared, keys_of
from emulator.metrics.intervals import Proportion
from emulator.metrics.metric import Metric
from emulator.metrics.objectives import objective_in
from emulator.results.receivers import receiver_words
from emulator.results.reference import gap_key

MOST_ROUNDS = 20
NONE = "-"


def show_comparison(summary: Row, remarks: tuple[str, ...] = ()) -> None:
    """Print what `Comparison.summary` returned."""
    csi = "exact CSI" if summary["csi_model"] == "exact" else "CSI from pilots"
    real = ", real receivers" * (summary["receiver"] == "estimated")
    show(
        f"{summary['scenario']}: {objective_in(summary).aim}, {csi}{real}, seed {summary['seed']}, "
        f"{counted(summary['trials'], 'trial')} shared by all protocols; intervals are 95%"
    )
    for remark in remarks:
        show(remark)
    for section in (_by_round, _at_the_end, _changes, _costs, _reference, _notes):
        section(summary)


def _by_round(summary: Row) -> None:
    objective, every = objective_in(summary), summary["protocols"]
    paired = f"Its change from {summary['baseline']}, paired by trial"
    others = [] if summary["equal"] else every[1:]
    (key, change), lead = keys_of(objective.paired), objective.paired
    title, unit = f"{lead.label.capitalize()}, {lead.unit}", "bits"
    if not objective.by_rate:
        title, unit = f"Total power, mean of {summary['power_unit']}", "dB"
    _rounds(title, every, lambda row: _number(row[key], ".2f"))
    _rounds(f"{paired}, {unit}", others, lambda row: _estimate(row, change, "+.2f"))
    if objective.has_targets:
        within = f"by over {100 * summary['tolerance']:g}%" if summary["tolerance"] else "at all"
        _rounds(
            f"Outage: trials that miss a target {within}", every, lambda r: percent(r["outage"])
        )
        _rounds(f"{paired}, points", others, lambda row: _range(row, "outage_change", "+"))


def _rounds(title: str, protocols: list[Row], cell: Callable[[Row], str]) -> None:
    if not protocols:
        return
    rounds = list(zip_longest(*(protocol["rounds"] for protocol in protocols)))
    shared = all(len({row and row["time_ms"] for row in rows}) == 1 for rows in rounds)
    if len(rounds) > MOST_ROUNDS:
        title += f" (some of the {len(rounds):,} rounds; --json and --out have them all)"
        head, step = MOST_ROUNDS // 2, math.ceil(2 * len(rounds) / MOST_ROUNDS)
        rounds = rounds[:head] + rounds[: head - 1 : -step][::-1]
    show(f"\n{title}")
    cells = []
    for rows in rounds:
        some = next(filter(None, rows))
        when = [f"{some['round']:g}", *[f"{some['time_ms']:.1f}"] * shared]
        cells.append([*when, *(cell(row) if row else "" for row in rows)])
    show_table(["round", *["air time, ms"] * shared, *(p["protocol"] for p in protocols)], cells)


def _at_the_end(summary: Row) -> None:
    objective = objective_in(summary)
    lead, *rest = compared(objective.tabled)
    columns = _columns(summary, [lead], change=False)
    if summary["reference"] and summary["reference"]["trials"]:
        words = "gap to\ncentralised\nbits" if objective.by_rate else "gap to PR1\ndB"
        columns[words] = lambda row: _estimate(row, gap_key(objective), "+.3f")
    columns |= _columns(summary, rest, change=False)
    if objective.has_targets:
        columns["median ms\nto target"] = lambda r: _number(
            r["median_ms_to_target"], ".1f", "never"
        )
    title = f"At round {summary['protocols'][0]['rounds'][-1]['round']:g}"
    for cost, amount in (summary["equal"] or {}).items():
        title = f"After at most {amount:,g} {UNITS[cost]}"
    _by_protocol(title, summary["protocols"], columns)


def _changes(summary: Row) -> None:
    def where(key: str, spec: str, count: str) -> Callable[[Row], str]:
        return lambda row: f"{_estimate(row, key, spec)}\nin {counted(row[count], 'trial')}"

    objective = objective_in(summary)
    lead, *rest = (metric for metric in compared(objective.leading) if metric.is_mean)
    columns = _columns(summary, [lead], change=True)
    if not objective.by_rate:
        both = where("both_met_power_change_db", "+.3f", "both_met_trials")
        columns["the same where\nboth meet all"] = both
    columns |= _columns(summary, rest, change=True)
    if objective.has_targets:
        columns["ms to target"] = where("ms_to_target_change", "+.1f", "both_settled_trials")
    if others := summary["protocols"][1:]:
        _by_protocol(f"Change from {summary['baseline']} by then, paired by trial", others, columns)


def _columns(summary: Row, metrics: list[Metric], *, change: bool) -> Columns:
    columns: Columns = {}
    for metric in metrics:
        key, words = keys_of(metric)[change], heading(metric, summary["power_unit"] == "dBm")
        if metric.average is Proportion:
            cell = partial(_range, key=key, sign="+" * change)
        else:
            cell = partial(_estimate, key=key, spec="+.3f" if change else ".2f")
        columns[words.replace("%", "points").replace("dBm", "dB") if change else words] = cell
    return columns


def _costs(summary: Row) -> None:
    energy = "mJ" if summary["power_unit"] == "dBm" else "power × ms"
    columns: Columns = {
        "last\nround": lambda row: f"{row['round']:g}",
        "air time\nms": lambda row: f"{row['latency_ms']:.2f}",
        "pilot\nsymbols": lambda row: f"{row['pilot_symbols']:,}",
        "feedback\nsymbols": lambda row: f"{row.get('feedback_symbols', 0):,}",
        f"pilot energy\n{energy}": lambda row: f"{row['training_energy']:.4g}",
    }
    _by_protocol("Cost of a training stage", summary["protocols"], columns)


def _by_protocol(title: str, rows: list[Row], columns: Columns) -> None:
    show(f"\n{title}")
    cells = [
        [row["protocol"], *(cell(row["rounds"][-1] | row) for cell in columns.values())]
        for row in rows
    ]
    show_table(["protocol", *columns], cells, text_columns=(0,))


def _reference(summary: Row) -> None:
    show()
    reference, objective = summary["reference"], objective_in(summary)
    if not reference:
        return
    level = reference[keys_of(objective.paired)[0]]
    if not reference["trials"]:
        show(f"There is no reference: {objective.reference} has nothing to show in any trial.")
    elif objective.by_rate:
        show(
            f"The centralised answer has a {objective.lead.label} of {level:.2f} bits. It knows "
            "every channel, has ideal receivers and no events or motion, and may be only a local "
            "optimum."
        )
    else:
        show(
            f"Centralised PR1 takes {level:.2f} {summary['power_unit']} in the "
            f"{counted(reference['trials'], 'trial')} where it converged, and the gaps are over "
            "those. It has no caps, margin, events or motion, and may find only a local optimum."
        )


def _notes(summary: Row) -> None:
    show_dead(summary["dead_trials"])
    for words in receiver_words(summary["protocols"], summary):
        show(words)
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
    show(
        "A protocol may plan for its last round, so an earlier row is not what a shorter training "
        "would give."
    )
    lengths = {len(row["rounds"]) for row in summary["protocols"]}
    if "air_time_ms" in (summary["equal"] or {}) and len(lengths) == 1 < len(summary["protocols"]):
        show(
            "All got the same rounds, as a half-round waits for its turn in the TDD pattern. "
            "--overhead-symbols counts the pilots and feedback alone."
        )
    by_reason = defaultdict(list)
    for row in summary["declined"]:
        by_reason[row["reason"].removesuffix(".")].append(row["protocol"])
    for reason, names in by_reason.items():
        show(f"Left out: {', '.join(names)}. The reason: {reason}.")


def _number(value: float, spec: str, otherwise: str = NONE) -> str:
    return format(value, spec.replace(".", "z.")) if math.isfinite(value) else otherwise


def _estimate(row: Row, key: str, spec: str) -> str:
    low, high = row[f"{key}_interval"]
    return f"{_number(row[key], spec)} {reach(row[key], low, high, int(spec[-2]))}".strip()


def _range(row: Row, key: str, sign: str = "") -> str:
    low, high = row[f"{key}_interval"]
    return f"{100 * row[key]:{sign}.1f} ({100 * low:.1f}, {100 * high:.1f})"
