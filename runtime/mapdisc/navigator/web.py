"""The navigator's web application. It knows where a car is and can change its trip, so it serves its own page alone."""

import asyncio
import ipaddress
import json
import socket
from collections.abc import AsyncIterator
from contextlib import suppress

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mapdisc.navigator.unit import HeadUnit
from mapdisc.server.app import FOR_THE_PAGE, Worker, create_app, json_response
from mapdisc.server.request import json_object
from mapdisc_formats.errors import Error

_HEADERS = {**FOR_THE_PAGE, "Cache-Control": "no-store"}
_CHECK_SECONDS = 0.5  # between looks at whether the server is stopping


def navigator_app(worker: Worker, unit: HeadUnit, host: str) -> ASGIApp:
    """`worker` draws and searches, on a map and a thread that the trip does not use. `host` is what is listened on."""
    watching: set[asyncio.Event] = set()

    async def control(request: Request) -> Response:
        asked = json_object(await worker.body(request))
        try:
            return json_response(await run_in_threadpool(unit.control, request.path_params["name"], asked), _HEADERS)
        except Error as error:
            return json_response({"message": str(error)}, _HEADERS, 400)

    async def states() -> AsyncIterator[str]:
        changed, loop = asyncio.Event(), asyncio.get_running_loop()

        def wake() -> None:
            with suppress(RuntimeError):  # the loop has just been closed
                for event in list(watching):
                    loop.call_soon_threadsafe(event.set)

        unit.on_change = wake
        watching.add(changed)
        changed.set()
        try:
            while not worker.stopping.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), _CHECK_SECONDS)
                if changed.is_set():
                    changed.clear()
                    yield f"retry: 1000\ndata: {json.dumps(unit.state)}\n\n"
        finally:
            watching.discard(changed)

    async def watch(_: Request) -> Response:
        return StreamingResponse(states(), headers=_HEADERS, media_type="text/event-stream")

    own = [Route("/car/states", watch), Route("/car/{name}", control, methods=["POST"])]
    return _Guard(create_app(worker, own, "car.html"), host)


class _Guard:
    """Refuses what another site's page makes a browser send, also when that site's name has been pointed at us."""

    def __init__(self, app: ASGIApp, host: str) -> None:
        name = socket.gethostname().lower()
        self._app, self._names = app, {"localhost", host.lower(), name, f"{name}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                del headers["Access-Control-Allow-Origin"]
                headers["X-Frame-Options"] = "DENY"  # or a touch meant for another page could land on a control
            await send(message)

        if self._is_own(Headers(scope=scope), scope["path"] == "/" and scope["method"] == "GET"):
            await self._app(scope, receive, send_guarded)
        else:
            refusal = {"message": "the navigator answers only its own page, at its own address"}
            await json_response(refusal, _HEADERS, 403)(scope, receive, send)

    def _is_own(self, headers: Headers, is_front_page: bool) -> bool:
        host = headers.get("host", "")
        try:
            if (name := URL(f"http://{host}").hostname or "") not in self._names:
                ipaddress.ip_address(name)
        except ValueError:
            return False
        is_same_site = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        return is_front_page or (is_same_site and headers.get("origin", f"http://{host}") == f"http://{host}")
