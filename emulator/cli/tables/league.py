"""What `bmac league` prints."""

from typing import Any

from emulator.cli.tables.columns import Row, percent
from emulator.cli.terminal import show, show_table, show_warning

TITLES = {
    False: "Rate targets: the share met, and the mean of the total power in dB.",
    True: "Rate objectives: the sum rate in bits, or under fairness the geometric mean.",
}


def show_cases(rows: list[Row]) -> None:
    """Print the suite."""
    cells = [[row["case"], str(row["trials"]), row["about"]] for row in rows]
    show_table(["case", "trials", "what it is"], cells, text_columns=(0, 2))
    show(
        "\nUnless stated, CSI is exact and there are 9.5 rounds. A name's first word is its group."
    )


def show_league(summary: dict[str, Any]) -> None:
    """Print a table for each kind of objective, and then the yardsticks."""
    cases = summary["cases"]
    show(f"Suite {summary['suite']}, seed {summary['seed']}, at the last round.")
    for by_rate, title in TITLES.items():
        if rows := [row for row in cases if (row["objective"] != "power") == by_rate]:
            show(f"\n{title}")
            _show_matrix(rows)
    yardsticks = [
        [row["case"], each["protocol"], _terms(each), figures(each)]
        for row in cases
        for each in row["yardsticks"]
    ]
    if yardsticks:
        show("\nFor reference, on other terms:")
        show_table(["case", "protocol", "terms", "result"], yardsticks, text_columns=(0, 1, 2))
    show(
        "\n* leads its case: none meets more targets, and of those level on that, none is better "
        "by 0.05 dB or bits. A gap counts if its paired 95% interval leaves out zero. --json has "
        "each figure's interval."
    )
    for row in cases:
        for name, reason in row["refused"].items():
            show_warning(f"{name} did not finish {row['case']}. {reason}")


def figures(found: Row) -> str:
    """Format one protocol's result in one case."""
    if "bits" in found:
        return f"{found['bits']:.2f}"
    return f"{percent(found['met'])} {found['power_db']:5.2f}"


def _terms(yardstick: Row) -> str:
    margin = yardstick["margin"]
    return yardstick["terms"] + f", margin {margin:.3f}" * (margin != 1)


def _show_matrix(rows: list[Row]) -> None:
    """Print the cases against the protocols, with the one that leads most cases first."""
    names = dict.fromkeys(name for row in rows for name in (*row["protocols"], *row["refused"]))
    leads = {name: sum(name in row["leaders"] for row in rows) for name in names}
    ranked = sorted(leads, key=lambda name: -leads[name])

    def cell(row: Row, name: str) -> str:
        if name not in row["protocols"]:
            return "failed" if name in row["refused"] else ""
        return "*" * (name in row["leaders"]) + figures(row["protocols"][name])

    cells = [[row["case"], *(cell(row, name) for name in ranked)] for row in rows]
    cells.append(["cases led", *(str(leads[name]) for name in ranked)])
    show_table(
        ["case", *(name.replace("-", "-\n", 1) for name in ranked)], cells, text_columns=(0,)
    )
