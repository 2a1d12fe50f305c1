"""NMEA as a receiver writes it, and `mapdisc navigate` in a process of its own on a free loopback port."""

import json
import os
import queue
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from urllib.request import urlopen

from serving import Served

NOON = datetime(2026, 6, 1, 10, tzinfo=UTC)


def sentence(body):
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


def written(point):
    lat, lon = (
        f"{int(abs(degrees)):0{width}}{abs(degrees) % 1 * 60:08.5f}"
        for degrees, width in zip(point, (2, 3), strict=True)
    )
    return f"{lat},{'NS'[point[0] < 0]},{lon},{'EW'[point[1] < 0]}"


def moment(point, heading, when, speed=14.0, talker="GP"):
    """GGA and RMC; without a fix if there is no point."""
    if point is None:
        return sentence(f"{talker}RMC,{when:%H%M%S}.00,V,,,,,,,{when:%d%m%y},,,N")
    gga = f"{talker}GGA,{when:%H%M%S}.00,{written(point)},1,09,0.9,50.0,M,47.0,M,,"
    rmc = f"{talker}RMC,{when:%H%M%S}.00,A,{written(point)},{speed * 3600 / 1852:.2f},{heading:.1f},{when:%d%m%y},,,A"
    return sentence(gga) + sentence(rmc)


def log_of(fixes, start=NOON):
    """The sentences of each second, for (point, heading) at 14 m/s."""
    return [moment(point, heading, start + timedelta(seconds=at)) for at, (point, heading) in enumerate(fixes)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Navigator:
    def __init__(self, process, port):
        self.process, self.server = process, Served(process, port)

    def state(self):
        with urlopen(f"{self.server.url}/car/states", timeout=60) as stream:
            return next(json.loads(line[5:]) for line in stream if line.startswith(b"data:"))

    def until(self, holds, seconds=90, meanwhile=lambda: None):
        deadline = time.monotonic() + seconds
        while not holds(state := self.state()):
            assert time.monotonic() < deadline, state
            meanwhile()
            time.sleep(0.1)
        return state

    def ask(self, control, **fields):
        return self.server.ask(f"/car/{control}", fields)


def _lines_of(stream):
    lines = queue.Queue()
    thread = threading.Thread(target=lambda: [*map(lines.put, stream), lines.put("")], daemon=True)
    thread.start()
    return lines, thread


@contextmanager
def navigating(disc, *options, **how):
    """Afterwards `said` has its prompts, and `complaints` what else it wrote. It must end well, or be killed."""
    command = [sys.executable, "-m", "mapdisc", "navigate", *map(str, (disc, "--port", 0, *options))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **how) as process:
        try:
            (said, reading_out), (complaints, reading_errors) = map(_lines_of, (process.stdout, process.stderr))
            seen = ""
            while not (found := re.search(r"http://127\.0\.0\.1:(\d+)/", seen)):
                seen += (line := complaints.get(timeout=120))
                assert line, seen
            navigator = Navigator(process, int(found[1]))
            yield navigator
            process.terminate()
            status = process.wait(60)
            reading_out.join(), reading_errors.join()
            navigator.said, navigator.complaints = "".join(said.queue).splitlines(), seen + "".join(complaints.queue)
            assert status in (0, -9) and "Traceback" not in navigator.complaints, navigator.complaints
        finally:
            process.kill()


@contextmanager
def fake_gpsd(log, port, seconds_between):
    """Debian's gpsd, on loopback, fed once with a log by gpsfake."""
    command = ["gpsfake", "-1", "-q", "-P", str(port), "-c", str(seconds_between), str(log)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    ) as fake:
        try:
            yield fake
        finally:
            with suppress(ProcessLookupError):
                os.killpg(fake.pid, signal.SIGKILL)
