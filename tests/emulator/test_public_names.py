"""What editors and type checkers see of the public API, and what importing it costs."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """\
import emulator
from emulator import plots
reveal_type(emulator.run("ic3").power)
reveal_type(emulator.plots.replay("ic3").explain())
emulator.run("ic3", protocol=3)
emulator.rnu("ic3")
plots.powr
"""
# Reading the other libraries' types would take most of the time.
CONFIG = """\
[mypy]
follow_imports = skip
[mypy-channels.*,nodes.*,scenarios.*,emulator.*,numpy.*]
follow_imports = silent
"""


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}  # mypy asks for py.typed on this path.
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.slow
def test_mypy_knows_the_api_in_a_users_script(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text(CONFIG)
    output = python(tmp_path, "-m", "mypy", "script.py").stdout
    said = dict(reversed(re.findall(r"^script\.py:(\d+): (.*)", output, re.MULTILINE)))
    assert sorted(said) == ["3", "4", "5", "6", "7"], output
    assert "ndarray" in said["3"] and "float64" in said["3"]
    assert said["4"].endswith('str"')
    assert "[arg-type]" in said["5"]
    assert "[attr-defined]" in said["6"] and "[attr-defined]" in said["7"]


def test_listing_the_names_imports_no_library(tmp_path):
    code = (
        "import sys, emulator; "
        "print('run' in dir(emulator), 'power' in dir(emulator.plots), 'numpy' in sys.modules)"
    )
    assert python(tmp_path, "-c", code).stdout.split() == ["True", "True", "False"]
