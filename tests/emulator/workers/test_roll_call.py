"""A cluster on this machine, some of whose members run other code or have none."""

import os
import shutil
import sys
from contextlib import ExitStack
from importlib import metadata

import pytest

from channels.errors import PACKAGES
from emulator import InputError, versions
from emulator.workers import map_tasks, roll_call
from tests.emulator.workers.processes import DASK, python
from tests.support import ROOT

distributed = pytest.importorskip("distributed")
WITHOUT_PACKAGE = "import sys; sys.modules['emulator'] = None"


@pytest.fixture
def copy(tmp_path):
    for package in PACKAGES:
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / "copy" / package, ignore=litter)
    return tmp_path / "copy"


@pytest.fixture
def start(tmp_path):
    """Return a function that starts a scheduler, or a worker for one, and gives its address."""
    with ExitStack() as stack:
        log = stack.enter_context((tmp_path / "dask.log").open("w"))

        def started(*scheduler, first="", root=ROOT):
            where = {"cwd": root, "env": os.environ | {"PYTHONPATH": str(root)}}
            arguments = "-c", first + DASK, tmp_path / "private", *scheduler
            process = stack.enter_context(python(*arguments, stderr=log, **where))
            return process.stdout.readline().strip()

        yield started


def edit(copy):
    with (copy / "nodes" / "waterfilling.py").open("a") as file:
        file.write("EDITED = True\n")


def test_the_digest_follows_the_source_alone(copy, monkeypatch):
    ours = versions.source_digest()
    monkeypatch.setattr(versions, "__file__", str(copy / "emulator" / "versions.py"))
    path = copy / "nodes" / "radio.py"
    path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (copy / "nodes" / "._radio.py").write_text("litter")
    assert versions.source_digest.__wrapped__() == ours
    edit(copy)
    assert versions.source_digest.__wrapped__() != ours


@pytest.mark.slow
def test_a_worker_with_other_source_is_named_before_any_work(start, copy, tmp_path):
    edit(copy)
    address = start()
    good, bad = start(address), start(address, root=copy)
    with pytest.raises(InputError, match=f"worker at {bad} runs other source") as caught:
        list(map_tasks(lambda mark, _: mark.touch(), tmp_path / "ran", range(9), scheduler=address))
    assert good not in str(caught.value) and not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_a_worker_that_joins_later_without_the_package_is_named(start):
    address = start()
    start(address)
    answers = map_tasks(pow, 2, range(10**6), scheduler=address)
    next(answers)
    late = start(address, first=WITHOUT_PACKAGE)
    with pytest.raises(InputError, match=f"worker at {late} cannot import bmac-emulator"):
        list(answers)


@pytest.mark.slow
def test_a_scheduler_without_the_package_gets_a_message(start):
    address = start(first=WITHOUT_PACKAGE)
    with pytest.raises(InputError, match=f"scheduler at {address} cannot import"):
        list(map_tasks(pow, 2, [1], scheduler=address))


def test_a_task_does_no_work_under_other_source(monkeypatch):
    task = roll_call.guarded(os.fsencode)
    assert task("x") == b"x"
    monkeypatch.setattr(versions, "source_digest", lambda: "other")
    assert task("x") is None


def test_another_python_is_refused_before_it_is_sent_code():
    class Client:
        def get_versions(self):
            return {"workers": {"tcp://127.0.0.1:1": {"packages": {"python": "3.9.2.final.0"}}}}

    with pytest.raises(InputError, match=r"127\.0\.0\.1:1 has Python 3\.9,"):
        roll_call.check_members(Client(), ["tcp://127.0.0.1:1"])


def test_an_old_dask_is_told_from_none(monkeypatch):
    monkeypatch.delattr(distributed.client, "ClosedClientError")
    with pytest.raises(InputError, match=r"too old.*distributed>=2025\.4"):
        list(map_tasks(pow, 2, [1], scheduler=""))

    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(InputError, match="is not installed"):
        list(map_tasks(pow, 2, [1], scheduler=""))
