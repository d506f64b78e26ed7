"""Fig. 8: Algorithm PRD in the emulator, against the training round."""

import numpy as np

from channels.units import to_db
from emulator.engine.run import run
from emulator.metrics.intervals import Interval, PositiveMean, mean_interval, wilson
from emulator.paper.claims import SETTLED_DB, TOLERANCE, Claim, Reproduction, Setup, total_power
from emulator.solvers import solve
from emulator.views.plots.style import COLOURS, GREY, MARKERS, label_rounds, new_figure

BITS, ROUNDS, MARGINS = 5.0, 9.5, (1.0, 1.05)
AT_2_5, AT_3_5 = 2, 3


def fig8(setup: Setup) -> Reproduction:
    """Three pairs with exact local CSI. "Infinite rounds" is centralised PR1."""
    figure, (power_ax, rate_ax) = new_figure(1, 2)
    figure.suptitle("Fig. 8. Distributed PRD on a three-user interference channel")
    made, totals, least, met, limits = Reproduction(figure), [], [], [], []
    topology = {"kind": "interference", "users": 3, "antennas": 4, "max_power_db": 20.0}
    for margin, colour, marker in zip(MARGINS, COLOURS, MARKERS, strict=False):
        training = {"protocol": "prd", "rounds": ROUNDS, "margin": margin}
        result = run(setup.scenario(topology | {"target_bits": BITS}, training=training))
        aimed = setup.scenario(topology | {"target_bits": margin * BITS})
        limits.append(total_power(solve(aimed, tolerance=TOLERANCE)))
        totals.append(result.power.sum(axis=-1))
        least.append(result.rate_bits.min(axis=-1))
        met.append(np.asarray(result.met(0.0).all(axis=-1)))
        power, rate = to_db(PositiveMean.of(totals[-1])), mean_interval(least[-1])
        limit = float(to_db(np.nanmean(limits[-1])))
        for ax, (mean, low, high) in ((power_ax, power), (rate_ax, rate)):
            ax.plot(result.rounds, mean, label=f"β = {margin:g}", color=colour, marker=marker)
            ax.fill_between(result.rounds, low, high, color=colour, alpha=0.2, lw=0)
        power_ax.axhline(
            limit, color=colour, ls="--", lw=1, label=f"β = {margin:g}, infinite rounds"
        )
        columns = {
            "round": result.rounds,
            **dict(zip(("mean_power_db", "low_db", "high_db"), power, strict=True)),
            **dict(zip(("mean_least_rate_bits", "low_bits", "high_bits"), rate, strict=True)),
            "all_met": met[-1].mean(axis=0),
        }
        made.rows += [
            {"margin": margin, **dict(zip(columns, row, strict=True)), "limit_power_db": limit}
            for row in zip(*columns.values(), strict=True)
        ]
    rate_ax.axhline(BITS, color=GREY, linestyle=":", label="target")
    for ax, label in ((power_ax, "mean total power (dB)"), (rate_ax, "mean least rate (bits)")):
        label_rounds(ax, ROUNDS)
        ax.set_ylabel(label)
        ax.legend(loc="lower right")
    plain, raised = (total[None, :, AT_3_5] for total in totals)
    made.claims = [
        Claim.of_mean(
            "After 2.5 rounds the rates are close to the targets",
            "least rate over its target",
            "%",
            (90.0, 110.0),
            100 * least[0][:, AT_2_5] / BITS,
        ),
        Claim.of_power_gap(
            "After 3.5 rounds the power is close to that of infinite rounds",
            "mean power above centralised PR1's",
            (-SETTLED_DB, SETTLED_DB),
            plain,
            limits[0][None],
        ),
        _share("With β = 1, 88 of 100 trials meet the targets after 3.5 rounds", 88, met[0]),
        _share("With β = 1.05, all 100 do", 100, met[1]),
        Claim.of_power_gap(
            "β = 1.05 costs about 0.7 dB",
            "extra mean power after 3.5 rounds",
            (0.6, 0.8),
            raised,
            plain,
        ),
    ]
    return made


def _share(statement: str, stated: int, met: np.ndarray) -> Claim:
    """The paper's count is a sample too, so what is accepted is its own 95% interval."""
    paper, ours = wilson(stated, 100), wilson(met[:, AT_3_5].sum(), len(met))
    accepted = 100 * float(paper.low), 100 * float(paper.high)
    found = Interval(*(100 * end for end in ours))
    return Claim(statement, "trials that meet every target in full", "%", accepted, found, len(met))
