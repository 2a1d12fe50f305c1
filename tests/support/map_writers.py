"""Writes a road graph out again as link tables and as GDF. Each writer returns the files to compile."""

import csv
import json
from datetime import date

import numpy as np
import pytest
import shapefile

from gdf_writer import GdfWriter
from mapdisc_formats.disc.roads import Flag, RoadClass

SIDES = {(True, True): "both", (True, False): "forward", (False, True): "backward", (False, False): "no"}


def save_csv(path, rows, lines=None):
    """`lines` are lists of (x, y), one for each row."""
    if lines:
        texts = (", ".join(f"{x} {y}" for x, y in line) for line in lines)
        rows = [{**row, "WKT": f"LINESTRING ({text})"} for row, text in zip(rows, texts, strict=True)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def save_geojson(path, rows, lines, **members):
    features = [
        {"type": "Feature", "properties": row, "geometry": {"type": "LineString", "coordinates": line}}
        for row, line in zip(rows, lines, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}))
    return path


def save_shapefile(path, rows, lines=None, encoding="utf-8"):
    """Without lines, the dBASE table alone."""
    columns = {key: value for row in rows for key, value in row.items()}
    with path.with_suffix(".dbf").open("w+b") as dbf:
        files = {kind: path.with_suffix("." + kind).open("w+b") for kind in ("shp", "shx") if lines}
        with shapefile.Writer(dbf=dbf, **files, encoding=encoding) as writer:
            for name, value in columns.items():
                writer.field(name, *{str: ("C", 200), int: ("N", 18), float: ("N", 19, 12)}[type(value)])
            for number, row in enumerate(rows):
                writer.record(**row)
                if lines:
                    writer.line([lines[number]])
        for file in files.values():
            file.close()
    return path.with_suffix(".shp" if lines else ".dbf")


def line_of(graph, road):
    """As (lon, lat) in degrees."""
    shapes = slice(*graph.first_shape[road : road + 2])
    ends = graph.tail[road], graph.head[road]
    lat = [graph.lat[ends[0]], *graph.shape_lat[shapes], graph.lat[ends[1]]]
    lon = [graph.lon[ends[0]], *graph.shape_lon[shapes], graph.lon[ends[1]]]
    return [(int(x) / 1e6, int(y) / 1e6) for x, y in zip(lon, lat, strict=True)]


def time_domain(schedule):
    """A schedule without years, as a GDF time domain."""
    parts = []
    for period in schedule:
        days = "".join(f"t{(day + 1) % 7 + 1}" for day in range(7) if period.weekdays >> day & 1)
        first, last = (date(2000, *divmod(number, 100)) for number in (period.first_date, period.last_date))
        hours = f"[({days}h{period.start // 60}m{period.start % 60}){{m{period.end - period.start}}}]"
        parts.append(f"[{hours}*[(M{first.month}d{first.day}){{d{(last - first).days + 1}}}]]")
    return f"[{'+'.join(parts)}]"


def _sides(graph, road, flag):
    return tuple(bool(flags & flag) for flags in graph.flags[2 * road : 2 * road + 2])


