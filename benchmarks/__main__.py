"""Measure the figures of docs/evidence/performance.md, and print them as its tables.

Run it from the checkout on a quiet machine, under Linux or macOS. It takes about ten minutes,
and exits with 1 if a figure misses its target.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

SECTIONS = (
    "release",
    "speed",
    "rounds",
    "arrays",
    "workers",
    "size",
    "subbands",
    "receiver",
    "play",
)
ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# These would slow the NumPy yardstick or Python's start, or take the choice of path away.
UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE", "BMAC_KERNELS")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has pyphysim")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}. Choose from {', '.join(SECTIONS)}.")
    if options.peer and not Path(options.peer).is_file():
        parser.error(f"--peer: there is no file {options.peer}. Give the path of an interpreter.")
    environment = {name: value for name, value in os.environ.items() if name not in UNSET}
    environment |= dict.fromkeys(ONE_THREAD, "1")
    status = 0
    for section in options.sections or SECTIONS:
        command = [sys.executable, "-m", f"benchmarks.{section}"]
        if section == "speed" and options.peer:
            command.append(str(Path(options.peer).absolute()))
        done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[1])
        status |= bool(done.returncode)
    return status


sys.exit(main())
