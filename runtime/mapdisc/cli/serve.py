import ipaddress
from typing import Annotated

from typer import Option

from mapdisc.cli import options
from mapdisc.engine.open_map import OpenMap
from mapdisc_formats.console import needing, say


def command(
    path: options.DiscPath,
    host: Annotated[str, Option("--host", metavar="HOST", help="0.0.0.0 lets other machines in.")] = "127.0.0.1",
    port: Annotated[int, Option("--port", metavar="PORT", min=0, max=65535, help="0 picks a free one.")] = 5000,
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
) -> None:
    """Serve a map page, and OSRM's route, nearest and table services."""
    with needing("serve", "serve"):
        from mapdisc.server.running import Server, listen

    with OpenMap(path, memory=memory, medium=medium, max_read=max_read) as open_map, listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            say("Warning: anyone who can reach this machine can use the server; it has no passwords or encryption.")
        url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
        Server(open_map, lambda: say(f"Serving {path} at {url} (Ctrl+C stops it)")).serve_on(listener)
