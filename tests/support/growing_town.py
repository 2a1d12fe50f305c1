"""A seeded town as an OpenStreetMap file, to be edited between compiles, and what a disc has made of it."""

import random
import statistics

import mapdisc
from mapdisc_compiler import compile
from mapdisc_compiler.like.old_cells import read_cells
from mapdisc_compiler.like.old_disc import open_old_disc
from mapdisc_compiler.like.old_tree import children_of, root_of

BLOCK = 0.001  # degrees


class Town:
    """A node is (row, column), or has a third item to be another at the same place. Each street is one block long."""

    def __init__(self, rows, columns, seed=0, origin=(50.0, 8.0)):
        self.rng, self.origin, self.streets, self.gates, self.moved = random.Random(seed), origin, {}, set(), {}
        self.bans, self._ids = [], {}  # a ban is three streets in a row
        self.build(range(rows), range(columns))

    def build(self, rows, columns, step=1):
        """Streets to the south and to the west of each of these points; every eighth is a main road."""
        for row in rows:
            for column in columns:
                for other, line in (((row - step, column), column), ((row, column - step), row)):
                    if min(other) >= 0 and (line % 8 == 0 or self.rng.random() < 0.65):
                        self.add(other, (row, column), highway="residential" if line % 8 else "primary")

    def add(self, *nodes, **tags):
        self.streets[nodes] = {"highway": "residential", "name": f"Street_{len(self._ids)}"} | tags
        for thing in (nodes, *nodes):
            self._ids.setdefault(thing, len(self._ids) + 1)

    def edit(self, count):
        """Delete streets, make them one-way, slow them down and rename them, and build as many diagonals."""
        for index, nodes in enumerate(self.rng.sample(list(self.streets), count)):
            tags = self.streets.pop(nodes)
            if change := [None, {"oneway": "yes"}, {"maxspeed": "10"}, {"name": f"New_{tags['name']}"}][index % 4]:
                self.streets[nodes] = tags | change
            else:
                row, column = self.rng.choice(list(self.streets))[0][:2]
                self.add((row, column), (row + 0.5, column + 0.5))
                self.add((row + 0.5, column + 0.5), (row + 1, column + 1))

    def id_of(self, thing):
        return self._ids[thing]

    def position(self, node):
        row, column = self.moved.get(node, node)[:2]
        return round(self.origin[0] + BLOCK * row, 6), round((self.origin[1] + BLOCK * column + 180) % 360 - 180, 6)

    def random_point(self):
        return self.position(self.rng.choice(list(self.streets))[0])

    def write(self, path):
        lines = []
        for node in sorted({node for nodes in self.streets for node in nodes}, key=self._ids.get):
            lat, lon = self.position(node)
            lines.append(f"n{self._ids[node]} T{'barrier=bollard' * (node in self.gates)} x{lon} y{lat}")
        for nodes in sorted(self.streets, key=self._ids.get):
            tags = ",".join(f"{key}={value}" for key, value in self.streets[nodes].items())
            lines.append(f"w{self._ids[nodes]} T{tags} N{','.join(f'n{self._ids[node]}' for node in nodes)}")
        for number, streets in enumerate(self.bans, 1):
            members = ",".join(
                f"w{self._ids[way]}@{role}" for way, role in zip(streets, ("from", "via", "to"), strict=True)
            )
            lines.append(f"r{number} Ttype=restriction,restriction=no_straight_on M{members}")
        path.write_text("\n".join(lines) + "\n")
        return path

    def compile(self, disc, **options):
        options = {"jobs": 1, "timezone": "UTC", "without": "search,scenery"} | options
        return compile(self.write(disc.with_name("town.opl")), disc, **options)


def cells_of(disc):
    with open_old_disc(disc) as old:
        return read_cells(old, children_of(old, root_of(old)))


def leaves_of(disc):
    """The positions of each leaf's junctions."""
    cells, leaves = cells_of(disc), {}
    for leaf, position in zip(cells.leaf_of.tolist(), cells.junctions.position.tolist(), strict=True):
        leaves.setdefault(leaf, set()).add(position)
    return list(leaves.values())


def outcomes(disc, trips, **options):
    found = []
    with mapdisc.open(disc) as opened:
        opened.verify()
        for trip in trips:
            try:
                route = opened.route(*trip, **options)
                found.append((route.cost, route.stats.evaluated_edges))
            except mapdisc.NoRoute:
                found.append((None, 0))
    return tuple(zip(*found, strict=True))


def check_routes(town, disc, count=25):
    """The costs are those of a flat search on a fresh disc. Returns the work over that of the fresh partition."""
    town.compile(fresh := disc.with_name("fresh.disc"))
    trips = [(town.random_point(), town.random_point()) for _ in range(count)]
    costs, work = outcomes(disc, trips)
    assert costs == outcomes(fresh, trips, flat=True)[0]
    assert sum(cost is not None for cost in costs) > count / 2
    return statistics.mean(work) / statistics.mean(outcomes(fresh, trips)[1])
