"""Whether today's code still gives the trials that a folder holds.

A version number cannot say: most upgrades change no number, and an edited plug-in changes them
under the same version. So a few stored trials of each point are computed again and compared.
"""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError
from emulator.engine.plan import Plan
from emulator.experiments.sweeps.folder.chunks import Arrays
from emulator.experiments.sweeps.folder.identity import GAINS
from emulator.experiments.sweeps.folder.kept import measure
from emulator.experiments.sweeps.folder.manifest import Manifest
from emulator.experiments.sweeps.grid import describe
from emulator.experiments.sweeps.request import Request
from emulator.experiments.sweeps.statistics.account import Account
from emulator.workers import map_tasks

RECHECKED_TRIALS = 16
AGREEMENT = 1e-6
"""Relative to the largest along an array's last axis: above rounding, and below any interval."""
NUDGE = 1e-14
STABILITY = 1e-9
"""If nudging the noise power moves a trial by more than this, its training magnifies rounding."""


def recheck(
    folder: Path,
    stored: Manifest,
    request: Request,
    accounts: list[Account],
    workers: int,
    scheduler: str | None,
) -> None:
    """Refuse a folder whose first stored trials come out differently now."""
    firsts = {n: first for n, account in enumerate(accounts) if (first := account.chunks.first())}

    def recomputed(plans: dict[int, Plan]) -> Generator[Any, None, None]:
        tasks = [(number, firsts[number][:RECHECKED_TRIALS]) for number in plans]
        return map_tasks(measure, plans, tasks, workers=workers, scheduler=scheduler)

    for plans in request.groups(firsts):
        suspects = {}
        with closing(recomputed(plans)) as answers:
            for (number, trials), fresh in answers:
                kept = accounts[number].chunks.read(trials, fresh)
                if _differing(kept, fresh, fresh):
                    suspects[number] = kept, fresh
        if not suspects:
            continue
        with closing(recomputed({n: _nudged(plans[n]) for n in suspects})) as answers:
            for (number, _), twin in answers:
                if name := _differing(*suspects[number], twin):
                    point = list(request.manifest.grid.points())[number]
                    raise _refusal(folder, name, point, _cause(stored, plans[number]))


def _nudged(plan: Plan) -> Plan:
    noise_power = plan.scenario.noise_power * (1 + NUDGE)
    return replace(plan, scenario=replace(plan.scenario, noise_power=noise_power))


def _differing(stored: Arrays, fresh: Arrays, twin: Arrays) -> str | None:
    """Name an array that differs by more than rounding can explain.

    `twin` is `fresh` after a nudge. A trial in which those two part, as when power runs
    away, is judged only by its power in the rounds before they do.
    """
    if reshaped := [name for name in stored if stored[name].shape != fresh[name].shape]:
        return reshaped[0]
    parted: Any = _apart(fresh["power"], twin["power"], STABILITY).any(axis=2)
    before = ~np.logical_or.accumulate(parted, axis=1)
    if _apart(stored["power"], fresh["power"], AGREEMENT)[before].any():
        return "power"
    unstable = [_apart(fresh[n], twin[n], STABILITY).reshape(len(parted), -1) for n in stored]
    stable = ~np.hstack(unstable).any(axis=1)
    return next((n for n in stored if _apart(stored[n], fresh[n], AGREEMENT)[stable].any()), None)


def _apart(first: NDArray[Any], second: NDArray[Any], share: float) -> NDArray[np.bool_]:
    first, second = first.astype(float), second.astype(float)
    sizes = np.where(np.isfinite(first), np.abs(first), 0)
    largest = sizes.max(axis=tuple(range(1, first.ndim))[-1:], keepdims=True)
    return ~np.isclose(second, first, rtol=0, atol=share * largest, equal_nan=True)


def _cause(stored: Manifest, plan: Plan) -> str:
    """Return the correction that a folder predates, or else the usual suspects, and the way out."""
    if GAINS not in stored.settings and plan.protocol.name == "iwf":
        return (
            "Since it was made, iwf has stopped paying for pilots that nobody reads. "
            "Choose another folder."
        )
    if GAINS not in stored.settings and plan.own_gains:
        return (
            "Since it was made, the pilots' power has come to follow each trial's own gains. "
            f"Choose another folder, or resume it as it was with --set {GAINS}=file."
        )
    return (
        "A plug-in or this package has changed, or a plug-in lets the trials of a batch affect "
        "each other. Choose another folder, or go back to the code that made this one."
    )


def _refusal(folder: Path, name: str, point: dict[str, Any], cause: str) -> InputError:
    return InputError(
        f"{folder}: its trials do not come out the same now ({name} differs"
        f"{' at ' if point else ''}{describe(point)}), so new ones cannot join them. {cause} "
        "It still opens and exports."
    )
