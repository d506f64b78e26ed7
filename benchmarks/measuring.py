"""Timing functions and whole commands, and printing tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


class Usage(NamedTuple):
    """What a process took, and what it printed."""

    seconds: float
    """Its CPU time."""
    peak_mb: float
    output: str


def python(*arguments: object, **variables: str) -> Usage:
    """Run this interpreter afresh. Call it from a small process, whose peak the child inherits."""
    command, environment = [sys.executable, *map(str, arguments)], os.environ | variables
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * PEAK_UNIT_BYTES / 1e6, output)


def cpu_seconds(jobs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Return each job's least CPU time. They take turns, so a busy spell slows them alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            times[name].append(time.process_time() - start)
    return {name: min(each) for name, each in times.items()}


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---", *["---:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def finish(targets: Mapping[str, bool]) -> None:
    """Exit, with status 1 and their names if some targets were missed."""
    missed = [name for name, met in targets.items() if not met]
    sys.exit(f"Missed: {'; '.join(missed)}.\n" if missed else 0)
