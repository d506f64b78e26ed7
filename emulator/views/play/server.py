"""Serving the page on this machine's loopback address until Ctrl-C."""

import errno
import socket
from collections.abc import Mapping
from types import FrameType

import uvicorn

from channels.errors import InputError
from emulator.views.play.app import application
from emulator.views.play.jobs import Jobs
from emulator.views.play.state import Start

HOST, USUAL_PORT = "127.0.0.1", 8642
MOST_CONNECTIONS, PARTING_SECONDS = 64, 3


class Server(uvicorn.Server):
    """It listens as soon as it is made. With no port, it takes the usual one or a free one."""

    def __init__(self, starts: Mapping[str, Start], port: int | None = None) -> None:
        self.socket, self.jobs = _listening(port), Jobs()
        self.url = f"http://{HOST}:{self.socket.getsockname()[1]}/"
        config = uvicorn.Config(
            application(starts, self.jobs),
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_level="error",
            proxy_headers=False,
            limit_concurrency=MOST_CONNECTIONS,
            timeout_graceful_shutdown=PARTING_SECONDS,
        )
        super().__init__(config)

    def answer_until_stopped(self) -> None:
        """Serve. After Ctrl-C, end the jobs, free the port, and raise KeyboardInterrupt."""
        try:
            self.run([self.socket])
        finally:
            self.jobs.close()
            self.socket.close()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """End the running job too, which the server would otherwise wait for."""
        self.jobs.closing.set()
        super().handle_exit(sig, frame)


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        busy = error.errno == errno.EADDRINUSE
        why = "another program is using it" if busy else f"it cannot be used ({error.strerror})"
        raise InputError(
            f"--port {port}: {why}. Choose another, or leave --port out to get a free one."
        ) from None
