"""Figs. 6 and 7: mean total power against the total rate, with Algorithm O."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from channels.linalg import Real
from channels.randomness import Stream
from channels.units import to_db
from emulator.metrics.intervals import PositiveMean, mean_interval
from emulator.paper.claims import SAME_DB, TOLERANCE, Claim, Reproduction, Setup
from emulator.solvers.algorithms.catalogue import ALGORITHMS
from emulator.solvers.evidence import convex
from emulator.solvers.problem.orders import DECODING, Orders
from emulator.solvers.problem.structure import NATS_PER_BIT, Model, scenario_model
from emulator.solvers.problem.whitened_trials import Batch
from emulator.solvers.search.iteration import Effort
from emulator.solvers.search.starts_and_orders import random_beams, search
from emulator.views.plots.style import COLOURS, new_figure

TOTAL_BITS = (4.0, 8.0, 12.0, 16.0, 20.0)
STARTS, BATCH_ROWS = 10, 500
MAX_ITERATIONS = 300
"""An answer that meets the targets counts by then. B can need thousands more to be certified."""
NEAR, SAME = (-math.inf, SAME_DB), (-SAME_DB, SAME_DB)
Method = Callable[[Batch, Orders], Real]
"""Returns each trial's total power, and NaN where it has none."""
Curves = dict[str, Real]
"""Total powers, each shaped (total rate, trial)."""


def fig6(setup: Setup) -> Reproduction:
    """A four-user MAC, with equal and with unequal targets."""
    figure, axes = new_figure(2, 2)
    figure.suptitle("Fig. 6. Four-user MAC")
    made = Reproduction(figure)
    methods: dict[str, Method] = {
        f"{name.upper()} with O": partial(_total, algorithm=name) for name in ("pr", "pr1", "b")
    }
    base = ("PR with O", "PR with O")
    if convex.available():
        base = ("MSP (convex optimum)", "the convex optimum")
        methods["MSP (convex optimum)"] = lambda batch, orders: convex.optima(batch)
    else:
        made.notes.append(f"The MSP curve is left out. {convex.MISSING}")
        figure.supxlabel("The MSP curve is left out: it needs the extra 'convex'.", size="small")
    cases = {"equal targets": [1, 1, 1, 1], "targets 1:2:4:8": [1, 2, 4, 8]}
    for index, (ax, (case, shares)) in enumerate(zip(axes, cases.items(), strict=False)):
        topology = {"kind": "mac", "users": 4, "tx_antennas": 2, "rx_antennas": 4}
        model = scenario_model(setup.scenario(topology))
        curves = _measured(model, shares, methods, made, setup.part(index, len(cases)))
        _draw(ax, case, curves, made)
        _draw_gaps(axes[2 + index], ax, curves, *base)
        gap = partial(_gap, curves)
        made.claims += [
            gap(
                f"PR with O needs nearly the MSP's power, with {case}",
                "PR with O",
                "MSP (convex optimum)",
                NEAR,
            ),
            gap(f"PR1 does as well as PR, with {case}", "PR1 with O", "PR with O", SAME),
            gap(f"B does as well as PR, with {case}", "B with O", "PR with O", SAME),
        ]
    why = "none: our MSP comes from a convex solver, not from the algorithm that the paper cites"
    made.claims.append(
        Claim("PR is much less complex than MSP", why, "", (-math.inf, math.inf), None, 0)
    )
    return made


def fig7(setup: Setup) -> Reproduction:
    """The five links of Fig. 1, in the partly fixed order of Example 1."""
    best = f"pseudo global optimum ({STARTS} starts)"
    methods: dict[str, Method] = {
        f"{name.upper()}{suffix}": partial(_total, algorithm=name, reorder=reorder)
        for suffix, reorder in ((", fixed order", False), (" with O", True))
        for name in ("pr1", "b")
    }
    methods[best] = partial(_total, starts=STARTS)
    figure, (ax, gaps) = new_figure(1, 2)
    figure.suptitle("Fig. 7. The five-link B-MAC network")
    made = Reproduction(figure)
    curves = _measured(_five_links(setup), [1, 1, 2, 4, 8], methods, made, setup)
    _draw(ax, "targets 1:1:2:4:8", curves, made)
    _draw_gaps(gaps, ax, curves, best, "the pseudo global optimum")
    for name in ("PR1", "B"):
        ordered = f"{name} with O"
        made.claims += [
            _gap(curves, f"{ordered} is near the pseudo global optimum", ordered, best, NEAR),
            _gap(
                curves,
                f"The fixed order costs {name} power",
                f"{name}, fixed order",
                ordered,
                (0.0, math.inf),
            ),
        ]
    return made


