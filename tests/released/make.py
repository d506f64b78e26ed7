"""Wrote `snapshot/`, once, with release 0.1.0 (commit 71de56f). It is never regenerated.

It ran as `python -m tests.released.make`, in a checkout of that commit with this folder added.
"""

import hashlib
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.released import api, cases, commands

SNAPSHOT = Path(__file__).parent / "snapshot"
FORMAT1 = Path(__file__).parents[1] / "stored" / "format1"


def stored(name):
    """Return one part of the snapshot."""
    return json.loads((SNAPSHOT / f"{name}.json").read_text(encoding="utf-8"))


def digests():
    """Return the SHA-256 of every stored file of format 1."""
    return {
        path.relative_to(FORMAT1).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in sorted(FORMAT1.rglob("*"))
        if path.is_file() and not path.name.startswith(".")
    }


def main():
    if SNAPSHOT.exists():
        sys.exit(f"{SNAPSHOT} holds release 0.1.0, and is never written again.")
    rounded = np.vectorize(lambda value: float(f"{value:.12g}"))
    outputs = {}
    for name in commands.CALLS:
        with TemporaryDirectory() as folder:
            outputs[name] = commands.outputs(name, folder)
    with TemporaryDirectory() as folder:
        cases.write_inputs(Path(folder))
        numbers = {
            name: {key: rounded(a).tolist() for key, a in cases.numbers(name, folder).items()}
            for name in cases.NAMES
        }
    parts = {
        "api": api.describe(),
        "options": {command: commands.options(command) for command in commands.COMMANDS},
        "outputs": outputs,
        "layouts": commands.layouts(),
        "numbers": numbers,
        "format1": digests(),
    }
    SNAPSHOT.mkdir()
    for name, part in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (SNAPSHOT / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
