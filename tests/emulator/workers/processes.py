"""Helpers for tests that start real processes."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

PATIENCE_SECONDS = 120
DASK = """
import asyncio, sys
import dask, distributed
# Left alone, Dask looks up its own address by way of a public one.
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
dask.config.set({"distributed.comm.timeouts.connect": "5s"})
def hide_files(event, details):
    if event == "open" and str(details[0]).startswith(sys.argv[1]):
        raise FileNotFoundError("there is no shared file system")
sys.addaudithook(hide_files)
async def serve():
    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if sys.argv[2:]:
        server = distributed.Worker(sys.argv[2], nthreads=1, **local)
    else:
        server = distributed.Scheduler(**local)
    async with server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def python(*arguments, **options):
    """Start Python with these arguments, and make sure that it has ended afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def files_limited_to(size):
    """Make every write beyond `size` bytes into a file fail, as it does on a full disk."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
