"""Store small results in today's format, for every later release to open.

    python -m tests.stored.make

Run it once for each new format. A released format's files must never be made again, so an
existing folder is refused.
"""

import json
import tomllib
from pathlib import Path

import emulator
from emulator.experiments.sweeps import request
from emulator.results.provenance import FORMAT_VERSION

SCENARIO = """\
seed = 5
trials = 2

[nodes.A]
antennas = 2
max_power = 50.0
order = ["l1", "Zürich"]
[nodes.X]
antennas = 1
[nodes.Y]
antennas = 2

[links.l1]
tx = "A"
rx = "X"
target_bits = 1.0
[links."Zürich"]
tx = "A"
rx = "Y"
target_bits = 1.5

[training]
rounds = 1.5
blocks = 2

[estimation]
model = "pilot"

[band]
subbands = 2
profile = "tdl-c"

[scoring]
receiver = "estimated"

[[events]]
round = 1.5
kind = "target"
link = "l1"
target_bits = 0.5

[sweep]
"training.rounds" = [0.5, 1.5]
"training.protocol" = ["prd"]
trials = [3, 101]
"""
RATE = {"objective.kind": "sum-rate", "links.l1.weight": 2.0, "events": None}


def described(dataset, *, figures=False):
    """Return what a dataset holds. A sweep's figures are in no file, so their values are kept."""
    variables = {}
    for name, variable in dataset.variables.items():
        variables[name] = {"dims": variable.dims, "units": variable.attrs.get("units")}
        if figures and "trial" not in variable.dims:
            variables[name]["values"] = variable.values.tolist()
    return {"variables": variables, "attributes": dataset.attrs}


def main():
    folder = Path(__file__).parent / f"format{FORMAT_VERSION}"
    folder.mkdir()
    (folder / "scenario.toml").write_text(SCENARIO, encoding="utf-8")
    tables, expected = tomllib.loads(SCENARIO), {}
    for name, result in {
        "run.nc": emulator.run(tables),
        "solve.nc": emulator.solve(tables),
        "compare.nc": emulator.compare(tables, protocols=["prd", "iwf"]),
        "rate-run.nc": emulator.run(tables, RATE),
        "rate-solve.nc": emulator.solve(tables, RATE),
        "rate-compare.nc": emulator.compare(tables, RATE, protocols=["polite-rate", "wmmse"]),
    }.items():
        result.save(folder / name)
        expected[name] = described(result.dataset)
    request.MOST_CHUNK_TRIALS = 64
    study = emulator.sweep(tables, out=folder / "sweep", stop_at={"outage": 0.2})
    (folder / "sweep" / ".bmac-lock").unlink(missing_ok=True)
    expected["sweep"] = described(study, figures=True)
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
