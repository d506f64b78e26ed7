"""The summary that `bmac solve` prints."""

from channels.errors import counted, listing
from emulator.cli.tables.columns import (
    MOST_ROWS,
    Columns,
    Row,
    interval_words,
    show_dead,
    show_heavy_tail,
    show_links,
    show_rows,
)
from emulator.cli.terminal import show
from emulator.solvers.solution import orders_toml
from emulator.solvers.statuses import heir
from emulator.solvers.variables import UNGROUPED
from scenarios.scenario import Scenario

PROBLEMS = {
    "spmp": "least power (SPMP)",
    "fop": "largest α (FOP)",
    "admission": "admission control",
    "sum-rate": "largest weighted sum rate",
    "proportional-fair": "proportional fairness",
}


def show_solution(summary: Row, scenario: Scenario) -> None:
    """Print what `Solution.summary` returned, and the convex gap if that was added to it."""
    starts = f", best of {summary['starts']:,} starts" if summary["starts"] > 1 else ""
    for_rates = "mean_sum_rate_bits" in summary
    method = " within the caps" if for_rates else f" by Algorithm {summary['algorithm'].upper()}"
    band = f" on {summary['subbands']:,} subbands" * (summary["subbands"] > 1)
    show(
        f"{summary['scenario']}: {counted(len(summary['links']), 'link')}{band}, "
        f"{PROBLEMS[summary['problem']]}{method}"
        f"{' with Algorithm O' if 'orders' in summary else ''}{starts}, "
        f"{counted(summary['trials'], 'trial')}, seed {summary['seed']}"
    )
    for remark in scenario.remarks:
        show(remark)
    settings = scenario.settings
    if settings.training.margin != 1 or settings.events or settings.radio.speed_kmh:
        show("The solvers take the first channels and the targets: no margin, events or motion.")
    if settings.scoring.receiver != "ideal":
        show("The solvers score with the ideal receiver.")
    if scenario.band.group > 1:
        show(UNGROUPED)
    if for_rates:
        for section in (_link_rates, _rate_verdict, _capacity, _unsolved, _orders):
            section(summary)
        return
    if summary["status"]["converged"]:
        _links(summary)
    show()
    for section in (_verdict, _budget, _convex, _unsolved, _orders):
        section(summary)


