"""How a result looks in a notebook. Every piece of text is escaped."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from itertools import islice
from operator import itemgetter
from typing import Any

from matplotlib.figure import Figure

from channels.errors import counted
from emulator.metrics.declared.standard import OUTAGE, ROUNDS_TO_TARGET
from emulator.metrics.objectives import objective_of
from emulator.results.receivers import receiver_words
from emulator.results.result import Result
from emulator.views.plots.distributions import rate_cdf
from emulator.views.plots.style import new_figure, styled
from emulator.views.plots.training import by_round, rates

MOST_ROWS = 10
DOTS_PER_INCH, SHOWN_DOTS_PER_INCH = 130, 90


def result_html(result: Result) -> str:
    """Return a result's verdict, its objective and rates by round, and its links at the end."""
    summary, objective = result.summary(), objective_of(result.dataset)
    last, trials, unit = summary["rounds"][-1], summary["trials"], summary["power_unit"]
    figure, axes = new_figure(1, 2)
    by_round(result, ax=axes[0])
    (rate_cdf if objective.by_rate else rates)(result, axes[1])
    csi = "exact CSI" if summary["csi_model"] == "exact" else "CSI from pilots"
    csi += ", real receivers" * (summary["receiver"] == "estimated")
    lines = [f"{summary['protocol']}, {csi}, seed {summary['seed']}, at round {last['round']:g}."]
    if objective.has_targets:
        lines[0] += (
            f" Every target is met within {100 * summary['tolerance']:g}% in "
            f"{round(last['all_met'] * trials):,} of {counted(trials, 'trial')}."
        )
    told = (metric for metric in objective.tabled if metric not in (OUTAGE, ROUNDS_TO_TARGET))
    lines.append(" ".join(m.in_words(summary["metrics"], unit == "dBm") for m in told))
    lines += receiver_words([summary["metrics"]], summary)
    if summary["runaway_trials"]:
        lines.append(
            f"Power ran away in {counted(summary['runaway_trials'], 'trial')}, which makes means "
            f"meaningless. The median is {last['median_power_db']:.2f} {unit}."
        )
    links = summary["links"]
    if len(links) > MOST_ROWS:
        links = sorted(links, key=itemgetter("mean_rate_bits" if objective.by_rate else "met"))
    columns: dict[str, Callable[[Any], str]] = {
        "link": itemgetter("link"),
        "target, bits": lambda row: f"{row['target_bits']:g}",
        "mean rate": lambda row: f"{row['mean_rate_bits']:.3f}",
        f"mean power, {unit}": lambda row: f"{row['mean_power_db']:.2f}",
        "trials met": lambda row: f"{round(row['met'] * trials):,}",
        "capped": lambda row: f"{round(row['capped'] * trials):,}",
    }
    if not objective.has_targets:
        del columns["target, bits"], columns["trials met"]
    rows = ([cell(row) for cell in columns.values()] for row in links)
    return _card(
        f"Result of {summary['scenario']}",
        [*lines, *(f"Warning: {text}" for text in summary["warnings"])],
        _image(figure, f"The {objective.lead.label} by round, and the links’ rates"),
        _table(list(columns), rows, len(links)),
    )


def _card(title: str, paragraphs: list[str], *parts: str) -> str:
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<strong>{escape(title)}</strong>{text}{''.join(parts)}</div>"


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], total: int) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in islice(rows, MOST_ROWS))
    more = f"<p>… and {counted(total - MOST_ROWS, 'more link')}.</p>" if total > MOST_ROWS else ""
    return f"<table><thead>{row('th', headers)}</thead><tbody>{body}</tbody></table>{more}"


@styled()
def _image(figure: Figure, description: str) -> str:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS_PER_INCH)
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    width = round(figure.get_figwidth() * SHOWN_DOTS_PER_INCH)
    return f'<img alt="{description}" width="{width}" src="{source}">'
