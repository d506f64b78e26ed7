"""The web application: three fixed files, and two questions about a state."""

import json
import logging
import re
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import Field
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from channels.errors import InputError
from channels.propagation.band import WITH_SIGHT
from emulator.metrics.objectives import OBJECTIVES
from emulator.views.play import state as limits
from emulator.views.play.answer import answer, saved
from emulator.views.play.jobs import Busy, Dropped, Jobs, Tick
from emulator.views.play.state import Start, State
from emulator.views.replay import page as replay_page
from emulator.views.replay.recording.trace import NICKNAMES
from scenarios.schema.base import Name, Table
from scenarios.schema.settings import validated

SCRIPTS = ("state", "engine", "map", "chart", "sliders", "controls")
MOST_BYTES = 64 * 2**10
LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)
"""Any port will do, so that a tunnel from another one works."""
HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Question(Table):
    """A request. Each page numbers its own, so that the newest is known."""

    page: Name
    number: Annotated[int, Field(ge=0)]
    state: State
    side: Literal[0, 1] = 0


def application(starts: Mapping[str, Start], jobs: Jobs) -> ASGIApp:
    """Return the application, which answers only its own page on this machine."""

    def run(start: Start, question: Question, tick: Tick) -> dict[str, Any]:
        return answer(start, question.state, tick)

    def save(start: Start, question: Question, _: Tick) -> dict[str, Any]:
        return {"toml": saved(start, question.state, question.state.sides[question.side])}

    assets = files(__package__) / "assets"
    shared = replay_page.scripts(replay_page.__package__, replay_page.SHARED_SCRIPTS)
    own = replay_page.scripts(__package__, SCRIPTS)
    script = f'"use strict";\nconst SETUP = {json.dumps(_setup(starts))};\n{shared}\n{own}'
    routes = [
        Route("/", _fixed((assets / "page.html").read_text("utf-8"), "text/html")),
        Route("/page.css", _fixed((assets / "page.css").read_text("utf-8"), "text/css")),
        Route("/page.js", _fixed(script, "text/javascript")),
        Route("/run", partial(_asked, starts, jobs, run), methods=["POST"]),
        Route("/save", partial(_asked, starts, jobs, save), methods=["POST"]),
    ]
    return _guarded(Starlette(routes=routes))


def _setup(starts: Mapping[str, Start]) -> dict[str, Any]:
    return {
        "mostLinks": limits.MOST_LINKS,
        "rivals": {kind: objective.rivals for kind, objective in OBJECTIVES.items()},
        "starts": [
            {
                "title": start.title,
                "lesson": start.lesson,
                "state": start.state.model_dump(),
                "watts": start.in_watts,
                "listsGains": bool(start.tables.get("channel", {}).get("gains_db")),
                "hasSight": start.tables.get("band", {}).get("profile") in WITH_SIGHT,
                "protocols": [
                    {
                        "name": name,
                        "nickname": NICKNAMES.get(name),
                        "serves": [kind for kind in OBJECTIVES if not rule.declines(kind)],
                    }
                    for name, rule in start.protocols.items()
                ],
            }
            for start in starts.values()
        ],
    }


def _fixed(text: str, kind: str) -> Callable[[Request], Awaitable[Response]]:
    async def respond(_: Request) -> Response:
        return Response(text, media_type=kind)

    return respond


def _refusal(status: int, message: str) -> Response:
    return Response(json.dumps({"error": message}), status, media_type="application/json")


async def _asked(
    starts: Mapping[str, Start],
    jobs: Jobs,
    job: Callable[[Start, Question, Tick], dict[str, Any]],
    request: Request,
) -> Response:
    try:
        question = validated(Question, await _json(request))
        if (start := starts.get(question.state.start)) is None:
            raise InputError("This page is from an earlier `bmac play`. Reload it.")
        found = await jobs.run(question.page, question.number, partial(job, start, question))
        return JSONResponse(found)
    except HTTPException as error:
        return _refusal(error.status_code, error.detail)
    except InputError as error:
        return _refusal(400, str(error))
    except (Dropped, ClientDisconnect):
        return _refusal(409, "The run was ended before it had an answer.")
    except Busy:
        return _refusal(429, "Too many runs are waiting. Close this page's other tabs.")
    except Exception as error:
        logging.getLogger(__name__).exception("A run of the page failed.")
        return _refusal(500, f"The run failed with {type(error).__name__}. The terminal has more.")


async def _json(request: Request) -> Any:
    # Another site's form or plain fetch cannot set this type without our leave.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "The request must be JSON.")
    body = bytearray()
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise HTTPException(413, f"The request is over {MOST_BYTES // 2**10} KiB.")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("The request is not valid JSON.") from None


def _is_ours(headers: Headers) -> bool:
    """Say whether a request was meant for this machine, and came from no other site's page."""
    hosts = headers.getlist("host")
    if len(hosts) != 1 or not LOOPBACK.fullmatch(hosts[0]):
        return False
    return all(
        origin.lower() == f"http://{hosts[0].lower()}" for origin in headers.getlist("origin")
    )


def _guarded(inner: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        ours = _is_ours(Headers(scope=scope))
        app = inner if ours else _refusal(403, "This server answers only its own page.")
        await app(scope, receive, with_headers)

    return guarded
