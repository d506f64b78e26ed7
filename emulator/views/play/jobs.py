"""One job at a time, off the server's thread. A page's newer request ends its older one."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from channels.errors import InputError

Answer = TypeVar("Answer")
Tick = Callable[[], None]
MOST_JOBS, MOST_SECONDS = 8, 20.0


class Dropped(Exception):
    """Nobody wants this job's answer any more."""


class Busy(Exception):
    """Too many jobs are waiting."""


class Jobs:
    """The queue. Only the event loop's thread may call `run`."""

    def __init__(self) -> None:
        self.closing = threading.Event()
        self._worker = ThreadPoolExecutor(max_workers=1, thread_name_prefix="play")
        self._waiting: list[tuple[str, int]] = []

    async def run(self, page: str, number: int, job: Callable[[Tick], Answer]) -> Answer:
        """Return a job's answer. It should call its argument often, which ends it by raising."""
        if len(self._waiting) >= MOST_JOBS:
            raise Busy
        self._waiting.append(ticket := (page, number))
        try:
            return await asyncio.wrap_future(self._worker.submit(self._work, ticket, job))
        finally:
            self._waiting.remove(ticket)

    def close(self) -> None:
        """End every job, and wait for the worker."""
        self.closing.set()
        self._worker.shutdown()

    def _work(self, ticket: tuple[str, int], job: Callable[[Tick], Answer]) -> Answer:
        deadline = time.monotonic() + MOST_SECONDS

        def tick() -> None:
            newer = any(page == ticket[0] and n > ticket[1] for page, n in tuple(self._waiting))
            if newer or self.closing.is_set():
                raise Dropped
            if time.monotonic() > deadline:
                raise InputError(
                    f"This took over {MOST_SECONDS:g} seconds. Use fewer links, antennas, pilots "
                    "or rounds, or save it for `bmac run`."
                )

        tick()
        return job(tick)
