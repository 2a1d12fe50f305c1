"""Most features of a feed are written by a program, and need none of the care that people's spellings do."""

from libc.math cimport fabs

from mapdisc.incidents.shapes import MOST_POINTS, Shape

cdef frozenset MEMBERS = frozenset(["type", "id", "geometry", "properties"])
cdef dict KINDS = {
    "closed": (bool,), "kmh": (int, float), "delay": (int, float), "start": (str,), "end": (str,), "name": (str,),
}


cdef tuple point_at(position):
    if type(position) not in (list, tuple) or not 2 <= len(position) <= 3:
        return None
    lon, lat = position[0], position[1]
    if type(lon) is float and type(lat) is float and fabs(lat) <= 90 and fabs(lon) <= 180:
        return lat, lon
    return None


cdef shape_in(geometry):
    if type(geometry) is not dict or len(<dict>geometry) != 2:
        return None
    kind, positions = (<dict>geometry).get("type"), (<dict>geometry).get("coordinates")
    if kind == "Point":
        point = point_at(positions)
        return point and tuple.__new__(Shape, ((point,), (), ()))
    if kind != "LineString" or type(positions) not in (list, tuple) or not 2 <= len(positions) <= MOST_POINTS:
        return None
    points = []
    for position in positions:
        point = point_at(position)
        if point is None:
            return None
        points.append(point)
    return None if points[0] == point else tuple.__new__(Shape, ((), (tuple(points),), ()))


def plain_feature(feature):
    if type(feature) is not dict or not MEMBERS.issuperset(feature):
        return None
    said = (<dict>feature).get("properties")
    if type(said) is not dict or not (said.get("closed") is True or "kmh" in said or "delay" in said):
        return None
    for name, value in (<dict>said).items():
        if type(value) not in KINDS.get(name, ()) or (type(value) is str and not value.strip()):
            return None
    shape = shape_in((<dict>feature).get("geometry"))
    name = (<dict>feature).get("id")
    return shape and (shape, said if name is None else {"name": name, **said})
