"""Measure the figures in docs/protocols.md and docs/prd-plus.md, and print them as their tables.

    python benchmarks/protocols.py [SECTION]... [--seed 1000] [--scale 1] [--workers 1]

The constants of prd-plus were chosen on seeds below 100. `--scale` multiplies the trial counts.
Every interval is 95%, and differences are paired by trial.
"""

import argparse
import math

import numpy as np

import emulator
from emulator.metrics.intervals import NORMAL_QUANTILE, mean_where_finite, share_change, wilson

PAIRS = {"topology": {"kind": "interference", "users": 3}}
"""Three 4×4 pairs at 5 bits, with no caps."""
PILOTS = {"estimation.model": "pilot"}
WARM = {"training.blocks": 5, "training.start": "warm", "training.rounds": 4.5}
CASES = {
    "5 bits, 0 dB": {},
    "5 bits, 10 dB": {"channel.cross_gain_db": 10},
    "8 bits, 0 dB": {"topology.target_bits": 8},
}
NETWORKS = {"mac4": 2000, "bc4": 2000, "bmac5": 2000, "itree": 2000, "cellular": 300}


def event(round, kind, **keys):
    return {"events": [{"round": round, "kind": kind, **keys}]}


CONDITIONS = {
    **{f"{rounds} rounds": {"training.rounds": rounds} for rounds in (3.5, 4.5, 5.5, 9.5, 59.5)},
    "round-robin": {"training.schedule": "round-robin"},
    "random schedule": {"training.schedule": "random"},
    "a link joins at 6.5": event(6.5, "join", link="l3"),
    "a link leaves at 7.5": event(7.5, "leave", link="l3"),
    "a link leaves at 8.5": event(8.5, "leave", link="l3"),
    "a target rises to 7 bits at 7.5": event(7.5, "target", link="l3", target_bits=7),
    "a transmitter misses 6.5": event(6.5, "miss", node="T1"),
    "a transmitter fails at 6.5": event(6.5, "fail", node="T1"),
    "5 warm blocks of 4.5 rounds": WARM,
    "5 warm blocks at 1 km/h": WARM | {"radio.speed_kmh": 1},
    "one block at 1 km/h": {"radio.speed_kmh": 1},
    "calibration error of 0.5 dB": {"radio.calibration_error_db": 0.5},
    "6 dB caps on all nodes": {"topology.max_power_db": 6},
    "3 dB transmitter caps": {"topology.tx_max_power_db": 3},
    "one antenna, 1 bit, −15 dB": {
        "topology.antennas": 1,
        "topology.target_bits": 1,
        "channel.cross_gain_db": -15,
    },
}


class Run:
    """The end of one protocol's training, by trial."""

    def __init__(self, options, protocol, trials, changes, scenario=PAIRS):
        size = {"seed": options.seed, "trials": max(round(trials * options.scale), 2)}
        result = emulator.run(scenario, changes | size, protocol=protocol, workers=options.workers)
        targets = result.dataset["target_bits"].values[-1]
        self.power = 10 * np.log10(result.power[:, -1].sum(axis=-1))
        self.met = result.met()[:, -1].all(axis=-1)
        self.met_in_full = result.met(0)[:, -1].all(axis=-1)
        self.links_met = result.met()[:, -1].mean(axis=-1)
        self.rate = (result.rate_bits[:, -1, targets > 0] / targets[targets > 0]).mean(axis=-1)
        self.energy = result.dataset["training_energy"].values[:, -1]
        self.settled = result.dataset["rounds_to_target"].values


def change(values, baseline=0.0, digits=3, sign="+"):
    mean = mean_where_finite(values - baseline)
    return f"{mean.value:{sign}.{digits}f} ±{mean.high - mean.value:.{digits}f}"


def share(events):
    return "{:.1f}% ({:.1f} to {:.1f})".format(*100 * np.array(wilson(events.sum(), len(events))))


def points(events, baseline):
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(*100 * np.array(share_change(events, baseline)))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def baselines(options):
    header("case", "protocol", "power, dB", "against `prd`, dB", "trials within 1%")
    for case, changes in CASES.items():
        runs = {name: Run(options, name, 2000, changes) for name in ("prd", "max-sinr", "iwf")}
        for name, run in runs.items():
            gap = "" if name == "prd" else change(run.power, runs["prd"].power, 2)
            row(case, f"`{name}`", f"{run.power.mean():.2f}", gap, share(run.met))


def rounds(options):
    header("case", "rounds", "power against PRD at 19.5, dB", "trials within 1%", "mean rate, %")
    for case, changes in CASES.items():
        prd = Run(options, "prd", 5000, changes | {"training.rounds": 19.5})
        for count in (9.5, 7.5, 6.5, 4.5):
            plus = Run(options, "prd-plus", 5000, changes | {"training.rounds": count})
            rate = change(100 * plus.rate, digits=2, sign="")
            row(case, count, change(plus.power, prd.power), share(plus.met), rate)


