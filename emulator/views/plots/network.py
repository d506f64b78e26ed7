"""A drawing of a scenario's nodes, data links and interference paths."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from channels.deployment import borders
from channels.deployment.ground import Ground
from channels.network import Network, Pair
from emulator.views.plots.style import COLOURS, GREY, axes_or_new, drawing, legend_above, short_name
from scenarios.loader import ScenarioLike, load_scenario

Places: TypeAlias = dict[str, tuple[float, float]]
MOST_LABELS = 16
MOST_ROWS_WITH_ANTENNAS = 5
MOST_LINK_LABELS = 9
MOST_PATHS = 600
MOST_PATHS_AMONG_CELLS = 30
ARROW_LENGTH = 0.17
"""Of a sector's arrow, as a share of the distance between sites."""


def node_places(network: Network) -> tuple[Places, bool]:
    """Return where to draw each node, and whether those are real positions in metres.

    Without positions, transmitters stand in a column at x = 0 and receivers at x = 1.
    """
    real = {name: node.position for name, node in network.nodes.items() if node.position}
    if len(real) == len(network.nodes):
        return real, True
    return {
        name: (float(x), 1 - (row + 0.5) / len(side))
        for x, side in enumerate((network.transmitters, network.receivers))
        for row, name in enumerate(side)
    }, False


@drawing
def topology(scenario: ScenarioLike, ax: Axes | None = None, *, trial: int = 0) -> Axes:
    """Draw a scenario's network. Of very many cross channels, the strongest are drawn.

    A cross channel joins two nodes that share no data link. Links that share a node interfere
    too, along the data links themselves, unless DPC or SIC cancels them. A deployment gets its
    cell borders and sectors, and the users of `trial` if each trial has its own.
    """
    loaded = load_scenario(scenario)
    network, ground = loaded.network_in(trial), loaded.deployment and loaded.deployment.ground
    ax, (places, real) = axes_or_new(ax), node_places(network)
    few = len(network.nodes) <= MOST_LABELS
    direct = {link.pair for link in network.links.values()}
    coupled = {pair for pair, gain in network.gains.items() if gain > 0}
    cross: list[Pair] = sorted(coupled - direct, key=lambda pair: (-network.gains[pair], pair))
    if ground and (len(cross) > MOST_PATHS_AMONG_CELLS or ground.stations.images is not None):
        cross = []
    faint: dict[str, Any] = {"colors": GREY, "linestyles": "--" if few else "-"}
    faint |= {"linewidths": 0.8 if few else 0.4, "alpha": 0.6 if few else 0.3}
    words = "cross channel" if len(cross) <= MOST_PATHS else f"cross (top {MOST_PATHS})"
    for pairs, look, label in (
        (cross[:MOST_PATHS], faint, words),
        (sorted(direct), {"colors": COLOURS[2], "linewidths": 1.8 if few else 0.9}, "data link"),
    ):
        if pairs:
            lines = [(places[tx], places[rx]) for rx, tx in pairs]
            ax.add_collection(LineCollection(lines, label=label, **look))
    draw_nodes(ax, network, places, real)
    if ground:
        draw_cells(ax, ground)
        if ground.redrop is not None:
            ax.set_xlabel(f"x (m), with the users of trial {trial}")
    if not real and len(network.links) <= MOST_LINK_LABELS:
        _label_links(ax, network, places)
    legend_above(ax, 3 if ground else 2)
    return ax


def draw_cells(ax: Axes, ground: Ground) -> None:
    """Draw the borders of the cells, and an arrow where each sector points."""
    look: dict[str, Any] = {"colors": GREY, "linewidths": 0.6, "zorder": 0}
    if len(lines := borders.site_borders(ground)):
        outline = LineCollection(list(lines), label="cell border", **look)
        ax.add_collection(outline, autolim=ground.spacing_m is not None)
    ax.add_collection(LineCollection(list(borders.sector_borders(ground)), linestyles=":", **look))
    if (azimuths := ground.stations.azimuths) is not None:
        aimed = np.isfinite(azimuths)
        steps = ARROW_LENGTH * borders.site_spacing_m(ground) * borders.heading(azimuths[aimed])
        sizes: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004}
        ax.quiver(*ground.stations.points[aimed].T, *steps.T, zorder=2.5, **sizes)
        ax.plot([], [], "k", marker=r"$\rightarrow$", ms=9, mew=0, ls="", label="sector direction")
    if ground.spacing_m is not None:
        ax.margins(0.03)
    ax.autoscale_view()


def draw_nodes(ax: Axes, network: Network, places: Places, real: bool) -> list[Any]:
    """Draw and name the nodes, frame the axes, and return each side's markers."""
    size = float(np.clip(700 / len(network.nodes), 2, 70))
    drawn = []
    for side, marker, colour, label in (
        (network.transmitters, "s", COLOURS[0], "transmitter"),
        (network.receivers, "o", COLOURS[1], "receiver"),
    ):
        x, y = np.transpose([places[name] for name in side])
        drawn.append(ax.scatter(x, y, size, colour, marker=marker, lw=0, zorder=3, label=label))
    if len(network.nodes) <= MOST_LABELS:
        _label_nodes(ax, network, places, real)
    if real:
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.margins(0.15 if len(network.nodes) <= MOST_LABELS else 0.04)
        ax.set_aspect("equal", adjustable="datalim")
        ax.locator_params(nbins=6)
        ax.grid(False)
    else:
        ax.set(xlim=(-0.45, 1.45), ylim=(0, 1))
        ax.set_axis_off()
    return drawn


def _label_nodes(ax: Axes, network: Network, places: Places, real: bool) -> None:
    rows = max(len(network.transmitters), len(network.receivers))
    together: dict[tuple[Any, bool], list[str]] = {}
    for name in network.nodes:
        together.setdefault((places[name], name in network.transmitters), []).append(name)
    for (_, sends), (name, *others) in together.items():
        node, text = network.nodes[name], ", ".join(short_name(n, 12) for n in (name, *others))
        if not real and rows <= MOST_ROWS_WITH_ANTENNAS:
            text += f"\n{node.antennas} ant."
        if len(node.order or ()) > 1:
            text += ", DPC" if sends else ", SIC"
        offset, side = ((-8, 0), "right") if sends else ((8, 0), "left")
        ax.annotate(text, places[name], offset, textcoords="offset points", ha=side, va="center")


def _label_links(ax: Axes, network: Network, places: Places) -> None:
    shared: dict[tuple[str, str], list[str]] = {}
    for name, link in network.links.items():
        shared.setdefault(link.pair, []).append(short_name(name, 12))
    # Labels go towards the side with more nodes, where the links have fanned out.
    along = 0.7 if len(network.receivers) > len(network.transmitters) else 0.3
    for (rx, tx), names in shared.items():
        x, y = (1 - along) * np.array(places[tx]) + along * np.array(places[rx])
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        ax.text(x, y, ", ".join(names), ha="center", va="center", bbox=box, style="italic")
