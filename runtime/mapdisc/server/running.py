"""Listens on a port until a signal stops the server."""

import errno
import ipaddress
import signal
import socket
from collections.abc import Callable
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from mapdisc.engine.open_map import OpenMap
from mapdisc.server.app import Worker, create_app
from mapdisc.server.limits import Limits
from mapdisc_formats.console import say
from mapdisc_formats.errors import InputError

MOST_CONNECTIONS = 256  # one more gets the status 503
_GRACE_SECONDS = 5


def announce(what: str, listener: socket.socket) -> None:
    address, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(address).is_loopback:
        say("Warning: anyone who can reach this machine can use the server; it has no passwords or encryption.")
    url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
    say(f"{what} at {url} (Ctrl+C stops it)")


def listen(host: str, port: int) -> socket.socket:
    """Port 0 is any free one."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        # With its protocol named, asyncio turns off the delay on small packets.
        listener = socket.socket(family, kind, protocol)
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {host!r}: it is not an address of this machine") from None
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(MOST_CONNECTIONS)
    except OSError as error:
        listener.close()
        cause = "it is in use; choose another with --port" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on port {port} of {host}: {cause}") from None
    return listener


class Server(uvicorn.Server):
    """On SIGINT, SIGTERM or SIGHUP it answers the requests that it has, and returns."""

    def __init__(
        self,
        open_map: OpenMap,
        limits: Limits,
        on_ready: Callable[[], None],
        make_app: Callable[[Worker], ASGIApp] = create_app,
    ) -> None:
        self.worker, self._on_ready = Worker(open_map, limits), on_ready
        config = uvicorn.Config(
            make_app(self.worker),
            http="h11",
            ws="none",
            loop="asyncio",
            lifespan="off",
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=MOST_CONNECTIONS + 1,
            h11_max_incomplete_event_size=4 * limits.request_bytes,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.worker.stop_receiving()
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Unlike uvicorn's own, this does not raise the signal again: being stopped is how a server ends well."""
        self.force_exit, self.should_exit = self.should_exit, True
        self.worker.stopping.set()

    def serve_on(self, listener: socket.socket) -> None:
        on_hang_up = signal.getsignal(signal.SIGHUP)
        if on_hang_up is not signal.SIG_IGN:  # as under `nohup`
            signal.signal(signal.SIGHUP, self.handle_exit)
        try:
            self.run([listener])
        finally:
            signal.signal(signal.SIGHUP, on_hang_up)
            self.worker.close()
