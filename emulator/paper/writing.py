"""Making every figure, and writing the folder."""

import csv
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from channels.errors import InputError
from channels.linalg import kernels_pay_off, use_kernels
from emulator.atomic import check_destination, replacing
from emulator.paper.claims import Claim, Setup
from emulator.paper.convergence import fig4, fig5
from emulator.paper.distributed import fig8
from emulator.paper.power_curves import fig6, fig7
from emulator.paper.rate_region import fig3
from emulator.results.provenance import provenance, versions
from emulator.solvers.request import check_count
from emulator.views.plots.style import save_figure, styled

FIGURES = {3: (fig3, 5), 4: (fig4, 3), 5: (fig5, 2), 6: (fig6, 70), 7: (fig7, 19), 8: (fig8, 1)}
"""Each figure's function, and roughly its percentage of the time."""
MOST_TRIALS, STEPS_PER_TRIAL = 10_000, 20_000
HEADERS = (
    "Fig.",
    "the paper's claim",
    "what is measured",
    "ours (95% interval)",
    "agrees if",
    "verdict",
)
LEGEND = (
    'The paper gives few numbers, so "agrees if" is our reading of its words. A claim agrees if '
    "the whole interval lies in that range, and differs if none of it does."
)


def reproduce(
    folder: Path,
    trials: int = 100,
    seed: int = 1,
    figures: list[int] | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Write each figure as it is finished, then the claims. Return what claims.json holds."""
    check_count("--trials", trials, 1, MOST_TRIALS)
    numbers = sorted(set(figures or FIGURES))
    for number in numbers:
        check_count("--figure", number, min(FIGURES), max(FIGURES))
    Setup(trials, seed).scenario({"kind": "mac"})
    _prepare(folder, numbers)
    kernels = kernels_pay_off(trials * STEPS_PER_TRIAL)
    done, total = 0, sum(FIGURES[number][1] for number in numbers)
    claims: list[dict[str, Any]] = []
    notes: list[str] = []
    for number in numbers:
        make, weight = FIGURES[number]

        def report(share: float, done: int = done, weight: int = weight) -> None:
            progress(done + share * weight, total)

        with styled(), threadpool_limits(1), use_kernels(kernels):
            made = make(Setup(trials, seed, report))
        for extension in ("png", "pdf"):
            save_figure(made.figure, folder / f"fig{number}.{extension}")
        _write_csv(folder / f"fig{number}.csv", made.rows)
        claims += [_row(number, claim) for claim in made.claims]
        notes += [f"Fig. {number}: {note}" for note in made.notes]
        report(1.0)
        done += weight
    record = provenance(None, "paper") | {"trials": trials, "seed": seed, "figures": numbers}
    record |= {"versions": versions(), "claims": claims, "notes": notes}
    _write_csv(folder / "claims.csv", claims)
    _write_text(folder / "claims.json", json.dumps(record, indent=2, allow_nan=False) + "\n")
    _write_text(folder / "claims.md", _markdown(record))
    return record


def cells(claim: dict[str, Any]) -> list[str]:
    """Return a claim's row under `HEADERS`."""
    ours, digits = "", 3 if claim["unit"] == "dB" else 1
    if claim["value"] is not None:
        digits = 4 if claim["unit"] == "%" and abs(claim["value"]) < 0.1 else digits
        ours = f"{claim['value']:z.{digits}f} {claim['unit']}".replace(" %", "%")
    if claim["low"] is not None:
        ours += f" ({claim['low']:z.{digits}f} to {claim['high']:z.{digits}f})"
    words = [claim[key] for key in ("claim", "measure")]
    return [str(claim["figure"]), *words, ours, claim["agrees_if"], claim["verdict"]]


def _prepare(folder: Path, numbers: list[int]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give --out a folder to write in.") from None
    names = [f"fig{number}.{kind}" for number in numbers for kind in ("png", "pdf", "csv")]
    for name in (*names, "claims.csv", "claims.json", "claims.md"):
        check_destination(folder / name)


def _row(number: int, claim: Claim) -> dict[str, Any]:
    ends = [float(end) if math.isfinite(end) else None for end in claim.found or [math.nan] * 3]
    return {
        "figure": number,
        "claim": claim.statement,
        "measure": claim.measure,
        **dict(zip(("value", "low", "high"), ends, strict=True)),
        "unit": claim.unit,
        "trials": claim.trials,
        "agrees_if": claim.reading,
        "verdict": claim.verdict,
    }


def _markdown(record: dict[str, Any]) -> str:
    rows = [HEADERS, ["---"] * len(HEADERS), *map(cells, record["claims"])]
    return (
        "\n\n".join(
            [
                "# The claims of section V",
                f"From `bmac paper --trials {record['trials']} --seed {record['seed']}`. {LEGEND}",
                "\n".join(f"| {' | '.join(row)} |" for row in rows),
                *record["notes"],
            ]
        )
        + "\n"
    )


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    # Excel needs a byte-order mark to read UTF-8. Other readers are better off without one.
    encoding = "utf-8" if str(rows).isascii() else "utf-8-sig"
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
