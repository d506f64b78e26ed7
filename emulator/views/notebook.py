"""How a result looks in a notebook. Every piece of text is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from matplotlib.figure import Figure

from channels.errors import counted
from emulator.results.result import Result
from emulator.views.plots.style import new_figure, styled
from emulator.views.plots.training import power, rates

MOST_ROWS = 10
DOTS_PER_INCH, SHOWN_DOTS_PER_INCH = 130, 90


def result_html(result: Result) -> str:
    """Return a result's verdict, its power and rates by round, and its links at the end."""
    summary = result.summary()
    last, trials, unit = summary["rounds"][-1], summary["trials"], summary["power_unit"]
    figure, axes = new_figure(1, 2)
    power(result, axes[0])
    rates(result, axes[1])
    csi = "exact CSI" if summary["csi_model"] == "exact" else "CSI from pilots"
    lines = [
        f"{summary['protocol']}, {csi}, seed {summary['seed']}. At round "
        f"{last['round']:g}, every target is met within {100 * summary['tolerance']:g}% in "
        f"{round(last['all_met'] * trials):,} of {counted(trials, 'trial')}, and the mean total "
        f"power is {last['mean_power_db']:.2f} {unit}."
    ]
    if summary["runaway_trials"]:
        lines.append(
            f"Power ran away in {counted(summary['runaway_trials'], 'trial')}, which makes means "
            f"meaningless. The median is {last['median_power_db']:.2f} {unit}."
        )
    links = summary["links"]
    if len(links) > MOST_ROWS:
        links = sorted(links, key=lambda row: row["met"])
    rows = (
        (
            row["link"],
            f"{row['target_bits']:g}",
            f"{row['mean_rate_bits']:.3f}",
            f"{row['mean_power_db']:.2f}",
            f"{round(row['met'] * trials):,}",
            f"{round(row['capped'] * trials):,}",
        )
        for row in links
    )
    headers = ("link", "target, bits", "mean rate", f"mean power, {unit}", "trials met", "capped")
    return _card(
        f"Result of {summary['scenario']}",
        [*lines, *(f"Warning: {text}" for text in summary["warnings"])],
        _image(figure, "Power and rates by round"),
        _table(headers, rows, len(links)),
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
