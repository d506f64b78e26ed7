"""Draw the pictures of "How it works": `python docs/pictures.py`.

The beams, rates and powers in them come from the emulator, on one small network.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import emulator
from emulator import plots
from emulator.toolkit import level_for_rate
from emulator.views.colours import PROTOCOL_LOOKS

PLACES = {"T1": (0, 0.62), "T2": (0, -0.62), "R1": (2.6, 0.4), "R2": (2.6, -0.4)}
ANTENNAS, TARGET_BITS = 4, 3
POLITE, SELFISH = PROTOCOL_LOOKS["prd"].colour, PROTOCOL_LOOKS["iwf"].colour
HARM, GREY = "#b3261e", "#666666"
ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 361)


def steering(angles):
    """Return the gains from a half-wavelength array towards each angle, a row for each."""
    return np.exp(1j * np.pi * np.outer(np.sin(angles), np.arange(ANTENNAS))) / np.sqrt(ANTENNAS)


def bearing(tx, rx):
    dx, dy = np.subtract(PLACES[rx], PLACES[tx])
    return np.arctan2(dy, dx)


CHANNELS = {(rx, tx): steering([bearing(tx, rx)]) for rx in ("R1", "R2") for tx in ("T1", "T2")}
NETWORK = {"kind": "interference", "users": 2, "tx_antennas": ANTENNAS, "rx_antennas": 1}


def trained(rounds, protocol="prd"):
    tables = {"topology": NETWORK | {"target_bits": TARGET_BITS}, "training": {"rounds": rounds}}
    return emulator.run(emulator.load_scenario(tables, channels=CHANNELS), protocol=protocol)


def along(angles, matrix):
    """Return a covariance's power in each direction."""
    rows = steering(angles)
    return np.einsum("ai,ij,aj->a", rows, matrix, rows.conj()).real


def draw_nodes(ax, title):
    for name, place in PLACES.items():
        sends = name[0] == "T"
        face, ink = ("black", "white") if sends else ("white", "black")
        ax.plot(*place, "s" if sends else "o", ms=19, mfc=face, mec="black", zorder=3)
        ax.text(*place, name, color=ink, ha="center", va="center", weight="bold", zorder=4)
    ax.set(xlim=(-0.3, 3.6), ylim=(-1.35, 1.25), aspect="equal", title=title)
    ax.axis("off")


def draw_path(ax, start, end, width=1.5):
    own = start[1] == end[1]
    arrow = {"arrowstyle": "-|>", "shrinkA": 11, "shrinkB": 11, "linewidth": width}
    arrow |= {"color": "black" if own else HARM, "linestyle": "-" if own else "--"}
    ax.annotate("", PLACES[end], PLACES[start], arrowprops=arrow)


def draw_beams(ax, result, colour, title):
    """Draw each beam's amplitude by direction, what leaks from it, and the rates that result."""
    draw_nodes(ax, title)
    for index, (own, other) in enumerate(("12", "21")):
        covariance, (x, y) = result.covariance(f"l{own}")[0], PLACES[f"T{own}"]
        reach = 1.5 * np.sqrt(np.maximum(along(ANGLES, covariance), 0) / covariance.trace().real)
        ax.fill(x + reach * np.cos(ANGLES), y + reach * np.sin(ANGLES), color=colour, alpha=0.35)
        share = along([bearing(f"T{own}", f"R{other}")], covariance)[0] / covariance.trace().real
        draw_path(ax, f"T{own}", f"R{own}", 1)
        draw_path(ax, f"T{own}", f"R{other}", 0.2 + 6 * share)
        rate = f"{result.rate_bits[0, -1, index]:.1f} bits"
        ax.annotate(rate, PLACES[f"R{own}"], (13, -3), textcoords="offset points")
    total = 10 * np.log10(result.power[0, -1].sum())
    ax.text(2.4, -1.2, f"total power {total:.1f} dB", ha="center")


def problem():
    figure = Figure(figsize=(7.5, 2.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_beams(left, trained(9.5, "iwf"), SELFISH, "Selfish: aim at your own receiver")
    draw_beams(right, trained(9.5), POLITE, "Polite: turn away from the other one")
    return figure


def water_filling():
    gains = np.array([4, 1, 0.4, 0.2])
    figure = Figure(figsize=(7.5, 2.5), layout="constrained")
    axes, modes = figure.subplots(1, 3, sharey=True), np.arange(1, 5)
    for ax, bits in zip(axes, (1.5, 4, 6.5), strict=True):
        (level,) = level_for_rate(gains[None], bits * np.log(2))
        powers = np.maximum(level - 1 / gains, 0)
        ax.bar(modes, 1 / gains, 1, color="#b9b2a6", edgecolor="white", label="floor, 1/δ")
        ax.bar(modes, powers, 1, 1 / gains, color="#8ccbf0", edgecolor="white", label="power")
        ax.axhline(level, color=POLITE, label="water level, ν")
        ax.set(title=f"{bits:g} bits take a power of {powers.sum():.1f}", xticks=modes)
        ax.set_xlabel("mode, best first")
    axes[0].set_ylabel("power (noise = 1)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def price():
    polite, selfish = trained(9.5), trained(0.5)
    # The network is symmetric, so by duality R2 sends back with the power that T2 sends.
    leak = CHANNELS["R2", "T1"]
    heard = np.eye(ANTENNAS) + polite.power[0, -1, 1] * leak.conj().T @ leak
    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    degrees = np.degrees(ANGLES)
    top.plot(degrees, along(ANGLES, heard), color="black")
    top.set(ylabel="price of a\nunit of power", ylim=(0, None))
    for result, colour, name in ((selfish, SELFISH, "at no price"), (polite, POLITE, "polite")):
        bottom.plot(degrees, along(ANGLES, result.covariance("l1")[0]), color=colour, label=name)
    bottom.set(xlabel="direction from T1 (degrees)", ylabel="power sent\n(noise = 1)")
    bottom.set(xlim=(-70, 70), ylim=(0, None))
    bottom.legend()
    for rx, words in (("R1", "its own R1"), ("R2", "R2")):
        at = np.degrees(bearing("T1", rx))
        for ax in (top, bottom):
            ax.axvline(at, color=GREY, linestyle=":")
        top.text(at, 1.03, words, ha="center", transform=top.get_xaxis_transform())
    return figure


def one_round():
    figure = Figure(figsize=(8.4, 2.4), layout="constrained")
    first, back, second = figure.subplots(1, 3)
    draw_beams(first, trained(0.5), POLITE, "0.5, forward: receivers measure")
    draw_nodes(back, "1, reverse: transmitters measure")
    for rx, tx in CHANNELS:
        draw_path(back, rx, tx)
    draw_beams(second, trained(1.5), POLITE, "1.5, forward: the beams have turned")
    return figure


if __name__ == "__main__":
    with plots.styled():
        for draw in (problem, water_filling, price, one_round):
            name = f"how-{draw.__name__.replace('_', '-')}.png"
            plots.save_figure(draw(), Path(__file__).parent / "images" / name)
