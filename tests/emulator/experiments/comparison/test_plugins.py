"""Loading a user's protocol: by a flag, from Python or by an entry point, and in no other way."""

import sys
from pathlib import Path
from subprocess import DEVNULL

import numpy as np
import pytest

import emulator
from emulator import InputError
from tests.emulator.experiments.sweeps.test_parallel import DASK
from tests.emulator.workers.processes import python
from tests.support import ROOT, bmac

EXAMPLE = ROOT / "examples" / "my_protocol.py"
HEAD = "from emulator import Decision, Protocol\n"
STEP = "    def step(self, round, links): return [Decision(k.interference * 0) for k in links]\n"
NEEDS_NEIGHBOUR = """
from __future__ import annotations
from dataclasses import dataclass
import numpy as np
import {neighbour}
from emulator import Decision, Protocol

@dataclass
class Tuning:
    streams: int = 2

class Base(Protocol):
    def step(self, round, links):
        beams = np.eye(4)[:, : Tuning().streams] * {neighbour}.amplitude()
        return [Decision(beams=np.tile(beams, (len(k.channel), 1, 1))) for k in links]

class Fixed(Base):
    name = "fixed"

if __name__ == "__main__":
    raise SystemExit("this part is for running the file as a script")
"""


@pytest.fixture
def fixed(tmp_path, request):
    """A protocol file that imports a module beside it, and sends a power of 18 on each link."""
    neighbour = f"beside_{request.node.originalname}"
    (tmp_path / f"{neighbour}.py").write_text("def amplitude(): return 3.0")
    path = tmp_path / "my rule.py"
    path.write_text(NEEDS_NEIGHBOUR.format(neighbour=neighbour))
    return ("ic3", "--plugin", path, "--set", "training.protocol=fixed", "--set", "trials=4")


def test_the_example_meets_its_targets(capsys, tmp_path):
    arguments = ("--plugin", EXAMPLE, "--protocols", "damped", "--set", "trials=5")
    assert bmac(capsys, "compare", "ic3", *arguments, "--out", tmp_path / "c.nc")[0] == 0
    rates = emulator.load_result(tmp_path / "c.nc")["rate_bits"].isel(round=-1)
    np.testing.assert_allclose(rates, 5, rtol=0.01)


def test_a_file_reaches_worker_processes(capsys, tmp_path, fixed):
    before = list(sys.path)
    assert bmac(capsys, "run", *fixed, "--workers", 2, "--out", tmp_path / "r.nc")[0] == 0
    np.testing.assert_allclose(emulator.load_result(tmp_path / "r.nc").power, 18)
    assert sys.path == before


def test_a_file_reaches_a_dask_worker_that_cannot_read_it(capsys, tmp_path, monkeypatch, fixed):
    pytest.importorskip("distributed")
    monkeypatch.setattr("distributed.utils._get_ip", lambda *_, **__: "127.0.0.1")
    study = ("--set", "sweep.training.margin=[1.0]", "--out", tmp_path / "study")
    with python("-c", DASK, tmp_path, stderr=DEVNULL) as scheduler:
        address = scheduler.stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1")
        with python("-c", DASK, tmp_path, address, stderr=DEVNULL) as worker:
            assert worker.stdout.readline().startswith("tcp://127.0.0.1")
            status = bmac(capsys, "sweep", *fixed, *study, "--scheduler", address)[0]
    assert status == 0
    np.testing.assert_allclose(emulator.load_sweep(tmp_path / "study").power, 18)


@pytest.mark.parametrize("name", ["trap", "trap.py", "./trap.py", "trap:Trap", "trap.Trap"])
def test_a_scenario_file_never_runs_code(capsys, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("trap.py").write_text("open('ran', 'w').close()")
    tables = f'[topology]\nkind = "interference"\nusers = 2\n[training]\nprotocol = "{name}"'
    Path("s.toml").write_text(tables)
    status, _, errors = bmac(capsys, "run", "s.toml")
    assert status == 2 and "--plugin" in errors and not Path("ran").exists()
    bmac(capsys, "run", "s.toml", "--plugin", "trap.py")
    assert Path("ran").exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (None, "No such file"),
        ("x = 1\ndef f(:\n", "rule.py, line 2: def f(:"),
        ("\0", "running it raised"),
        ("\n\nimport no_such_module", "'no_such_module' (rule.py, line 3"),
        ("raise SystemExit(0)", "SystemExit"),
        (HEAD, "defines no protocol"),
        (f"{HEAD}class A(Protocol):\n{STEP}", "A needs a name"),
        (f"{HEAD}class A(Protocol):\n    name = 'a'", "no `step`"),
        (f"{HEAD}class A(Protocol):\n    name = 'PRD'\n{STEP}", "built-in name"),
        (f"{HEAD}class A(Protocol):\n    name = 'a,b'\n{STEP}", "no comma"),
        (f"{HEAD}class A(Protocol):\n    name = 'a'\n{STEP}class B(A): name = 'A'", "Rename one"),
    ],
)
def test_a_faulty_file_is_explained(capsys, tmp_path, source, words):
    if source is not None:
        (tmp_path / "rule.py").write_text(source)
    status, _, errors = bmac(capsys, "run", "ic3", "--plugin", tmp_path / "rule.py")
    assert status == 2 and words in errors and "Traceback" not in errors


def test_a_subclass_cannot_pass_for_its_parent():
    from nodes.protocols.prd import PoliteWaterFilling

    class Tweaked(PoliteWaterFilling):
        pass

    with pytest.raises(InputError, match="name of its own"):
        emulator.run("ic3", protocol=Tweaked)


def test_an_installed_package_is_imported_only_when_it_is_named(tmp_path, monkeypatch):
    record = tmp_path / "offers-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: offers\nVersion: 1.0\n")
    entries = "mute = offered:Mute\nalias = offered:Mute\nbroken = not_there:X"
    (record / "entry_points.txt").write_text(f"[bmac_emulator.protocols]\n{entries}")
    (tmp_path / "offered.py").write_text(f"{HEAD}class Mute(Protocol):\n    name = 'mute'\n{STEP}")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'mute'"):
        emulator.run("ic3", protocol="mutt")
    assert "offered" not in sys.modules
    assert not emulator.run("ic3", {"trials": 2}, protocol="mute").power.any()
    for name, words in (("broken", "No module named 'not_there'"), ("alias", "whose name is")):
        with pytest.raises(InputError, match=words):
            emulator.run("ic3", protocol=name)