def _links(summary: Row) -> None:
    rows = summary["links"]
    show()
    if len(rows) > MOST_ROWS:
        show(f"The {MOST_ROWS // 4} costliest links, of {len(rows):,}; --json has them all.")
        rows = sorted(rows, key=lambda row: -row["mean_power"])[: MOST_ROWS // 4]
    columns: Columns = {
        "water\nlevel": lambda row: f"{row['mean_water_level']:.4g}",
    }
    if "dropped" in summary:
        columns["admitted"] = lambda row: f"{row['admitted']:.1%}"
    if summary["over_cap_trials"]:
        columns["over\nits cap"] = lambda row: f"{row['over_cap']:.1%}"
    show_links(rows, summary["power_unit"], columns)


def _link_rates(summary: Row) -> None:
    rows = summary["links"]
    show()
    if len(rows) > MOST_ROWS:
        show(f"The {MOST_ROWS // 4} slowest links, of {len(rows):,}; --json has them all.")
        rows = sorted(rows, key=lambda row: row["mean_rate_bits"])[: MOST_ROWS // 4]
    columns: Columns = {
        "link": lambda row: row["link"],
        "from": lambda row: row["tx"],
        "to": lambda row: row["rx"],
        "weight": lambda row: f"{row['weight']:.4g}",
        "mean rate\nbits": lambda row: f"{row['mean_rate_bits']:.3f}",
        "mean\npower": lambda row: f"{row['mean_power']:.4g}",
    }
    show_rows(rows, columns, text_columns=(0, 1, 2))
    show()


def _rate_verdict(summary: Row) -> None:
    figures = {"mean_sum_rate_bits": "mean sum rate"}
    if summary["problem"] == "proportional-fair":
        figures = {"mean_geometric_rate_bits": "geometric mean of the rates"} | figures
    elif any(row["weight"] != 1 for row in summary["links"]):
        figures = {"mean_weighted_rate_bits": "mean weighted sum rate"} | figures
    for name, label in figures.items():
        interval = interval_words(summary[f"{name}_interval"], 3)
        show(f"The {label} is {summary[name]:.3f} bits{interval}.")
    solved, trials = summary["status"]["converged"], summary["trials"]
    show(f"{solved:,} of {counted(trials, 'trial')} converged.")
    if solved:
        show(
            f"The KKT conditions hold there to {max(summary['largest_residuals'].values()):.0e}. "
            "Such a point need not be the best of all, and more --starts may find a better one."
        )
    if solved < trials:
        show("Every answer keeps to the caps, so the means are over all trials.")


def _capacity(summary: Row) -> None:
    gap = summary.get("convex")
    if gap and gap["trials"]:
        weighted = "weighted " * any(row["weight"] != 1 for row in summary["links"])
        show(
            f"Over {counted(gap['trials'], 'trial')}, the mean {weighted}sum capacity is "
            f"{gap['mean_capacity_bits']:.3f} bits, with DPC or SIC in the best order. The answer "
            f"is {gap['gap_bits']:z.3f} bits below it on average, "
            f"and at most {gap['largest_gap_bits']:z.3f}."
        )
    elif gap:
        show("The convex solver found no capacity to compare with.")


def _verdict(summary: Row) -> None:
    solved, trials = summary["status"]["converged"], summary["trials"]
    if swung := summary["handed_over_trials"]:
        steady = heir(summary["problem"], summary["subbands"])
        show(f"PR1 swung in {counted(swung, 'trial')}, so {steady} took over there.")
    show(f"{solved:,} of {counted(trials, 'trial')} converged.")
    show_dead(summary["dead_trials"])
    if not solved:
        return
    worst = max(summary["largest_residuals"].values())
    show(
        f"The optimality conditions hold there to {worst:.0e}. "
        f"The median trial took {summary['median_iterations']:,.0f} iterations."
    )
    if solved < trials:
        show("Every mean is over the converged trials alone.")
    interval = (
        "" if summary["problem"] == "fop" else interval_words(summary["mean_power_db_interval"], 2)
    )
    show(
        f"The mean total power is {summary['mean_power_db']:.2f} {summary['power_unit']}{interval}."
    )
    if summary["power_is_dominated"]:
        show_heavy_tail(f"{summary['median_power_db']:.2f} {summary['power_unit']}")
    if over := summary["over_cap_trials"]:
        nodes = dict.fromkeys(row["tx"] for row in summary["links"] if row["over_cap"])
        show(
            f"The solvers ignore per-node caps, and in {counted(over, 'trial')}"
            f" the answer breaks one, at {listing(nodes, most=6)}. `bmac run` obeys them."
        )


def _budget(summary: Row) -> None:
    if "mean_alpha" not in summary:
        return
    if summary["status"]["converged"]:
        show(
            f"With a total power of {summary['power_budget']:g}, all links together reach a mean α "
            f"of {summary['mean_alpha']:.4g}{interval_words(summary['mean_alpha_interval'], 3)} "
            "times their targets."
        )
    fitting, trials = summary["fitting_trials"], summary["trials"]
    hint = " Add --admit to see which links to drop." * (
        fitting < trials and "dropped" not in summary
    )
    show(f"All targets fit in {fitting:,} of {counted(trials, 'trial')}.{hint}")
    drops = [row for row in summary.get("dropped", ()) if row["links"]]
    for row in drops[:6]:
        show(f"Drop {listing(row['links'])} in {counted(row['trials'], 'trial')}.")
    if len(drops) > 6:
        show(f"--json has {counted(len(drops) - 6, 'other choice')}, and --out has each trial's.")


def _convex(summary: Row) -> None:
    gap = summary.get("convex")
    if gap and gap["trials"]:
        show(
            f"Over {counted(gap['trials'], 'trial')}, that is {gap['gap_db']:z.3f} dB"
            f"{interval_words(gap['gap_db_interval'], 3)} above the convex optimum, and at most "
            f"{gap['largest_gap_db']:z.3f} dB. The optimum has every order and time sharing."
        )
    elif gap:
        show("No trial has both a converged answer and a convex optimum to compare.")


def _unsolved(summary: Row) -> None:
    for row in summary["unsolved"]:
        show()
        show(
            f"{row['status']}: {counted(len(row['trials']), 'trial')}. In trial {row['trials'][0]}:"
        )
        show(row["reason"])


def _orders(summary: Row) -> None:
    if not summary.get("orders"):
        return
    common, trials = summary["orders"][0], summary["trials"]
    show()
    if not common["order"]:
        show("No node has an order, so there was none to improve. Add `order` to a node.")
        return
    settled = summary["order_settled_trials"]
    cycled = " The other converged trials keep the best order that was seen."
    rule = (
        "follows the worth of the rates"
        if "mean_sum_rate_bits" in summary
        else "follows the water levels"
    )
    show(
        f"The order {rule} in {settled:,} of {counted(trials, 'trial')}."
        + cycled * (settled < summary["status"]["converged"])
    )
    share = f" in {len(common['trials']):,} of them; --json has the rest" * (trials > 1)
    show(f"This order was the best{share}. Put its lines in the scenario:\n")
    show(orders_toml(common["order"]), fold=False)
