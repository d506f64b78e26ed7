"""Worker processes on this machine.

Each is a fresh interpreter that talks over pipes. Unlike `multiprocessing`, this neither forks
nor imports the user's script again, so the start method does not matter and a script needs no
`__main__` guard.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle

from channels.errors import InputError
from emulator.workers.messages import pack_job, receive, send, unpack_answer

TASKS_PER_WORKER = 2
ATTEMPTS = 3
POLL_SECONDS = 0.2
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# The pipes move off the standard streams first, so that a plugin's print cannot corrupt them.
START = """
import os, sys
pipes = open(os.dup(0), "rb"), open(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from emulator.workers.child import serve
serve(*pipes)
"""


class _Worker(threading.Thread):
    """Feeds one process from the queue of tasks, and replaces the process if it dies."""

    def __init__(self, job: bytes, waiting: SimpleQueue[Any], finished: SimpleQueue[Any]) -> None:
        super().__init__(daemon=True)
        self._job, self._waiting, self._finished = job, waiting, finished
        self._process: Any = None
        self._guard = threading.Lock()
        self._wanted = True
        self.start()

    def run(self) -> None:
        while (entry := self._waiting.get()) is not None:
            task, packed = entry
            try:
                self._finished.put((task, self._answer(packed)))
            except Exception as error:
                self._finished.put((task, error))
        self._reap()

    def stop(self) -> None:
        with self._guard:
            self._wanted = False
            if self._process is not None:
                self._process.kill()
        self._waiting.put(None)

    def _answer(self, task: bytes) -> bytes:
        for _ in range(ATTEMPTS):
            try:
                if self._process is None:
                    self._launch()
                send(self._process.stdin, task)
                return receive(self._process.stdout)
            except (EOFError, OSError):
                status = self._reap()
        raise InputError(
            f"A worker process died {ATTEMPTS} times on the same task (exit status {status}). "
            "The usual cause is too little memory: use fewer workers."
        )

    def _launch(self) -> None:
        with self._guard:
            if not self._wanted:
                raise EOFError
            try:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
                    # Ctrl-C then reaches the parent alone, which ends its workers.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                raise InputError(
                    f"A worker process cannot be started ({error.strerror}). Use fewer workers."
                ) from None
        send(self._process.stdin, self._job)

    def _reap(self) -> int | None:
        with self._guard:
            process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()
        return process.wait()


def _next(finished: SimpleQueue[Any]) -> Any:
    """Wait in short steps, since on Windows Ctrl-C does not end a wait for a lock."""
    while True:
        with suppress(Empty):
            return finished.get(timeout=POLL_SECONDS)


def in_processes(
    function: Any, shared: Any, tasks: Iterable[Any], workers: int
) -> Generator[tuple[Any, Any], None, None]:
    """Yield (task, answer) from up to `workers` processes, which start as they are needed."""
    job, remaining = pack_job(function, shared), iter(tasks)
    waiting: SimpleQueue[Any] = SimpleQueue()
    finished: SimpleQueue[Any] = SimpleQueue()
    team: list[_Worker] = []
    in_flight = 0
    try:
        while True:
            for task in islice(remaining, TASKS_PER_WORKER * workers - in_flight):
                waiting.put((task, cloudpickle.dumps(task)))
                in_flight += 1
                if len(team) < min(workers, in_flight):
                    team.append(_Worker(job, waiting, finished))
            if not in_flight:
                return
            task, answer = _next(finished)
            in_flight -= 1
            if isinstance(answer, Exception):
                raise answer
            yield task, unpack_answer(answer)
    finally:
        for worker in team:
            worker.stop()
        for worker in team:
            worker.join()
