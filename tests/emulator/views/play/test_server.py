"""The server and its command: what they refuse, their limits, and how they stop."""

import asyncio
import json
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from channels.errors import InputError
from emulator.views.play import jobs as jobs_module
from emulator.views.play.jobs import Busy, Dropped, Jobs
from tests.emulator.views.play.serving import Server, presets, question, request, serving
from tests.support import ROOT, bmac


@pytest.fixture(scope="module")
def url():
    with serving(presets()) as server:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        yield server.url


def test_it_answers_its_own_page(url):
    for host in (urlsplit(url).netloc, "localhost:9000"):
        own = {"Host": host, "Origin": f"http://{host}"}
        status, text, headers = request(url, "/run", question(rounds=0.5), **own)
        assert status == 200 and len(json.loads(text)["runs"]) == 2
        assert "default-src 'none'" in headers["content-security-policy"]
        assert "access-control-allow-origin" not in headers


@pytest.mark.parametrize(
    "foreign",
    [
        {"Host": "example.org"},
        {"Host": "localhost.example.org"},
        {"Host": "127.0.0.1.example.org", "Origin": "http://127.0.0.1.example.org"},
        {"Host": ""},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_it_refuses_a_foreign_host_or_origin(url, foreign):
    for path, body in (
        ("/", None),
        ("/page.js", None),
        ("/run", question()),
        ("/save", question()),
    ):
        assert request(url, path, body, **foreign)[0] == 403


def test_it_serves_no_other_file(url):
    for path in ("/presets/cap.toml", "/assets/page.css", "/../app.py"):
        assert request(url, path)[0] == 404


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel": {"file": "h.npz"}}, "unknown key"),
        ({"start": "ic3"}, "Reload"),
        ({"sides": [{"protocol": "examples/my_protocol.py"}] * 2}, "There is no protocol"),
        ({"links": []}, "no link"),
        ({"links": question()["state"]["links"] * 13}, "at most 24"),
        ({"links": question()["state"]["links"] * 2}, "same name"),
        ({"nodes": question()["state"]["nodes"][:1]}, "no node 'R1'"),
        ({"rounds": 1e9}, "rounds"),
        ({"rounds": 3.0}, "Use 2.5 or 3.5"),
        ({"speed_kmh": float("nan")}, "finite"),
        ({"margin": 10**400}, "margin"),
        ({"seed": "-1"}, "no seed"),
        ({"pilots": 1024, "rounds": 99.5, "speed_kmh": 2000}, "too much work"),
        ({"preset": "selfish", "objective": "sum-rate"}, "without a power cap"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_state_gets_a_message(url, changes, words):
    status, text, _ = request(url, "/run", question(**changes))
    assert status == 400 and words in json.loads(text)["error"]


def test_a_bad_request_gets_a_message(url):
    for body, headers, expected in (
        (b"{", {}, 400),
        (b"\xff", {}, 400),
        (b"[]", {}, 400),
        (b"[" * 50_000, {}, 400),
        (b" " * 70_000, {}, 413),
        (iter([b" " * 70_000]), {}, 413),
        (question(), {"Content-Type": "text/plain"}, 415),
    ):
        status, text, _ = request(url, "/run", body, **headers)
        assert status == expected and json.loads(text)["error"]


def endless(tick):
    while True:
        tick()
        time.sleep(0.001)


def outcomes(*asked, close=False):
    """Queue (page, number, job) in order, and return what comes of each."""

    async def together():
        tasks = [asyncio.ensure_future(jobs.run(*each)) for each in asked]
        await asyncio.sleep(0)
        if close:
            jobs.closing.set()
        return await asyncio.gather(*tasks, return_exceptions=True)

    jobs = Jobs()
    found = asyncio.run(together())
    jobs.close()
    return [type(each) if isinstance(each, Exception) else each for each in found]


def test_a_newer_job_ends_only_its_own_pages_older_one():
    found = outcomes(("a", 1, endless), ("b", 1, lambda _: "b"), ("a", 2, lambda _: "a"))
    assert found == [Dropped, "b", "a"]


def test_jobs_are_limited_in_number_and_time(monkeypatch):
    found = outcomes(*((str(page), 1, endless) for page in range(9)), close=True)
    assert found == [Dropped] * 8 + [Busy]
    monkeypatch.setattr(jobs_module, "MOST_SECONDS", 0.01)
    assert outcomes(("a", 1, endless)) == [InputError]


def test_a_busy_port_is_refused_only_if_it_was_asked_for(url, capsys, monkeypatch):
    port = urlsplit(url).port
    status, _, errors = bmac(capsys, "play", "--port", port, "--no-browser")
    assert status == 2 and f"--port {port}: another program is using it" in errors
    monkeypatch.setattr("emulator.views.play.server.USUAL_PORT", port)
    other = Server(presets())
    other.socket.close()
    assert other.url != url


def test_the_command_names_the_extra_and_needs_a_scenario_to_change(capsys, monkeypatch):
    status, _, errors = bmac(capsys, "play", "--seed", "3")
    assert status == 2 and "no scenario to change" in errors
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    status, _, errors = bmac(capsys, "play")
    assert status == 2 and "needs uvicorn" in errors and "[play]" in errors


def test_the_command_opens_a_browser_at_the_address_that_it_prints(capsys, monkeypatch):
    visited, opened = [], threading.Event()
    monkeypatch.setattr(webbrowser, "open", lambda url: (visited.append(url), opened.set()))
    monkeypatch.setattr(Server, "run", lambda *_: opened.wait(30))
    status, printed, _ = bmac(capsys, "play", "--port", 0)
    assert status == 0 and visited[0] in printed


SLOW_PROTOCOL = """
import time
from nodes.protocols.prd import PoliteWaterFilling

class Slow(PoliteWaterFilling):
    name = "slow"

    def step(self, round, links):
        print("working", flush=True)
        time.sleep(0.2)
        return super().step(round, links)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_ends_a_running_job_and_frees_the_port(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_PROTOCOL)
    command = [sys.executable, "-m", "emulator", "play", "--port", "0", "--no-browser"]
    with (
        subprocess.Popen(
            [*command, "--plugin", tmp_path / "slow.py"],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
        ThreadPoolExecutor() as pool,
    ):
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            slow = question(rounds=99.5, sides=[{"protocol": "slow"}] * 2)
            asked = pool.submit(request, url, "/run", slow)
            assert process.stdout.readline() == "working\n"
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, errors, asked.result()[0]) == (130, "", 409)
    socket.create_server(("127.0.0.1", urlsplit(url).port)).close()