def caps(options):
    changes = {"topology.tx_max_power_db": 6, "training.rounds": 19.5}
    prd, plus = (Run(options, name, 10_000, changes) for name in ("prd", "prd-plus"))
    ratio = np.mean(~plus.met) / np.mean(~prd.met)
    # The delta method, for a ratio of two means over the same trials.
    spread = np.std(~plus.met - ratio * ~prd.met, ddof=1) / np.mean(~prd.met)
    half = NORMAL_QUANTILE * spread / math.sqrt(len(prd.met))
    header("`prd` misses", "`prd-plus` misses", "ratio", "power against PRD, dB")
    row(
        share(~prd.met), share(~plus.met), f"{ratio:.3f} ±{half:.3f}", change(plus.power, prd.power)
    )


def prd_reaching(options, wanted, measure, margins, trials, changes, scenario=PAIRS):
    """Return the margin at which a measure of PRD reaches a value, and PRD's run at it."""

    def at(margin):
        return Run(options, "prd", trials, changes | {"training.margin": margin}, scenario)

    margin = float(np.interp(wanted, [measure(at(margin)) for margin in margins], margins))
    return margin, at(margin)


def noise(options):
    changes = PILOTS | {"topology.tx_max_power_db": 10}
    margin, prd = prd_reaching(
        options, 0.95, lambda run: run.met_in_full.mean(), (1.065, 1.075, 1.085), 5000, changes
    )
    plus = Run(options, "prd-plus", 5000, changes)
    header("protocol", "margin", "trials met in full", "power, dB", "against PRD, dB")
    row("`prd`", f"{margin:.3f}", share(prd.met_in_full), f"{prd.power.mean():.2f}", "")
    saving = change(plus.power, prd.power)
    row("`prd-plus`", "its own", share(plus.met_in_full), f"{plus.power.mean():.2f}", saving)


def side_by_side(options, label, trials, changes, scenario=PAIRS):
    prd, plus = (Run(options, name, trials, changes, scenario) for name in ("prd", "prd-plus"))
    shares = (f"{run.met.mean():.1%}" for run in (prd, plus))
    row(label, change(plus.power, prd.power), *shares, points(plus.met, prd.met))


SIDE_BY_SIDE = ("power against PRD, dB", "`prd` within 1%", "`prd-plus`", "change, points")


def networks(options):
    header("scenario, rounds", *SIDE_BY_SIDE)
    for name, trials in NETWORKS.items():
        for count in (9.5, 6.5, 4.5):
            side_by_side(options, f"`{name}`, {count}", trials, {"training.rounds": count}, name)


def conditions(options):
    header("condition", *SIDE_BY_SIDE)
    for label, changes in CONDITIONS.items():
        side_by_side(options, label, 2000, changes)


def pilots(options):
    header("case", "PRD's margin", "power against PRD, dB", "`prd` met in full", "`prd-plus`")
    cases = [(f"`{name}`", 40 if name == "cellular" else 500, {}, name) for name in NETWORKS]
    cases += [(f"{n} symbols", 500, {"estimation.pilot_length": n}, PAIRS) for n in (16, 256)]
    labels = ("3.5 rounds", "round-robin", "a link leaves at 7.5", "5 warm blocks at 1 km/h")
    for label in (*labels, "one block at 1 km/h", "one antenna, 1 bit, −15 dB"):
        cases.append((label, 500, CONDITIONS[label], PAIRS))
    for label, trials, changes, scenario in cases:
        setting = (trials, PILOTS | changes, scenario)
        plus = Run(options, "prd-plus", *setting)
        margin, prd = prd_reaching(
            options, plus.power.mean(), lambda run: run.power.mean(), (0.95, 1.1, 1.3), *setting
        )
        met = (share(run.met_in_full) for run in (prd, plus))
        row(label, f"{margin:.3f}", change(plus.power, prd.power, 2), *met)


def costs(options):
    header("case", "figure", "`prd`", "`prd-plus`")
    runs = [Run(options, name, 2000, {}, "ic3") for name in ("prd", "prd-plus")]
    row("`ic3`", "median round from which targets stay met", *(np.median(r.settled) for r in runs))
    row("`ic3`", "trials that meet every target in full", *(share(r.met_in_full) for r in runs))
    row("`ic3`", "pilot energy, power × ms", *(change(r.energy, digits=1, sign="") for r in runs))
    for cap in (6, 3):
        changes = {"topology.tx_max_power_db": cap}
        runs = [Run(options, name, 2000, changes) for name in ("prd", "prd-plus")]
        met = (change(100 * run.links_met, digits=1, sign="") for run in runs)
        row(f"{cap} dB transmitter caps", "single links within 1%, %", *met)


SECTIONS = {
    f.__name__: f for f in (baselines, rounds, caps, noise, networks, conditions, pilots, costs)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}")
    for name in options.sections or SECTIONS:
        print(f"\n## {name}")
        SECTIONS[name](options)


if __name__ == "__main__":
    main()
