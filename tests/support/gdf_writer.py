"""Writes GDF 3.0 ASCII files for tests."""

from itertools import count


def record(code, *fields, text=""):
    """The lines of one record. A field is a value and its width; numbers stand to the right."""
    bodies = [""]
    for value, width in fields:
        if len(bodies[-1]) + width > 77:
            bodies.append("")
        bodies[-1] += f"{value:>{width}}" if isinstance(value, int) else f"{value:<{width}}"
    for letter in text:
        if len(bodies[-1]) == 77:
            bodies.append("")
        bodies[-1] += letter
    last = len(bodies) - 1
    return [f"{'00' if n else code}{body:<77}{int(n < last)}" for n, body in enumerate(bodies)]


class GdfWriter:
    """Records are written as they are added. Ids start again in each section.

    With another `id_width` than 10, the file defines its own fields and records.
    """

    def __init__(self, supplier="Test", *, id_width=10, factor=0, offset=(0, 0), units_per_degree=1e6):
        self.navtech = "navtech" in supplier.lower()
        self.id_width, self.factor, self.offset, self.units_per_degree = id_width, factor, offset, units_per_degree
        self.lines = record("01", (supplier, 20)) + record("02", ("01", 2), (1, 10))
        if id_width != 10:
            self._define()
        self.section()

    def _define(self):
        # Records 24 and 25 get fields of other names than the usual ones, and so need record definitions.
        for name in ["XYZ_ID", "EDGE_ID", "KNOT_ID", "NAME_ID", "SATT_ID", "TIME_ID", "POINT_ID", "LIFE_ID", "ANY_ID"]:
            self.add("03", (name, 10), (self.id_width, 2), ("N", 2))
        for code, fields in (("24", 4), ("25", 2)):
            self.add("04", (code, 2), ("", 2), ("RECORD", 10), (fields, 2), *[("ANY_ID", 10)] * fields)

    def add(self, code, *fields, text=""):
        self.lines += record(code, *fields, text=text.encode().decode("latin-1"))

    def section(self):
        self._ids = count(1)
        self.add("16", ("01", 2), (len(self.lines), 10))
        self.add("16", ("07", 2), (self.factor, 2), (0, 2), *((value, 10) for value in (*self.offset, 0, 0, 0, 0, 0)))

    def _new(self, code, *fields, text=""):
        key = next(self._ids)
        self.add(code, (key, self.id_width), *fields, text=text)
        return key

    def _list(self, keys):
        return [(len(keys), 5), *((key, self.id_width) for key in keys)]

    def _coordinates(self, points):
        fields = [
            (round(value * self.units_per_degree) - offset, 10)
            for lat, lon in points
            for value, offset in zip((lon, lat, 0), (*self.offset, 0), strict=True)
        ]
        return self._new("23", (1, 1), ("", 2), ("", 5), (len(points), 5), *fields)

    def node(self, key, point):
        """A node, and its junction of the same id."""
        self.add("25", (key, self.id_width), (self._coordinates([point]), self.id_width), ("", 10))
        self.add("51", (key, self.id_width), ("", 5), (4120, 4), *self._list([key]), (0, 5))

    def edge(self, first, last, inner=()):
        shape = self._coordinates(inner) if len(inner) else ""
        return self._new("24", *((value, self.id_width) for value in (shape, first, last)))

    def attributes(self, text, direction="", **long_values):
        """From text such as "DF=2 VT=11". The values of ON, RN and VP go into records of their own."""
        fields = []
        for kind, value in [*(pair.split("=") for pair in text.split()), *long_values.items()]:
            if kind in ("ON", "RN"):
                value = self._new("41", ("", 5), ("ENG", 3), text=value)
            elif kind == "VP":
                value = self._new("45", ("", 5), text=value)
            elif kind == "DF" and self.navtech:
                value = {"2": "3", "3": "2"}.get(value, value)
            fields += [(kind, 2), ("", 5), (value, 10)]
        relative = [] if self.navtech else [(0, 1)]
        return self._new("44", ("", 5), ("", 5), *relative, (direction, 1), (len(fields) // 3, 5), *fields)

    def line(self, key, edges, attributes, code=4110):
        """A negative edge is passed against its direction."""
        chain = [
            field for edge in edges for field in ((abs(edge), self.id_width), (int((edge < 0) != self.navtech), 2))
        ]
        head = [(key, self.id_width), ("", 5), (code, 4), (0, 1), (len(edges), 5)]
        self.add("52", *head, *chain, *self._list(attributes), ("", 10), ("", 10))

    def manoeuvre(self, lines, junction, attributes=(), code=2103):
        members = [(2, lines[0]), (1, junction), *((2, line) for line in lines[1:])]
        fields = [field for category, feature in members for field in ((category, 2), (feature, 10))]
        self.add("50", (next(self._ids), 10), (code, 4), ("", 5), (len(members), 2), *fields, *self._list(attributes))

    def content(self):
        return "".join(line + "\n" for line in [*self.lines, *record("99")]).encode("latin-1")

    def save(self, path):
        path.write_bytes(self.content())
        return path
