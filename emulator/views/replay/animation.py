"""A replay as an animated GIF for slides: a frame for each half-round."""

import io
import textwrap
from collections import Counter
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from PIL import Image

from channels.deployment.borders import sector_markers
from channels.units import to_db
from emulator.views.colours import looks
from emulator.views.plots.fonts import fit_fonts
from emulator.views.plots.network import Places, draw_cells, draw_nodes, node_places
from emulator.views.plots.style import (
    COLOURS,
    GREY,
    label_rounds,
    legend_above,
    literal,
    short_name,
    styled,
)
from emulator.views.plots.training import MOST_MARKERS, draw_rates
from emulator.views.replay import scope
from emulator.views.replay.recording.trace import RecordedTrial, Step, Trace
from emulator.views.replay.words import story

INCHES, DOTS_PER_INCH = (9.6, 5.4), 400 / 3
"""1280 by 720 pixels, which fills a 16:9 slide."""
FRAME_MS, LAST_FRAME_MS = 900, 3000
MOST_PATHS = 300
RIVAL_HEADROOM_DB = 12


@styled()
def animation(replay: RecordedTrial) -> bytes:
    """Return the GIF. The network and rates are those of the scenario's own protocol."""
    scope.check_frames(replay.scenario)
    with mpl.rc_context({"font.size": 10}):
        frames = _frames(replay)
    file, durations = io.BytesIO(), [FRAME_MS] * (len(frames) - 1) + [LAST_FRAME_MS]
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return file.getvalue()


