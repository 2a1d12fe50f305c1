from pathlib import Path
from typing import Annotated

from typer import Option

from mapdisc.cli import options
from mapdisc.engine.open_map import OpenMap
from mapdisc_formats.console import needing, say
from mapdisc_formats.files.sizes import parse_size

_DRAWING_SHARE = 3  # one part in so many of the budget


def command(
    path: options.DiscPath,
    to: Annotated[str | None, Option("--to", metavar="PLACE", help="The destination, as LAT,LON or by name.")] = None,
    gps: Annotated[
        str, Option("--gps", metavar="SOURCE", help="gpsd, gpsd://HOST:PORT, a serial device, or an NMEA or GPX log.")
    ] = "gpsd",
    voice: Annotated[bool, Option("--voice", help="Speak the instructions, through espeak-ng.")] = False,
    by: options.By = "fastest",
    avoid: options.Avoid = None,
    language: options.Language = "en",
    units: options.Units = "metric",
    speed: Annotated[float, Option("--speed", metavar="FACTOR", help="For a log; 0 is as fast as can be.")] = 1,
    baud: Annotated[
        int | None, Option("--baud", metavar="RATE", min=300, max=4_000_000, help="For a device; found if not given.")
    ] = None,
    state: Annotated[
        Path | None, Option("--state", metavar="FILE", help="Keeps the trip and recent places over a restart.")
    ] = None,
    host: options.Host = "127.0.0.1",
    port: options.Port = 5000,
    memory: options.Memory = "8MiB",
) -> None:
    """Follow a GPS receiver, and guide the driver on a page and by voice."""
    with needing("navigate", "gps"):
        from mapdisc.navigator.web import navigator_app
        from mapdisc.server.limits import Limits
        from mapdisc.server.running import Server, announce, listen
    from mapdisc.engine.watch import Watch
    from mapdisc.guidance.phrases import checked_language, checked_units
    from mapdisc.navigator.memory import Memory, checked_avoid, default_path, goal_at
    from mapdisc.navigator.receivers import open_receiver
    from mapdisc.navigator.unit import HeadUnit
    from mapdisc.navigator.voice import Voice
    from mapdisc.navigator.words import Words

    words, receiver = (
        Words(checked_language(language), checked_units(units)),
        open_receiver(gps, speed=speed, baud=baud),
    )
    # A replay must not leave its destination for the next real drive.
    kept = Memory.read(state or (default_path() if receiver.is_live else None))
    kept.avoid = checked_avoid(options.given(avoid=avoid).get("avoid", kept.avoid))
    budget = parse_size(memory, "memory")
    drawing_budget = budget // _DRAWING_SHARE
    with Watch(path, budget - drawing_budget, drawing_budget) as watch, listen(host, port) as listener:
        for_trip, for_drawing = watch.maps
        for_trip.wishes(by=by, avoid=kept.avoid)
        speaker = Voice(words.language) if voice else None
        if to is not None:
            kept.aim_at(goal_at(for_trip, options.parse_place(to)))
        unit = HeadUnit(for_trip, receiver, kept, words, by, speaker)

        def take_up(for_trip: OpenMap, for_drawing: OpenMap) -> bool:
            return unit.take_up(for_trip) and server.worker.take_up(for_drawing)

        def begin() -> None:
            announce(f"Navigating on {path}", listener)
            if not for_trip.volume.metadata.get("guidance"):
                say(f"{path} has no lanes, speed limits, search or scenery; compile it again.")
            if kept.goal:
                say(f"Destination: {kept.goal.label}")
            unit.start()
            watch.start(take_up, say)

        server = Server(for_drawing, Limits(), begin, lambda worker: navigator_app(worker, unit, host))
        try:
            server.serve_on(listener)
        finally:
            unit.close()
