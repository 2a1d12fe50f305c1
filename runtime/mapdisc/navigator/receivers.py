"""Where positions come from: gpsd, a serial receiver, or a log. A live one that goes away is waited for."""

import json
import math
import os
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import cycle, pairwise
from time import monotonic
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from mapdisc.driving.tracks import read_log
from mapdisc_formats.console import needing
from mapdisc_formats.errors import InputError
from mapdisc_formats.files.nmea import STANDING, NmeaReader, Reading

GPSD = "127.0.0.1", 2947
BAUD_RATES = (9600, 4800, 115200, 38400, 57600, 19200)

_RETRY_SECONDS = 1.0
_SILENT_SECONDS = 3.0  # without a sentence, before another baud rate is tried
_STALLED_SECONDS = 15.0  # without a word from gpsd, before it is called anew
_LONGEST_GAP = 600  # seconds of a log without a reading that are replayed; the rest of a pause is left out


class Lost(NamedTuple):
    """The receiver cannot be heard."""

    cause: str


class Receiver(NamedTuple):
    listen: Callable[[threading.Event], Iterator[Reading | Lost]]  # until the event is set, or a log ends
    is_live: bool


def open_receiver(name: str, *, speed: float = 1, baud: int | None = None) -> Receiver:
    """`name` is as for `--gps`. Whatever is wrong with it is raised here, and not while listening."""
    if name == "gpsd" or name.startswith("gpsd://"):
        host, port = _gpsd_address(name)
        with needing("--gps gpsd", "gps"):
            from gpsdclient.client import GPSDClient
        return Receiver(lambda stop: _from_gpsd(GPSDClient(host, port, _STALLED_SECONDS), stop), True)
    if _is_device(name):
        with needing("a serial receiver", "gps"):
            import serial
        rates = BAUD_RATES if baud is None else (baud,)
        return Receiver(lambda stop: _from_device(serial.Serial, name, rates, stop), True)
    if not speed >= 0:
        raise InputError(f"--speed is a factor from 0 up, not {speed}")
    readings = read_log(name)
    return Receiver(lambda stop: _replayed(readings, speed, stop), False)


def _gpsd_address(name: str) -> tuple[str, int]:
    try:
        url = urlsplit(name)
        host, port = url.hostname or GPSD[0], url.port or GPSD[1]
        host.encode("idna")
    except ValueError:
        raise InputError(f"{name[:80]!r} is no address; write gpsd://HOST:PORT") from None
    return host, port


def _is_device(name: str) -> bool:
    """One that is not plugged in yet has no file."""
    try:
        return stat.S_ISCHR(os.stat(name).st_mode)
    except OSError:
        return name.startswith("/dev/") or os.path.islink(name)


def _from_gpsd(client: Any, stop: threading.Event) -> Iterator[Reading | Lost]:
    while not stop.is_set():
        cause = "it has hung up"
        try:
            for line in client.json_stream(filter="TPV"):
                if stop.is_set():
                    break
                with suppress(ValueError, TypeError, KeyError, AttributeError, OverflowError):
                    yield _reading_of(json.loads(line))
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or "it sends no positions"
        client.close()
        yield Lost(f"gpsd at {client.host}:{client.port}: {cause}")
        stop.wait(_RETRY_SECONDS)


def _reading_of(report: dict[str, Any]) -> Reading:
    if report.get("mode", 0) < 2 or "lat" not in report:
        return Reading(None)
    lat, lon = float(report["lat"]), float(report["lon"])
    speed, heading = (float(report[key]) if key in report else None for key in ("speed", "track"))
    time = datetime.fromisoformat(report["time"]) if "time" in report else None
    if not (abs(lat) <= 90 and abs(lon) <= 180 and math.isfinite((speed or 0) + (heading or 0))):
        raise ValueError
    is_standing = speed is not None and speed < STANDING
    return Reading((lat, lon), None if is_standing else heading, time if time and time.tzinfo else None, speed)


def _from_device(
    open_port: Callable[..., Any], path: str, rates: tuple[int, ...], stop: threading.Event
) -> Iterator[Reading | Lost]:
    turns = cycle(rates)
    rate = next(turns)
    while not stop.is_set():
        try:
            with open_port(path, rate, timeout=0.2) as port:
                reader, heard = NmeaReader(), monotonic()
                while not stop.is_set():
                    for reading in reader.feed(port.read(min(port.in_waiting, 1 << 16) or 1)):
                        heard = monotonic()
                        yield reading
                    if monotonic() - heard > _SILENT_SECONDS:
                        yield Lost(f"{path} sends no NMEA")
                        port.baudrate = rate = next(turns)
                        heard = monotonic()
                    stop.wait(0.02)  # so that a sentence is not read byte by byte
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None)
            yield Lost(f"{path}: {os.strerror(number) if number else 'it is unplugged, or no serial port'}")
            stop.wait(_RETRY_SECONDS)


def _replayed(readings: list[Reading], speed: float, stop: threading.Event) -> Iterator[Reading]:
    """At speed 0, as fast as they are taken. Each second that the log leaves out is one without a fix."""
    due, last = monotonic(), None

    def is_stopped_within(seconds: float) -> bool:
        nonlocal due
        due += seconds / speed if speed else 0
        return stop.wait(max(due - monotonic(), 0))

    strides = sorted((b.time - a.time).total_seconds() for a, b in pairwise(readings) if a.time and b.time)
    usual = min(max(strides[len(strides) // 2], 0.01), _LONGEST_GAP) if strides else 1.0
    for reading in readings:
        gap = min(max((reading.time - last).total_seconds(), 0), _LONGEST_GAP) if reading.time and last else usual
        missing = range(1, math.ceil(gap)) if last and gap > max(2 * usual, 2) else range(0)
        for second in missing:
            if is_stopped_within(1):
                return
            yield Reading(None, time=last and last + timedelta(seconds=second))
        if is_stopped_within(gap - len(missing)):
            return
        yield reading
        last = reading.time
