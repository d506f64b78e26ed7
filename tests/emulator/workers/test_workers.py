"""Local worker processes, as a user's script meets them."""

import _thread
import itertools
import os
import signal
import threading
import time
from contextlib import closing

import psutil
import pytest

from emulator import InputError
from emulator.workers import map_tasks
from tests.emulator.workers.processes import PATIENCE_SECONDS, has_ended, python, wait_for

UNGUARDED = """
import multiprocessing, sys
from emulator.workers import map_tasks
multiprocessing.set_start_method(sys.argv[1])
class Mine:
    factor = 3
def scale(shared, task):
    print("chatter")
    return shared.factor * task
print(sorted(map_tasks(scale, Mine(), range(3), workers=2)))
"""
STUCK = """
import os, pathlib, signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
from emulator.workers import map_tasks
def sleep(folder, task):
    (folder / str(os.getpid())).touch()
    time.sleep(1000)
try:
    list(map_tasks(sleep, pathlib.Path(sys.argv[1]), range(9), workers=2))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_script_without_a_main_guard_sends_its_own_class(tmp_path, method):
    (tmp_path / "script.py").write_text(UNGUARDED)
    with python(tmp_path / "script.py", method) as process:
        assert process.communicate(timeout=PATIENCE_SECONDS)[0] == "[(0, 0), (1, 3), (2, 6)]\n"


@pytest.mark.parametrize("workers", [1, 2])
def test_each_worker_has_one_blas_thread(workers, monkeypatch):
    import numpy as np
    from threadpoolctl import threadpool_info, threadpool_limits

    def threads(array, _):
        return {library["num_threads"] for library in threadpool_info()}

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with threadpool_limits(2):
        assert dict(map_tasks(threads, np.eye(2), range(2), workers=workers)) == {0: {1}, 1: {1}}


def test_endless_tasks_are_read_only_a_little_ahead():
    tasks, before = itertools.count(), set(psutil.Process().children())
    with closing(map_tasks(pow, 1, tasks, workers=2)) as answers:
        assert len(list(itertools.islice(answers, 10))) == 10
    assert next(tasks) <= 14
    assert set(psutil.Process().children()) <= before


def test_shared_value_is_unpacked_once_in_each_worker():
    def count(seen, task):
        seen.append(task)
        return os.getpid(), len(seen)

    assert len(set(dict(map_tasks(count, [], range(20), workers=2)).values())) == 20


@pytest.mark.parametrize("kind", [InputError, ZeroDivisionError])
def test_error_in_a_worker_keeps_its_type(kind):
    def fail(message, _):
        raise kind(message)

    with pytest.raises(kind) as caught:
        list(map_tasks(fail, "fix it", range(4), workers=2))
    assert str(caught.value) == "fix it"


def test_task_of_a_dead_worker_is_run_again(tmp_path):
    def die_once(mark, task):
        if task == 2 and not mark.exists():
            mark.touch()
            os._exit(9)
        return -task

    answers = sorted(map_tasks(die_once, tmp_path / "died", range(5), workers=2))
    assert answers == [(task, -task) for task in range(5)]
    assert (tmp_path / "died").exists()


def test_task_that_always_kills_its_worker_is_reported():
    with pytest.raises(InputError, match=r"died 3 times.*status 9"):
        list(map_tasks(lambda *_: os._exit(9), None, [0], workers=2))


def test_unpicklable_job_and_bad_counts_are_refused():
    with pytest.raises(InputError, match="cannot be sent"):
        list(map_tasks(pow, threading.Lock(), [0], workers=2))
    for workers in (0, 1.5, "2"):
        with pytest.raises(InputError, match="whole number"):
            map_tasks(pow, 1, [0], workers=workers)


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_worker_outlives_its_parent(tmp_path, sent, status):
    with python("-c", STUCK, tmp_path) as process:
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
        workers = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        process.send_signal(sent)
        assert process.communicate(timeout=PATIENCE_SECONDS) == ("", "")
    assert process.returncode == status
    wait_for(lambda: all(map(has_ended, workers)))


def test_ctrl_c_ends_the_wait_even_if_it_wakes_no_lock(tmp_path):
    """`interrupt_main` only leaves a note for the main thread, as Ctrl-C does on Windows."""

    def sleep(folder, task):
        (folder / "started").touch()
        time.sleep(30)
        (folder / "finished").touch()

    def press():
        wait_for((tmp_path / "started").exists)
        _thread.interrupt_main()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=press).start()
        with pytest.raises(KeyboardInterrupt):
            list(map_tasks(sleep, tmp_path, [0], workers=2))
    finally:
        signal.signal(signal.SIGINT, before)
    assert not (tmp_path / "finished").exists()
