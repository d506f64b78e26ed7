"""A folder after Ctrl-C, kill -9, a full disk, damage, and a change of `trials`."""

import shutil
import signal
from contextlib import suppress

import pytest
import xarray as xr

import emulator
from emulator import InputError
from tests.emulator.experiments.sweeps.samples import (
    CHUNK,
    SMALL,
    assert_same_numbers,
    chunk_files,
    contents,
    stamps,
    written,
)
from tests.emulator.workers.processes import PATIENCE_SECONDS, files_limited_to, python
from tests.support import bmac

pytestmark = pytest.mark.usefixtures("small_chunks")

STALLS_IN_THE_FOURTH_WRITE = f"""
import itertools, signal, time, numpy
signal.signal(signal.SIGINT, signal.default_int_handler)
from emulator.cli import main
from emulator.experiments.sweeps import request
request.MOST_CHUNK_TRIALS = {CHUNK}
calls, savez = itertools.count(1), numpy.savez
def stalling(file, **arrays):
    if next(calls) == 4:
        file.write(b"half a chunk"), file.flush()
        print("stalled", flush=True)
        time.sleep(1000)
    savez(file, **arrays)
numpy.savez = stalling
main()
"""


@pytest.mark.parametrize(
    ("sent", "status", "workers"), [(signal.SIGINT, 130, 1), (signal.SIGKILL, -9, 2)]
)
def test_a_busy_folder_is_refused_and_an_ended_sweep_resumes(
    tmp_path, capsys, sent, status, workers
):
    folder = tmp_path / "study"
    command = ("sweep", written(tmp_path), "--out", folder)
    with python("-c", STALLS_IN_THE_FOURTH_WRITE, *command, "--workers", workers) as process:
        assert process.stdout.readline() == "stalled\n"
        before = contents(folder)
        refused, _, errors = bmac(capsys, *command)
        assert refused == 2 and "in use" in errors and contents(folder) == before
        with pytest.warns(emulator.ScenarioWarning, match="unfinished at 2 of 2"):
            emulator.load_sweep(folder)
        process.send_signal(sent)
        errors = process.communicate(timeout=PATIENCE_SECONDS)[1]
    assert process.returncode == status and "Traceback" not in errors
    assert ("the same command resumes" in errors) == (sent == signal.SIGINT)
    kept = stamps(folder)
    assert len(kept) == 3
    assert_same_numbers(emulator.sweep(command[1], out=folder), emulator.sweep(SMALL))
    assert kept.items() < stamps(folder).items()
    assert not list(folder.rglob(".partial*"))


def test_a_ctrl_c_that_a_library_swallows_still_ends_the_sweep(tmp_path):
    def swallow(done, total):
        if done:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            emulator.sweep(SMALL, out=tmp_path, progress=swallow)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert len(chunk_files(tmp_path)) == 1


@pytest.mark.parametrize("manifest_fits", [False, True])
def test_a_full_disk_loses_nothing(tmp_path, manifest_fits):
    """The first room is too small for study.json, and the second for a chunk."""
    emulator.sweep(SMALL, None, {"trials": CHUNK}, out=tmp_path)
    before = stamps(tmp_path)
    room = manifest_fits * ((tmp_path / "study.json").stat().st_size + 100)
    with files_limited_to(room), pytest.raises(InputError, match="writing failed") as caught:
        emulator.sweep(SMALL, out=tmp_path)
    assert ("same command resumes" in str(caught.value)) == manifest_fits
    assert emulator.load_sweep(tmp_path).trials_used.values.tolist() == [CHUNK, CHUNK]
    assert_same_numbers(emulator.sweep(SMALL, out=tmp_path), emulator.sweep(SMALL))
    assert before.items() < stamps(tmp_path).items()


def test_raising_trials_adds_only_the_new_ones(tmp_path):
    emulator.sweep(SMALL, None, {"trials": 11}, out=tmp_path)
    before, reports = stamps(tmp_path), []
    raised = emulator.sweep(SMALL, out=tmp_path, progress=lambda *pair: reports.append(pair))
    assert reports == [(done, 40) for done in (22, 27, 32, 36, 40)]
    assert before.items() < stamps(tmp_path).items()
    xr.testing.assert_allclose(raised.load(), emulator.sweep(SMALL), rtol=1e-9)


def test_lowering_trials_deletes_none(tmp_path):
    whole = emulator.sweep(SMALL, out=tmp_path).load()
    before = stamps(tmp_path)
    fewer = emulator.sweep(SMALL, None, {"trials": 5}, out=tmp_path)
    assert "holds more trials" in fewer.attrs["warnings"]
    xr.testing.assert_equal(fewer.power, whole.power[:, :5])
    assert_same_numbers(emulator.sweep(SMALL, out=tmp_path), whole)
    assert stamps(tmp_path) == before


@pytest.mark.parametrize("damage", ["cut", "flip", "delete"])
def test_a_damaged_chunk_is_never_counted_and_is_computed_again(tmp_path, damage):
    whole = emulator.sweep(SMALL, out=tmp_path).load()
    path = chunk_files(tmp_path)[1]
    if damage == "delete":
        path.unlink()
        assert emulator.load_sweep(tmp_path).trials_used.values.tolist() == [CHUNK, 20]
    else:
        number, stored = whole.power.values[0, CHUNK, 0, 0], path.read_bytes()
        flipped = stored.replace(number.tobytes(), (2 * number).tobytes())
        path.write_bytes(stored[:999] if damage == "cut" else flipped)
        with pytest.raises(InputError, match=f"{path.name}.*damaged"):
            emulator.load_sweep(tmp_path)
    assert_same_numbers(emulator.sweep(SMALL, out=tmp_path), whole)


def test_a_folder_can_be_moved_and_opens_before_its_first_trial(tmp_path):
    whole = emulator.sweep(SMALL, out=tmp_path / "a").load()
    moved = (tmp_path / "a").rename(tmp_path / "étude [2]")
    assert_same_numbers(emulator.load_sweep(moved), whole)
    shutil.rmtree(moved / "chunks")
    empty = emulator.load_sweep(moved).load()
    assert not empty.complete.any() and empty.outage.isnull().all() and empty.power.size == 0
