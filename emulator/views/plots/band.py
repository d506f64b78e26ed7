"""One link's water-filling across the band."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from channels import linalg
from channels.errors import InputError, suggest
from channels.units import to_db
from emulator.engine.observer import Snapshot
from emulator.engine.plan import prepare
from emulator.engine.simulation import simulate
from emulator.metrics.metric import decibels
from emulator.views.plots.style import COLOURS, GREY, axes_or_new, drawing, legend_above, short_name
from nodes.amplifier import Emission
from nodes.protocols.interface import LinkView
from nodes.waterfilling import Modes, polite_modes
from scenarios.loader import ScenarioLike, load_scenario
from scenarios.scenario import Scenario

AGREEMENT = 1e-6
MARGIN_DB = 6.0
MOST_RULES = 32


@drawing
def water_filling(
    scenario: ScenarioLike, link: str | None = None, ax: Axes | None = None, *, trial: int = 0
) -> Axes:
    """Plot how a link's transmitter spreads its last decision over subbands and modes.

    Each subband shows its modes from the best to the worst. On this axis in decibels, 3 dB of water
    carry one bit. A protocol that does not water-fill is shown by its power in each subband.
    The default is the first link.
    """
    loaded = load_scenario(scenario)
    name = next(iter(loaded.network.links)) if link is None else link
    if name not in loaded.network.links:
        raise InputError(f"There is no link {name!r}. {suggest(str(name), loaded.network.links)}")
    if not isinstance(trial, int | np.integer) or not 0 <= trial < loaded.trials:
        raise InputError(
            f"trial: give a whole number from 0 to {loaded.trials - 1}, not {trial!r}."
        )
    view, sent = _last_decision(loaded, name, int(trial))
    ax, band, unit = axes_or_new(ax), loaded.band, "dBm" if loaded.in_watts else "dB"
    width = band.bandwidth_hz / 1e6 if band.bandwidth_hz else band.subbands
    start = -width / 2 if band.bandwidth_hz else -0.5
    edges = start + np.linspace(0, width, band.groups + 1)
    if (modes := _filled(view, sent)) is None:
        power = decibels(sent.power, loaded.in_watts)
        ax.stairs(np.where(sent.power > 0, power, np.nan), edges, baseline=None, lw=1.4)
        ax.set_ylabel(f"power, if the whole band were alike ({unit})")
    else:
        _draw_vessel(ax, modes, sent, edges, 30 * loaded.in_watts)
        ax.set_ylabel(f"level ({unit}); 3 dB of water is 1 bit")
        legend_above(ax)
    place = "frequency from the band's centre (MHz)" if band.bandwidth_hz else "subband"
    ax.set(xlim=edges[[0, -1]], xlabel=f"{place}\nlink {short_name(name)}, trial {trial}")
    ax.locator_params(axis="x", integer=not band.bandwidth_hz)
    return ax


def _last_decision(scenario: Scenario, link: str, trial: int) -> tuple[LinkView | None, Emission]:
    seen: list[Any] = []

    def watch(snapshot: Snapshot) -> None:
        radio = snapshot.radios[scenario.network.links[link].tx]
        place = [each.name for each in radio.settings.links].index(link)
        if snapshot.half_round.forward:
            seen[:] = radio.views[place] if radio.views else None, radio.sent[place]

    simulate(prepare(scenario), range(trial, trial + 1), [watch])
    return seen[0], seen[1]


def _filled(view: LinkView | None, sent: Emission) -> Modes | None:
    """Return the modes whose water-filling gives what was sent, if the node did water-fill."""
    if view is None or not sent.water_level.any():
        return None
    covariance = linalg.gram(sent.beams)
    for whitener in (sent.precoder, linalg.whitener(view.interference)):
        if whitener is not None and whitener.shape == covariance.shape:
            modes = polite_modes(view.channel, whitener).strongest(view.max_streams)
            error = np.abs(linalg.gram(modes.beams(sent.water_level)) - covariance).max()
            if error <= AGREEMENT * np.abs(covariance).max():
                return modes
    return None


def _draw_vessel(ax: Axes, modes: Modes, sent: Emission, edges: Any, offset: float) -> None:
    floors = to_db(modes.floors()).ravel() + offset
    level = np.repeat(to_db(sent.water_level), modes.gains.shape[-1]) + offset
    low, high = floors.min() - MARGIN_DB / 2, level.max() + MARGIN_DB
    floors, level = np.minimum(floors, high), np.maximum(level, low)
    slots = np.linspace(edges[0], edges[-1], len(floors) + 1)
    water = np.maximum(level, floors)
    ax.stairs(floors, slots, baseline=low, fill=True, color="#cccccc", label="mode's floor")
    ax.stairs(water, slots, baseline=floors, fill=True, color=COLOURS[5], label="water")
    ax.stairs(level, slots, baseline=None, color=COLOURS[0], lw=1.4, label="water level")
    if len(edges) <= MOST_RULES:
        ax.vlines(edges[1:-1], low, high, color=GREY, lw=0.4)
    ax.set_ylim(low, high)
    ax.grid(False)
