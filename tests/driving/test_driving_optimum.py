"""Preferences, incidents and trips on random maps, against the reference search on the changed graph."""

import random
from contextlib import suppress
from datetime import datetime, timedelta

import pytest

import mapdisc
from mapdisc.search.query import AVOIDABLE, CRITERIA
from random_maps import random_map, write_map
from reference import Reference
from traffic import changes, heading_of, is_distinct, random_report


def random_preferences(rng):
    return {"by": rng.choice(list(CRITERIA)), "avoid": rng.sample(list(AVOIDABLE), rng.choice([0, 0, 1, 2, 4]))}


@pytest.mark.parametrize("seed", range(300, 312))
def test_any_preferences_with_any_incidents_are_optimal(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed, side=5)
    changed_costs = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(15):
            start, end, preferences = described.random_place(rng), described.random_place(rng), random_preferences(rng)
            if (usual := Reference(described, **preferences).best(start, end)) is None:
                continue
            driven = Reference(described).edges_of(
                disc.route(start.point, end.point, **preferences).coordinates, start, end
            )
            reports = [
                random_report(described, rng, rng.choice([driven, None, None])) for _ in range(rng.randint(1, 15))
            ]
            reference = Reference(described, **preferences, changed=changes(described, reports))
            best = reference.best(start, end)
            options = {**preferences, "incidents": [report.feature for report in reports]}
            if best is None:
                with suppress(mapdisc.NoRoute):
                    assert "cut off" in disc.route(start.point, end.point, **options).notices[0]
                continue
            route = disc.route(start.point, end.point, **options)
            assert route.cost == best[1] / 10 == disc.route(start.point, end.point, flat=True, **options).cost
            *total, duration, _ = reference.total(reference.edges_of(route.coordinates, start, end), start, end)
            assert (tuple(total), duration / 10) == (best, route.duration)
            assert not any("matches" in notice for notice in route.notices)
            changed_costs += best != usual
    assert changed_costs


@pytest.mark.parametrize("seed", range(350, 354))
def test_incidents_with_times_cost_the_same_with_every_cell_open(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed, conditional=False)
    depart, changed_costs = datetime(2026, 3, 2, 8), 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(10):
            ends = [described.random_place(rng).point for _ in range(2)]
            features = [random_report(described, rng).feature for _ in range(40)]
            for properties in (feature["properties"] for feature in features):
                properties["start"] = depart + timedelta(seconds=rng.randint(-200, 200))
                properties["end"] = properties["start"] + timedelta(seconds=rng.randint(1, 400))
            with suppress(mapdisc.NoRoute):
                route, flat = (
                    disc.route(*ends, depart=depart, incidents=features, flat=flat) for flat in (False, True)
                )
                assert route.cost == pytest.approx(flat.cost, abs=0.11)
                later = disc.route(*ends, depart=depart + timedelta(seconds=20), incidents=features)
                assert later.arrival >= route.arrival - timedelta(seconds=0.5)
                changed_costs += route.cost > disc.route(*ends, depart=depart).cost
    assert changed_costs


