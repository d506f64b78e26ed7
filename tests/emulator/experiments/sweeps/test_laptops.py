"""What Windows and network file systems do to a sweep's folder, simulated."""

import errno
import json
from pathlib import Path

import pytest

import emulator
from tests.emulator.experiments.sweeps.samples import SMALL, assert_same_numbers, written
from tests.support import bmac


def test_a_finished_sweep_survives_its_table_being_open_in_excel(tmp_path, monkeypatch, capsys):
    folder, replace = tmp_path / "out", Path.replace
    command = "sweep", written(tmp_path), "--out", folder
    assert bmac(capsys, *command, "--set", "trials=4")[0] == 0
    before = (folder / "summary.csv").read_bytes()

    def as_on_windows(scratch, target):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(scratch, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        status, printed, errors = bmac(capsys, *command)
        assert status == 0 and "of 20" in printed and "See summary.png" in printed
        assert "Excel" in errors and "out of date" in errors
        assert json.loads(bmac(capsys, *command, "--json")[1])["trials_computed"] == 0
    assert (folder / "summary.csv").read_bytes() == before
    assert bmac(capsys, *command)[2] == "" and (folder / "summary.csv").read_bytes() != before


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_the_advice_on_a_stale_lock_works(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    before = emulator.sweep(SMALL, out=tmp_path)
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    lock = tmp_path / ".bmac-lock"
    lock.write_text("4242\nanother-machine\n")
    with pytest.raises(emulator.InputError) as caught:
        emulator.sweep(SMALL, out=tmp_path)
    if "cannot be used" in str(caught.value):
        pytest.skip("this release of filelock refuses such a file system")
    assert f"delete {lock}" in str(caught.value)
    lock.unlink()
    assert_same_numbers(emulator.sweep(SMALL, out=tmp_path), before)