def _five_links(setup: Setup) -> Model:
    model = scenario_model(setup.scenario({"kind": "bmac", "antennas": 4}))
    assert model.orders is not None
    # The paper keeps link 4 the last to be decoded, though it could join the pseudo MAC.
    pinned = model.orders.pinned.copy()
    pinned[DECODING, model.links.index("l4")] = True
    return replace(model, orders=replace(model.orders, pinned=pinned))


def _total(
    batch: Batch, orders: Orders, algorithm: str = "pr1", reorder: bool = True, starts: int = 1
) -> Real:
    stream = Stream.from_seed(0, range(len(batch)))
    randoms = (random_beams(batch, stream.child("start", n)) for n in range(1, starts))
    if not reorder:
        batch = batch.coupled(orders.heard(batch.edges, orders.given[None]))
    effort, together = Effort(MAX_ITERATIONS, TOLERANCE), max(1, BATCH_ROWS // len(batch))
    chosen = ALGORITHMS[algorithm]
    outcome = search(batch, chosen, effort, orders if reorder else None, randoms, together).outcome
    return np.where(outcome.rate <= TOLERANCE, outcome.cost, np.nan)


def _measured(
    model: Model, shares: list[int], methods: dict[str, Method], made: Reproduction, setup: Setup
) -> Curves:
    """Return every curve, over the trials in which all methods answered at all rates.

    All rates of a trial share a batch, which is what keeps a run of few trials short.
    """
    assert model.orders is not None
    nats = np.outer(TOTAL_BITS, shares) / sum(shares) * NATS_PER_BIT
    totals, size = np.empty((len(methods), len(nats), model.trials)), BATCH_ROWS // len(nats)
    for first in range(0, model.trials, size):
        trials = range(first, min(first + size, model.trials))
        batch = model.uncancelled(trials).take(np.tile(np.arange(len(trials)), len(nats)))
        batch = replace(batch, wanted=np.repeat(nats, len(trials), axis=0))
        for index, method in enumerate(methods.values()):
            totals[index, :, first : trials.stop] = method(batch, model.orders).reshape(
                len(nats), -1
            )
            setup.report((first + len(trials) * (index + 1) / len(methods)) / model.trials)
    whole = np.isfinite(totals).all(axis=(0, 1))
    if not whole.all():
        made.notes.append(f"{(~whole).sum()} trials are left out: a solver missed the targets.")
    return dict(zip(methods, totals[..., whole], strict=True))


def _look(index: int, bound: bool) -> dict[str, Any]:
    """Return styles that stay visible on top of one another, since the curves nearly coincide."""
    return {
        "color": "black" if bound else COLOURS[index],
        "marker": "" if bound else "os^x"[index],
        "linestyle": "--" if bound else "-",
        "markersize": 8 - index,
        "markerfacecolor": "none",
        "linewidth": 1,
    }


def _draw(ax: Axes, case: str, curves: Curves, made: Reproduction) -> None:
    for index, (name, powers) in enumerate(curves.items()):
        mean, low, high = to_db(PositiveMean.of(powers.T))
        ax.plot(TOTAL_BITS, mean, label=name, **_look(index, "optimum" in name))
        made.rows += [
            {
                "case": case,
                "curve": name,
                "total_bits": bits,
                "mean_power_db": m,
                "low_db": a,
                "high_db": b,
            }
            for bits, m, a, b in zip(TOTAL_BITS, mean, low, high, strict=True)
        ]
    ax.set(xlabel="total rate (bits per channel use)", ylabel="mean total power (dB)")
    ax.set(title=case, xticks=TOTAL_BITS)
    ax.legend(fontsize="small")


def _draw_gaps(gaps: Axes, ax: Axes, curves: Curves, base: str, words: str) -> None:
    """Draw each curve of `ax` less one of them, since they nearly coincide there."""
    for line, powers in zip(ax.get_lines(), curves.values(), strict=True):
        (copy,) = gaps.plot(TOTAL_BITS, mean_interval(to_db(powers / curves[base]).T).value)
        copy.set(**{key: getattr(line, f"get_{key}")() for key in _look(0, False)})
    gaps.set(xlabel=ax.get_xlabel(), ylabel="mean gap (dB)", xticks=TOTAL_BITS)
    gaps.set_title(f"above {words}")


def _gap(
    curves: Curves, statement: str, upper: str, lower: str, accepted: tuple[float, float]
) -> Claim:
    if lower not in curves:
        return Claim(statement, "none: it needs the extra 'convex'", "dB", accepted, None, 0)
    measure = "power gap, mean over the rates"
    return Claim.of_power_gap(statement, measure, accepted, curves[upper], curves[lower])
