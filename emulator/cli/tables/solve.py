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
)
from emulator.cli.terminal import show
from emulator.solvers.solution import orders_toml
from scenarios.scenario import Scenario

PROBLEMS = {
    "spmp": "least power (SPMP)",
    "fop": "largest α (FOP)",
    "admission": "admission control",
}


def show_solution(summary: Row, scenario: Scenario) -> None:
    """Print what `Solution.summary` returned, and the convex gap if that was added to it."""
    starts = f", best of {summary['starts']:,} starts" if summary["starts"] > 1 else ""
    show(
        f"{summary['scenario']}: {counted(len(summary['links']), 'link')}, "
        f"{PROBLEMS[summary['problem']]} by Algorithm {summary['algorithm'].upper()}"
        f"{' with Algorithm O' if 'orders' in summary else ''}{starts}, "
        f"{counted(summary['trials'], 'trial')}, seed {summary['seed']}"
    )
    for remark in scenario.remarks:
        show(remark)
    settings = scenario.settings
    if settings.training.margin != 1 or settings.events or settings.radio.speed_kmh:
        show("The solvers take the first channels and the targets: no margin, events or motion.")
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


def _verdict(summary: Row) -> None:
    solved, trials = summary["status"]["converged"], summary["trials"]
    if swung := summary["handed_over_trials"]:
        steady = "A" if summary["problem"] == "fop" else "B"
        show(f"PR1 swung in {counted(swung, 'trial')}, so Algorithm {steady} took over there.")
    show(f"{solved:,} of {counted(trials, 'trial')} converged.")
    show_dead(summary["dead_trials"])
    if not solved:
        return
    show(
        f"Theorem 8's conditions hold there to {max(summary['largest_residuals'].values()):.0e}. "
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
    show(
        f"The order satisfies Theorem 11 in {settled:,} of {counted(trials, 'trial')}."
        + cycled * (settled < summary["status"]["converged"])
    )
    share = f" in {len(common['trials']):,} of them; --json has the rest" * (trials > 1)
    show(f"This order was the best{share}. Put its lines in the scenario:\n")
    show(orders_toml(common["order"]), fold=False)
