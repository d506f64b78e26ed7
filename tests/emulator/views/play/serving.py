"""A real server on a free loopback port, and requests to it."""

import http.client
import json
import threading
from contextlib import contextmanager
from functools import cache
from urllib.parse import urlsplit

import pytest

pytest.importorskip("starlette", reason="the extra `play` is not installed")
pytest.importorskip("uvicorn", reason="the extra `play` is not installed")

from emulator.views.play.opening import starts
from emulator.views.play.server import Server

presets = cache(starts)


@contextmanager
def serving(offered):
    server = Server(offered, 0)
    thread = threading.Thread(target=server.answer_until_stopped)
    thread.start()
    try:
        yield server
    finally:
        server.should_exit = True
        thread.join()


def request(url, path, body=None, **headers):
    """Return the status, the text and the headers. A body makes it a POST."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    headers = {"Content-Type": "application/json"} | headers
    sent = json.dumps(body) if isinstance(body, dict) else body
    try:
        connection.request("GET" if body is None else "POST", path, sent, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.headers
    finally:
        connection.close()


def question(preset="cap", page="one", number=1, **changes):
    return {"page": page, "number": number, "state": presets()[preset].state.model_dump() | changes}
