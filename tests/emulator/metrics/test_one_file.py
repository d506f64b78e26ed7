"""A metric that follows from the record takes one file, and then shows everywhere."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import emulator
from channels.errors import PACKAGES
from tests.support import ROOT

DECLARATION = """
from emulator.metrics.metric import Metric

LEVEL = Metric("top_level", "highest level", "1", lambda t: t["water_level"].max(axis=-1), "round")
"""
SCRIPT = """
import contextlib, io, json
from emulator.cli import main

def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(line.split() + ["--set", "trials=6", "--set", "training.rounds=2.5"])
    return out.getvalue()

lines = {
    "run": "run ic3",
    "compare": "compare ic3 --protocols prd,iwf --no-reference",
    "sweep": "sweep ic3 --out folder --set sweep.training.margin=[1.0,1.1]",
}
found = {}
for name, line in lines.items():
    found[name] = printed(f"{line} --plot {name}.svg"), json.loads(printed(f"{line} --json"))
print(json.dumps(found))
"""


@pytest.mark.slow
def test_one_new_file_reaches_run_compare_sweep_and_their_plots(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "emulator/metrics/declared/level.py").write_text(DECLARATION)
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    found = json.loads(done.stdout)

    result = emulator.run("ic3", {"trials": 6, "training.rounds": 2.5})
    by_round = result.dataset["water_level"].max("link").mean("trial").values
    np.testing.assert_allclose([row["top_level"] for row in found["run"][1]["rounds"]], by_round)
    for row in (
        found["run"][1]["metrics"],
        found["compare"][1]["protocols"][0],
        found["sweep"][1]["points"][0],
    ):
        assert row["top_level"] == pytest.approx(by_round[-1])
    for name, (text, _) in found.items():
        assert "highest" in text
        assert "highest level" in (tmp_path / f"{name}.svg").read_text("utf-8")
