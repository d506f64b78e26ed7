"""Tasks on a Dask distributed cluster. Everything travels over its connections, not by files."""

import asyncio
import logging
import secrets
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import metadata
from itertools import islice
from typing import Any

import cloudpickle

from channels.errors import InputError
from emulator.versions import PROGRAM
from emulator.workers.messages import Job, pack_job, unpack_answer
from emulator.workers.roll_call import REMEDY, check_members, check_scheduler, guarded

OLDEST_DASK = "2025.4"
CONNECT_SECONDS = 5
PATIENCE_SECONDS = 10
"""How long a cluster may be without workers before the user is told."""
POLL_SECONDS = 1
TASKS_PER_THREAD = 2

_jobs: dict[str, Job] = {}
"""On a worker, the job that it unpacked last."""


def on_cluster(
    function: Any, shared: Any, tasks: Iterable[Any], address: str
) -> Generator[tuple[Any, Any], None, None]:
    """Yield (task, answer). The scheduler gives a lost worker's tasks to another."""
    remaining, name = iter(tasks), secrets.token_hex(8)
    with _connected(address) as client:
        check_scheduler(client, address)
        checked = check_members(client, client.nthreads())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Unlike scattered data, a task's value can be restored after its worker is lost.
            job = client.submit(bytes, pack_job(function, shared), key=f"bmac-job-{name}")
        answer = guarded(_answer)
        in_flight: dict[Any, Any] = {}
        staffed: float | None = time.monotonic()
        while True:
            members = client.nthreads()
            checked |= check_members(client, members.keys() - checked)
            threads = sum(members.values())
            if threads:
                staffed = time.monotonic()
            elif staffed is not None and time.monotonic() - staffed > PATIENCE_SECONDS:
                logging.getLogger(__name__).warning("%s has no workers. Waiting for one.", address)
                staffed = None
            room = TASKS_PER_THREAD * max(threads, 1) - len(in_flight)
            for task in islice(remaining, max(room, 0)):
                packed = cloudpickle.dumps(task)
                in_flight[client.submit(answer, name, job, packed, pure=False)] = task
            if not in_flight:
                return
            for future in _finished(client, list(in_flight)):
                if (found := future.result()) is None:
                    check_members(client, client.nthreads())
                    raise InputError(
                        "scheduler: a worker with other code joined the cluster and left again. "
                        + REMEDY.format("the workers")
                    )
                yield in_flight.pop(future), unpack_answer(found)


def _finished(client: Any, futures: list[Any]) -> list[Any]:
    from distributed import wait

    try:
        with client.as_current():
            return list(wait(futures, POLL_SECONDS, return_when="FIRST_COMPLETED").done)
    except TimeoutError:
        return []


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError as error:
        raise InputError(f"scheduler: {_why_no_dask(error)}") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler: give an address such as tcp://HOST:8786, not {address!r}.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    # Dask logs tracebacks of its own when it loses the scheduler. The errors below say it plainly.
    log = logging.getLogger("distributed.client")
    log.addFilter(_has_no_traceback)
    try:
        yield client
    except KilledWorker:
        raise InputError(
            "scheduler: the same task ended several workers. Give them more memory, check that "
            f"{PROGRAM} is installed for them, and read their logs."
        ) from None
    except (OSError, CancelledError, ClosedClientError):
        raise InputError(
            f"scheduler: the connection to {address} was lost. Restart it, and run this again."
        ) from None
    finally:
        with suppress(OSError, CancelledError, asyncio.CancelledError):
            client.close(timeout=CONNECT_SECONDS)
        log.removeFilter(_has_no_traceback)


def _why_no_dask(error: ImportError) -> str:
    try:
        installed = metadata.version("distributed")
    except metadata.PackageNotFoundError:
        return (
            "Dask's package `distributed` is not installed. "
            f'Add the extra: pip install "{PROGRAM}[cluster]".'
        )
    return (
        f"Dask's package `distributed` {installed} is too old or incomplete ({error}). "
        f'Upgrade it: pip install --upgrade "distributed>={OLDEST_DASK}".'
    )


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return record.exc_info is None


def _answer(name: str, packed_job: bytes, task: bytes) -> bytes:
    from threadpoolctl import threadpool_limits

    job = _jobs.get(name)
    if job is None:
        _jobs.clear()
        job = _jobs[name] = Job(packed_job)
    # The limit is the whole process's. Lifting it afterwards would affect other threads' tasks.
    threadpool_limits(1)
    return job.answer(task)
