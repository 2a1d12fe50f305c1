"""The web application. One thread does all work on the disc, so any number of requests share one budget."""

import asyncio
import re
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from mapdisc.engine.open_map import OpenMap
from mapdisc.server import nominatim, page, vector_tiles
from mapdisc.server.limits import Limits
from mapdisc.server.reach import reach
from mapdisc.server.request import Refusal, json_object, read_body, read_url
from mapdisc.server.services import Service
from mapdisc.server.tables import Rows, chunks, spelled
from mapdisc_formats.errors import BudgetExceeded, Error, InputError, NoRoute, OffMap

_SENDING_SECONDS = 10
_LARGEST_HELD_REPLY = 1 << 18  # of a table, in bytes
_JSON = "application/json; charset=UTF-8"

_METHODS = ["GET", "HEAD", "POST", "OPTIONS"]
_FOR_ANY_SITE = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Methods": ", ".join(_METHODS),
    "Access-Control-Allow-Headers": "X-Requested-With, Content-Type",
    "X-Content-Type-Options": "nosniff",
}
FOR_THE_PAGE = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_CODES = {NoRoute: "NoRoute", OffMap: "NoSegment", BudgetExceeded: "TooBig", InputError: "InvalidValue"}

_Endpoint = Callable[[Request], Awaitable[Response]]


class Worker:
    """Runs one job at a time, in the order of their requests."""

    def __init__(self, open_map: OpenMap, limits: Limits) -> None:
        self.open_map, self.limits, self.stopping = open_map, limits, threading.Event()
        self._thread, self._turn = ThreadPoolExecutor(1, "disc"), asyncio.Lock()
        self._on_the_map = threading.Lock()
        self._deadline = 0.0
        self._receiving: set[asyncio.Timeout] = set()

    async def body(self, request: Request) -> bytes:
        """The body, once the whole request is known to be within its limits."""
        longest = self.limits.request_bytes
        too_big = Refusal("TooBig", f"a URL and a body have at most {longest} bytes each")
        if len(request.scope["raw_path"]) + len(request.scope["query_string"]) > longest:
            raise too_big
        self._check_is_running()
        body, patience = bytearray(), asyncio.timeout(_SENDING_SECONDS)
        try:
            async with patience:
                self._receiving.add(patience)
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > longest:
                        raise too_big
        except TimeoutError:
            self._check_is_running()
            raise Refusal("InvalidQuery", f"the body did not arrive within {_SENDING_SECONDS} seconds", 408) from None
        finally:
            self._receiving.discard(patience)
        return bytes(body)

    def stop_receiving(self) -> None:
        """Wait no longer for bodies that are still on their way."""
        for patience in self._receiving:
            if not patience.expired():
                patience.reschedule(0)

    async def reply(self, request: Request, job: Callable[[], object], headers: Mapping[str, str]) -> Response:
        async with self._turn:
            if await request.is_disconnected():
                raise ClientDisconnect
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._run, job, headers)

    def checkpoint(self) -> None:
        self._check_is_running()
        if time.monotonic() > self._deadline:
            raise Refusal(
                "TooBig", f"the request takes longer than {self.limits.seconds} seconds; ask for less at once"
            )

    def take_up(self, open_map: OpenMap) -> bool:
        """Between two jobs, go on with another disc."""
        with self._on_the_map:
            self.open_map = open_map
        return True

    def close(self) -> None:
        self.stopping.set()
        self._thread.shutdown()

    def _check_is_running(self) -> None:
        if self.stopping.is_set():
            raise Refusal("InternalError", "the server is stopping", 503)

    def _run(self, job: Callable[[], object], headers: Mapping[str, str]) -> Response:
        self._deadline = time.monotonic() + self.limits.seconds
        try:
            self.checkpoint()
            with self._on_the_map:
                return json_response(job(), headers)
        except Refusal as refusal:
            return _refused(refusal, headers)
        except Error as error:
            code = next((code for kind, code in _CODES.items() if isinstance(error, kind)), None)
            return _refused(Refusal(code or "InternalError", str(error), 400 if code else 500), headers)