def _frames(replay: RecordedTrial) -> list[Image.Image]:
    trace, network = replay.traces[0], replay.scenario.network_in(replay.trial)
    figure = Figure(figsize=INCHES, dpi=DOTS_PER_INCH, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    halves = figure.add_gridspec(1, 2)
    left, right = (figure.add_subfigure(halves[side]) for side in (0, 1))
    axes = {"N": left.subplots(), **right.subplot_mosaic("P;R")}
    places, real = node_places(network)
    deployment = replay.scenario.deployment
    places |= sector_markers(deployment)
    markers = draw_nodes(axes["N"], network, places, real)
    if deployment and deployment.ground:
        draw_cells(axes["N"], deployment.ground)
    _network_key(axes["N"], replay)
    _draw_lead(axes["P"], replay)
    served, plan = trace.served if trace.objective.by_rate else None, trace.plan
    draw_rates(axes["R"], plan.rounds, trace.rate_bits, plan.targets, [*network.links], served)
    axes["R"].yaxis.label.set_text(axes["R"].get_ylabel().replace(" (", "\n("))
    legend_above(axes["R"], 6)
    for name in "PR":
        axes[name].set_xlim(0, len(trace.steps) / 2)
    title = figure.suptitle("Round\nheading\nscore", x=0.02, ha="left", fontsize=11)
    canvas.draw()
    figure.set_layout_engine("none")
    axes["N"].set_autoscale_on(False)
    frames = []
    for step in trace.steps:
        title.set_text(_title(replay, step))
        fit_fonts(figure)
        sending = set(trace.plan.directions[step.half_round.forward].sent_by) - set(step.silent)
        for side, names in enumerate((network.transmitters, network.receivers)):
            drawn, colour = markers[side], COLOURS[side]
            faces = [colour if name in sending else "white" for name in names]
            drawn.set(facecolor=faces, edgecolor=colour)
            drawn.set_linewidth(min(1.5, drawn.get_sizes()[0] / 10))
        passing = _draw_air(axes["N"], trace, step, places)
        for name in "PR":
            now, end = step.half_round.round, axes[name].get_xlim()[1]
            passing.append(axes[name].axvspan(now + 0.15, end, color="white", alpha=0.8, zorder=4))
            passing.append(axes[name].axvline(now, color=COLOURS[4], linewidth=2, zorder=1))
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
        for artist in passing:
            artist.remove()
    return frames


def _title(replay: RecordedTrial, step: Step) -> str:
    trace, half_round = replay.traces[0], step.half_round
    row = (half_round.index - 1) // 2
    heading = textwrap.shorten(story.heading(trace.plan, half_round), 104, placeholder=" …")
    score = f"At round {row + 0.5:g}: {story.score(trace, row)}." if row >= 0 else " "
    names = f"{short_name(replay.scenario.name)}, trial {replay.trial}, {short_name(trace.label)}"
    return f"{names}: round {half_round.round:g}\n{literal(heading)}\n{score}"


def _network_key(ax: Axes, replay: RecordedTrial) -> None:
    ax.plot([], [], color=COLOURS[2], label="data link")
    ax.plot([], [], color=GREY, alpha=0.5, linewidth=2.5, label="interference")
    if any(replay.scenario.network.cancelled.values()):
        ax.plot([], [], color=GREY, linestyle=":", label="cancelled")
    some = len(replay.nodes) < len(replay.scenario.network.nodes)
    title = "filled nodes send; thicker is stronger" + "\n(paths into some nodes only)" * some
    legend_above(ax, 3)
    if legend := ax.get_legend():
        legend.set_title(title, FontProperties(size="small"))


def _draw_lead(ax: Axes, replay: RecordedTrial) -> None:
    rounds, objective = replay.traces[0].plan.rounds, replay.traces[0].objective
    totals, styles = [t.lead for t in replay.traces], looks(t.protocol for t in replay.traces)
    for trace, total in zip(replay.traces, totals, strict=True):
        (colour, marker, _), missed = styles[trace.protocol], ~trace.met.all(axis=1)
        marker *= len(rounds) <= MOST_MARKERS
        ax.plot(rounds, total, color=colour, marker=marker, label=short_name(trace.label))
        ax.plot(rounds[missed], total[missed], ls="", color=colour, marker=marker, mfc="white")
    own, best = totals[0], replay.centralised_lead
    if best is not None and np.isfinite(best):
        own = np.append(own, best)
        ax.axhline(best, color=GREY, linestyle="--", label="centralised")
    if len(rounds) <= MOST_MARKERS and objective.has_targets:
        ax.plot([], [], "o", color=GREY, markerfacecolor="white", label="target missed")
    dwarfed = np.isfinite(own).any() and own.max() + RIVAL_HEADROOM_DB < ax.get_ylim()[1]
    if dwarfed and not objective.by_rate:
        ax.set_ylim(min(t[np.isfinite(t)].min(initial=own.max()) for t in totals) - 1)
        ax.set_ylim(top=own.max() + RIVAL_HEADROOM_DB)
    words = objective.paired.heading(replay.scenario.in_watts).removeprefix("typical ")
    ax.set_ylabel(words.replace(" (bits", "\n(bits"))
    label_rounds(ax, rounds[-1])
    legend_above(ax)


def _draw_air(ax: Axes, trace: Trace, step: Step, places: Places) -> list[Any]:
    """Draw a half-round's data links and its strongest paths, and return the artists."""
    direction = trace.plan.directions[step.half_round.forward]
    paths = [(path, link) for link, heard in step.heard.items() for path in heard.paths]
    paths = sorted(paths, key=lambda item: -item[0].strength)[:MOST_PATHS]
    paths.sort(key=lambda item: (item[1], item[0].source))
    between: Counter[tuple[str, str]] = Counter()
    along, drawn = np.linspace(0, 1, 16)[:, None], []
    for cancelled in (False, True):
        chosen = [(path, link) for path, link in paths if path.cancelled == cancelled]
        curves = []
        for path, link in chosen:
            ends = direction.sender[path.source], direction.hearer[link]
            start, end = (np.array(places[node]) for node in ends)
            # Links that share a node would lie on one another, so each bows by its own amount.
            bow = 0.12 + 0.1 * (between[ends] % 6)
            between[ends] += 1
            across = (end - start)[::-1] * [1, -1]
            curves.append(start + along * (end - start) + bow * along * (1 - along) * across)
        widths = np.clip(1.4 + 0.11 * to_db([path.strength for path, _ in chosen]), 0.3, 4.5)
        look: dict[str, Any] = {
            "colors": GREY,
            "alpha": 0.45,
            "linestyles": ":" if cancelled else "-",
        }
        if chosen:
            drawn.append(ax.add_collection(LineCollection(curves, linewidths=widths, **look)))
    owed = trace.served[max(step.half_round.index - 1, 0) // 2]
    live = [k for k, column in trace.columns.items() if owed[column]]
    live = [link for link in live if direction.sender[link] not in step.silent]
    if live:
        starts, ends_at = (
            np.array([places[side[link]] for link in live])
            for side in (direction.sender, direction.hearer)
        )
        width = 0.007 if len(trace.columns) <= 30 else 0.002
        arrows: dict[str, Any] = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1.03,
            "width": width,
        }
        drawn.append(
            ax.quiver(*starts.T, *(ends_at - starts).T, color=COLOURS[2], zorder=2.5, **arrows)
        )
    return drawn
