"""CPU time against release 0.1.0, which is unpacked from git into a folder of its own.

Both run on this interpreter and its libraries, each in its own process, and they take turns.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import finish, print_table, python

RELEASE = "71de56f"
CHECKOUT = Path(__file__).parents[1]
REPEATS = 4
# The release left weak pairs out by default, so both sides are told the same threshold.
SPARSE, PILOTS = {"topology.coupling_threshold_db": -20.0}, {"estimation.model": "pilot"}
MASSIVE, LONG = {"topology.tx_antennas": 64}, {"training.rounds": 19.5}
SHORT_RUN, LONG_RUN = "run ic3", "run ic3 --set trials=10000"


class Job(NamedTuple):
    """A run, and how many times faster than the release it should be."""

    scenario: str
    changes: dict[str, Any]
    target: float | None


JOBS = {
    "`cellular`, 64 station antennas, 32 trials": Job(
        "cellular", MASSIVE | SPARSE | {"trials": 32}, 4
    ),
    "the same with pilots, 4 trials": Job("cellular", MASSIVE | SPARSE | PILOTS | {"trials": 4}, 3),
    "`ic3` with `prd-plus`, 2,000 trials": Job(
        "ic3", LONG | {"training.protocol": "prd-plus", "trials": 2000}, 3
    ),
    "`ic3` with 64 pilots, 1,000 trials": Job("ic3", LONG | PILOTS | {"trials": 1000}, 1.5),
    "`ic3`, 4,000 trials": Job("ic3", LONG | {"trials": 4000}, 1),
    "one trial of 300 links": Job("cellular", SPARSE | {"topology.cells": 100, "trials": 1}, 1.5),
}


class Side:
    """One copy of the emulator, with its own cache of kernels."""

    def __init__(self, source: Path, cache: str) -> None:
        self.variables = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache}

    def bmac(self, arguments: str, cold: bool) -> float:
        """Return the CPU time of a whole command. If `cold`, it finds no compiled kernels."""
        if cold:
            shutil.rmtree(Path(self.variables["NUMBA_CACHE_DIR"], "bmac-emulator"), True)
        return python("-P", "-m", "emulator", *arguments.split(), **self.variables).seconds

    @contextmanager
    def serving(self) -> Iterator["Side"]:
        """Keep a process ready for `run`."""
        command = [sys.executable, "-P", str(Path(__file__).with_name("timed.py"))]
        pipe, environment = subprocess.PIPE, os.environ | self.variables
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as own:
            self._process: Any = own
            yield self

    def run(self, job: Job) -> list[Any]:
        """Return a run's CPU time, and its last powers and rates."""
        print(json.dumps(job[:2]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline() or sys.exit(f"{job} failed"))


def unpack(folder: Path) -> Path:
    """Write the release's source into a folder, and return that."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"The release, commit {RELEASE}, is missing. Use a clone with its whole history.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def commands(sides: list[Side], arguments: str, repeats: int, cold: bool = False) -> np.ndarray:
    """Return each side's least time for a command."""
    return np.min([[side.bmac(arguments, cold) for side in sides] for _ in range(repeats)], axis=0)


def runs(sides: list[Side], job: Job) -> np.ndarray:
    """Return each side's least time for a job, once both are seen to give the same numbers."""
    answers = [[side.run(job) for side in sides] for _ in range(REPEATS)]
    (_, *released), (_, *present) = answers[0]
    np.testing.assert_allclose(present, released, rtol=1e-8, err_msg=str(job))
    return np.min([[seconds for seconds, *_ in turn] for turn in answers], axis=0)


def main() -> None:
    with ExitStack() as stack:
        source, *caches = (stack.enter_context(tempfile.TemporaryDirectory()) for _ in range(3))
        sides = [Side(unpack(Path(source)), caches[0]), Side(CHECKOUT, caches[1])]
        found: dict[str, tuple[np.ndarray, float | None]] = {
            f"`bmac {SHORT_RUN}`": (commands(sides, SHORT_RUN, REPEATS), 1.5)
        }
        first, cached = commands(sides, LONG_RUN, 2, cold=True), commands(sides, LONG_RUN, 2)
        found["the same with 10,000 trials"] = cached, None
        found["compiling, the first time that it runs"] = first - cached, 2
        for side in sides:
            stack.enter_context(side.serving())
        found |= {name: (runs(sides, job), job.target) for name, job in JOBS.items()}
    rows = [
        [name, f"{old:.2f} s", f"{new:.2f} s", f"**{old / new:.1f}×**", f"{aim:g}×" if aim else ""]
        for name, ((old, new), aim) in found.items()
    ]
    print_table(["job", "0.1.0", "now", "speed-up", "target"], rows)
    finish({name: old >= aim * new for name, ((old, new), aim) in found.items() if aim})


if __name__ == "__main__":
    main()