def create_app(worker: Worker, more: Sequence[Route] = (), front_page: str = "index.html") -> Starlette:
    async def osrm(request: Request) -> Response:
        if request.method == "OPTIONS":
            return Response(status_code=204, headers=_FOR_ANY_SITE)
        path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
        body = await worker.body(request)
        if request.method == "POST" and query:
            raise Refusal("InvalidUrl", "a POST has its options in the body")
        asked = read_body(path, body) if request.method == "POST" else read_url(path, query)
        return await worker.reply(
            request, lambda: Service(worker.open_map, asked, worker.checkpoint, worker.limits).answer(), _FOR_ANY_SITE
        )

    def for_the_page(answer: Callable[[OpenMap, Mapping[str, Any]], object]) -> _Endpoint:
        async def endpoint(request: Request) -> Response:
            asked = json_object(await worker.body(request))
            return await worker.reply(request, lambda: answer(worker.open_map, asked), FOR_THE_PAGE)

        return endpoint

    async def geocoder(request: Request) -> Response:
        def job() -> Response:
            content, status = nominatim.answer(worker.open_map, request.scope["path"], dict(request.query_params))
            return json_response(content, _FOR_ANY_SITE, status)

        await worker.body(request)
        return await worker.reply(request, job, _FOR_ANY_SITE)

    async def tile(request: Request) -> Response:
        def job() -> Response:
            content = vector_tiles.vector_tile(worker.open_map, *(int(request.path_params[axis]) for axis in "zxy"))
            return Response(content, 200, _FOR_ANY_SITE, vector_tiles.MEDIA)

        if not all(re.fullmatch("[0-9]{1,8}", request.path_params[axis]) for axis in "zxy"):
            raise Refusal("InvalidUrl", "a tile is /tiles/ZOOM/X/Y.pbf")
        await worker.body(request)
        return await worker.reply(request, job, _FOR_ANY_SITE)

    async def tile_json(request: Request) -> Response:
        await worker.body(request)
        url = str(request.base_url)
        return await worker.reply(request, lambda: vector_tiles.tile_json(worker.open_map, url), _FOR_ANY_SITE)

    routes = [
        *more,
        *_static_routes(front_page),
        Route("/tiles.json", tile_json),
        Route("/tiles/{z}/{x}/{y}.pbf", tile),
        *(Route(f"/page/{answer.__name__}", for_the_page(answer), methods=["POST"]) for answer in page.ANSWERS),
        Route("/page/reach", for_the_page(reach), methods=["POST"]),
        *(Route(path, geocoder) for path in nominatim.PATHS),
        Route("/{path:path}", osrm, methods=_METHODS),
    ]
    return Starlette(routes=routes, exception_handlers=dict.fromkeys((Refusal, ClientDisconnect, 404, 405), _failed))


def _static_routes(front_page: str) -> list[Route]:
    def sending(content: bytes, media: str) -> _Endpoint:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=media, headers=FOR_THE_PAGE)

        return endpoint

    return [
        Route("/" if file.name == front_page else f"/page/{file.name}", sending(file.read_bytes(), media))
        for file in (files(__package__) / "static").iterdir()
        if (media := _MEDIA.get(file.name.rpartition(".")[2]))
    ]


async def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        return _refused(error, _FOR_ANY_SITE)
    if request.method in _METHODS:
        return _refused(Refusal("InvalidUrl", "URL string malformed"), _FOR_ANY_SITE)
    allowed = ", ".join(_METHODS)
    return _refused(Refusal("InvalidMethod", f"use one of {allowed}", 405), {**_FOR_ANY_SITE, "Allow": allowed})


def _refused(refusal: Refusal, headers: Mapping[str, str]) -> Response:
    return json_response({"code": refusal.code, "message": str(refusal)}, headers, refusal.status)


def json_response(content: object, headers: Mapping[str, str], status: int = 200) -> Response:
    if isinstance(content, Response):
        return content
    if isinstance(content, bytes):
        return Response(content, status, headers, "application/octet-stream")
    if not (isinstance(content, dict) and any(isinstance(value, Rows) for value in content.values())):
        return Response(spelled(content), status, headers, _JSON)
    held, size = [], 0
    for chunk in chunks(content):
        size += len(chunk)
        held += [chunk] * (size <= _LARGEST_HELD_REPLY)
    if size <= _LARGEST_HELD_REPLY:
        return Response(b"".join(held), status, headers, _JSON)
    # It is spelled out twice, since VROOM cannot read a reply that comes in chunks without a length.
    return StreamingResponse(_in_turn(chunks(content)), status, {**headers, "Content-Length": str(size)}, _JSON)


async def _in_turn(parts: Iterator[bytes]) -> AsyncIterator[bytes]:
    """A plain iterator would be given a thread, and with it memory of its own."""
    for part in parts:
        yield part
        await asyncio.sleep(0)