def _speed(graph, edge):
    """The km/h that gives the edge its duration, which is rounded up; 0 if it is closed."""
    duration = int(graph.duration[edge])
    return 3.6 * int(graph.length[edge // 2]) / (duration - 0.01) if duration else 0.0


def _plain_tables(graph):
    links = [
        {
            "id": road + 1,
            "from_node": int(graph.tail[road]),
            "to_node": int(graph.head[road]),
            "class": RoadClass(graph.road_class[road]).name.lower(),
            "direction": SIDES[tuple(graph.duration[2 * road : 2 * road + 2] > 0)],
            "forward": _speed(graph, 2 * road),
            "backward": _speed(graph, 2 * road + 1),
            "name": graph.signs[graph.sign[road]].name,
            "toll": SIDES[_sides(graph, road, Flag.TOLL)],
            "no_through": SIDES[_sides(graph, road, Flag.RESTRICTED)],
            "tunnel": int(any(_sides(graph, road, Flag.TUNNEL))),
            "roundabout": int(any(_sides(graph, road, Flag.ROUNDABOUT))),
            "slip_road": int(any(_sides(graph, road, Flag.LINK))),
        }
        for road in range(len(graph.tail))
    ]
    manoeuvres = [
        {
            "from_link": ban.edges[0] // 2 + 1,
            "end": "from" if ban.edges[0] & 1 else "to",
            "via_links": " ".join(str(edge // 2 + 1) for edge in ban.edges[1:-1]),
            "to_link": ban.edges[-1] // 2 + 1,
            "when": time_domain(ban.schedule) if ban.schedule else "",
        }
        for ban in graph.bans
    ]
    return links, [line_of(graph, road) for road in range(len(links))], manoeuvres


MAPPING = "[links]\nspeed_forward = 'forward'\nspeed_backward = 'backward'\n"
"""For the three writers of link tables."""


def write_csv(graph, folder):
    links, lines, manoeuvres = _plain_tables(graph)
    return [save_csv(folder / "links.csv", links, lines), save_csv(folder / "turns.csv", manoeuvres)]


def write_geojson(graph, folder):
    links, lines, manoeuvres = _plain_tables(graph)
    return [save_geojson(folder / "links.geojson", links, lines), save_csv(folder / "turns.csv", manoeuvres)]


def write_projected_shapefile(graph, folder):
    pyproj = pytest.importorskip("pyproj")
    links, lines, manoeuvres = _plain_tables(graph)
    crs = pyproj.CRS(f"EPSG:326{int(lines[0][0][0] + 180) // 6 + 1:02}")  # its zone of UTM
    to_metres = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    (folder / "links.prj").write_text(crs.to_wkt("WKT1_ESRI"))
    lines = [list(to_metres.itransform(line)) for line in lines]
    return [save_shapefile(folder / "links", links, lines), save_shapefile(folder / "turns", manoeuvres)]


def write_gdf(graph, folder):
    """GDF has whole speed limits only, so durations last only for a vehicle that drives at the limit without delays."""
    writer = GdfWriter()
    for junction, point in enumerate(zip(graph.lat / 1e6, graph.lon / 1e6, strict=True)):
        writer.node(junction + 1, point)
    for road in range(len(graph.tail)):
        inner = [(lat, lon) for lon, lat in line_of(graph, road)[1:-1]]
        edge = writer.edge(int(graph.tail[road]) + 1, int(graph.head[road]) + 1, inner)
        flags, closed = graph.flags[2 * road], graph.duration[2 * road : 2 * road + 2] == 0
        form = 4 if flags & Flag.ROUNDABOUT else 10 if flags & Flag.LINK else 3
        name = graph.signs[graph.sign[road]].name
        text = f"FC={min(graph.road_class[road], 8)} FW={form} DF={1 + closed[0] + 2 * closed[1]}"
        records = [writer.attributes(text, **{"ON": name} if name else {})]
        for side in np.flatnonzero(~closed):
            text = f"SP={int(np.ceil(3.6 * graph.length[road] / graph.duration[2 * road + side] - 1e-9))}"
            text += " TR=1" * _sides(graph, road, Flag.TOLL)[side]
            text += " DF=4 DF=1 VT=12" * _sides(graph, road, Flag.RESTRICTED)[side]
            records.append(writer.attributes(text, "+-"[side]))
        writer.line(road + 1, [edge], records, 4130 if graph.road_class[road] == RoadClass.FERRY else 4110)
    heads = graph.edge_head
    for ban in graph.bans:
        records = [writer.attributes("", VP=time_domain(ban.schedule))] if ban.schedule else []
        writer.manoeuvre([edge // 2 + 1 for edge in ban.edges], int(heads[ban.edges[0]]) + 1, records)
    return [writer.save(folder / "map.gdf")]
