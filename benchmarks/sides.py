"""One side of a comparison in versus.py: an engine with one kind of query, in a process of its own.

It reads its settings as a line of JSON, and then for each further line times the queries that are listed there. It
imports only the engine that it is asked for, so it can run in a peer's own Python.
"""

import json
import sys
import time

from engines import peak_mib


def mapdisc_query(path, kind, opening, **options):
    import mapdisc

    disc = mapdisc.open(path, **opening)

    def route(start, end, when):
        timed = {options["time"]: when, "confidence": options.get("confidence")} if "time" in options else {}
        found = disc.route(start, end, **timed)
        return len(found.coordinates), kind == "steps" and [step.instruction for step in found.steps]

    def alternatives(start, end, _):
        return [len(route.coordinates) for route in disc.alternatives(start, end, 3)]

    def incidents(start, end, given):
        return len(disc.route(start, end, incidents=given).coordinates)

    def table(starts, ends, when):
        return disc.matrix(starts, ends, depart=when)

    def reach(start, *_):
        return disc.reach(start, [3600])

    return {"alternatives": alternatives, "incidents": incidents, "table": table, "reach": reach}.get(kind, route)


def osrm_query(path, kind):
    import osrm

    engine = osrm.OSRM(storage_config=path, algorithm="MLD", use_shared_memory=False)
    options = {"steps": {"steps": True}, "alternatives": {"number_of_alternatives": 2}}.get(kind, {})

    def route(start, end, _):
        points = [tuple(start[::-1]), tuple(end[::-1])]
        return engine.Route(osrm.RouteParameters(coordinates=points, overview="full", generate_hints=False, **options))

    def table(starts, ends, _):
        points = [tuple(point[::-1]) for point in starts + ends]
        rows, columns = list(range(len(starts))), list(range(len(starts), len(points)))
        return engine.Table(osrm.TableParameters(coordinates=points, sources=rows, destinations=columns))

    return table if kind == "table" else route


def valhalla_query(path, kind):
    import valhalla

    actor = valhalla.Actor(path)
    request = {"costing": "auto", "contours": [{"time": 60}], "polygons": True}
    return lambda start, *_: actor.isochrone(json.dumps({**request, "locations": [{"lat": start[0], "lon": start[1]}]}))


def main():
    settings = json.loads(input())
    clock = getattr(time, settings.pop("clock"))
    query = {"mapdisc": mapdisc_query, "osrm": osrm_query, "valhalla": valhalla_query}[settings.pop("engine")](
        **settings
    )
    before = peak_mib()
    for line in sys.stdin:
        seconds, error = [], None
        for arguments in json.loads(line):
            started = clock()
            try:
                query(*arguments)
                seconds.append(clock() - started)
            except Exception as failure:  # each engine has its own way to say that there is no route
                error = repr(failure)
        reply = {"seconds": seconds, "error": error, "before_mib": before, "peak_mib": peak_mib()}
        print("=", json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