class Drive:
    """A trip, and beside it the same state for the reference search."""

    def __init__(self, disc, described, rng):
        self.described, self.rng, self.reports, self.seconds = described, rng, [], 0
        self.preferences = random_preferences(rng)
        # Inside a long ban, what a car may do depends on where it came from, which the reference is not told.
        in_bans = {edge for edges, _ in described.bans if len(edges) > 2 for edge in edges}
        self.edges = [
            edge
            for edge in range(2 * len(described.roads))
            if described.is_open(edge) and is_distinct(described, edge // 2) and edge not in in_bans
            if "ferry" not in described.roads[edge // 2].tags
            and described.junctions[described.ends(edge)[0]][0] > 47_990_000
        ]
        self.trip = None
        while self.trip is None:
            self.edge, self.end = rng.choice(self.edges), self.random_end()
            self.car, heading = self.on(self.edge, 0.3137)
            if self.reference.best(self.car, self.end, self.edge):
                self.trip = disc.trip(self.car.point, self.end.point, heading=heading, **self.preferences)
                self.planned_from = self.car

    @property
    def reference(self):
        return Reference(self.described, **self.preferences, changed=changes(self.described, self.reports))

    def random_end(self):
        return self.described.place(self.rng.choice(self.edges) // 2, self.rng.uniform(0.1, 0.9))

    def on(self, edge, fraction):
        shares = (fraction, fraction + 1e-4)
        here, next_to = (self.described.place(edge // 2, 1 - share if edge % 2 else share) for share in shares)
        return here, heading_of(here.point, next_to.point)

    def edges_ahead(self):
        edges = self.reference.edges_of(self.trip.route.coordinates, self.planned_from, self.end)
        return edges[edges.index(self.edge) :]

    def move(self, edge):
        """Drive along an edge until the trip has noticed."""
        self.edge = edge
        for step in range(12):
            self.seconds += 30
            self.car, heading = self.on(edge, 0.3137 + step * 0.0531)
            time = datetime(2026, 3, 2) + timedelta(seconds=self.seconds)
            progress = self.trip.update(self.car.point, heading, time)
            if progress.replanned or (
                progress.position == pytest.approx(self.car.point, abs=2e-6) and progress.on_route
            ):
                break
        return progress

    def event(self):
        rng, ahead = self.rng, self.edges_ahead()
        onward = [edge for edge in ahead[1:-1] if edge in self.edges and ahead.count(edge) == 1]
        kind = rng.choice(["on", "astray", "add", "add", "lift", "end", "preferences"])
        if kind == "on" and onward:
            return self.move(rng.choice(onward[:3]))
        if kind == "astray":
            return self.move(rng.choice([edge for edge in self.edges if edge not in ahead]))
        if kind == "lift" and self.reports:
            report = rng.choice(self.reports)
            self.reports = [other for other in self.reports if other != report]
            return self.trip.lift_incidents([report.feature])
        if kind in ("end", "preferences"):
            before = self.end, self.preferences
            self.end = self.random_end() if kind == "end" else self.end
            self.preferences = random_preferences(rng) if kind == "preferences" else self.preferences
            try:
                return self.trip.change(end=self.end.point, **self.preferences)
            except mapdisc.NoRoute:
                assert self.best() is None
                self.end, self.preferences = before
                return self.trip.add_incidents([])
        self.reports.append(random_report(self.described, rng, rng.choice([ahead, None])))
        return self.trip.add_incidents([self.reports[-1].feature])

    def is_shut_in(self):
        return any(self.edge in report.edges and "closed" in report.properties for report in self.reports)

    def best(self):
        """From the car's edge; a car that cannot go on turns round."""
        return self.reference.best(self.car, self.end, self.edge) or self.reference.best(self.car, self.end)


@pytest.mark.parametrize("seed", range(400, 414))
def test_a_trip_stays_optimal_through_any_events(seed, tmp_path):
    rng, described = random.Random(seed), random_map(seed, side=5)
    replans = 0
    with mapdisc.open(write_map(described, tmp_path / "map.disc", seed)) as disc:
        for _ in range(2):
            drive = Drive(disc, described, rng)
            for _ in range(15):
                progress, best = drive.event(), drive.best()
                if best is None and not progress.arrived:
                    assert progress.blocked or drive.is_shut_in() or "cut off" in drive.trip.notices[0]
                if best is None or progress.arrived:
                    break
                assert not progress.blocked
                if progress.replanned:
                    replans += 1
                    drive.planned_from = drive.car
                    drive.edge = drive.reference.edges_of(drive.trip.route.coordinates, drive.car, drive.end)[0]
                    assert drive.trip.route.cost == pytest.approx(
                        best[1] / 10, abs=0.11
                    )  # a turn on the spot rounds it
                *total, duration, length = drive.reference.total(drive.edges_ahead(), drive.car, drive.end)
                assert tuple(total) == best
                assert progress.distance_left == pytest.approx(length / 10, abs=0.3)
                assert progress.duration_left == pytest.approx(duration / 10, abs=30)  # without the turn just made
    assert replans
