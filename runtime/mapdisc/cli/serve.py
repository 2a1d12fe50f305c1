from typing import Annotated, Any

from typer import Option

from mapdisc.cli import options
from mapdisc_formats.console import needing, say

_HIGHEST_LIMIT = 10_000


def _limit(option: str, what: str) -> Any:
    return Option(option, metavar="N", min=-1, max=_HIGHEST_LIMIT, help=f"The most {what}; -1 is {_HIGHEST_LIMIT:,}.")


def command(
    path: options.DiscPath,
    host: options.Host = "127.0.0.1",
    port: options.Port = 5000,
    memory: options.Memory = "8MiB",
    medium: options.Medium = "sd",
    max_read: options.MaxRead = None,
    access: options.Access = "auto",
    max_viaroute_size: Annotated[int, _limit("--max-viaroute-size", "points of a route")] = 500,
    max_table_size: Annotated[int, _limit("--max-table-size", "rows and columns of a square table")] = 100,
    max_trip_size: Annotated[int, _limit("--max-trip-size", "stops of a trip")] = 100,
    max_nearest_size: Annotated[int, _limit("--max-nearest-size", "results of nearest")] = 100,
) -> None:
    """Serve a map page, and OSRM's services."""
    with needing("serve", "serve"):
        from mapdisc.server.limits import Limits
        from mapdisc.server.running import Server, announce, listen

    from mapdisc.engine.watch import Watch

    sizes = max_viaroute_size, max_table_size, max_trip_size, max_nearest_size
    limits = Limits(*(size if size > 0 else _HIGHEST_LIMIT for size in sizes))
    with Watch(path, memory, medium=medium, max_read=max_read, access=access) as watch, listen(host, port) as listener:

        def begin() -> None:
            announce(f"Serving {path}", listener)
            watch.start(server.worker.take_up, say)

        server = Server(watch.maps[0], limits, begin)
        server.serve_on(listener)
