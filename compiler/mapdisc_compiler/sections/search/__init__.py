"""The index of places, streets and addresses. See docs/disc-format-search.md.

Each tile surveys what it holds. The pieces of streets then travel by name, so that a street is joined whole, and come
back to the tile that has its point. Each tile lists and numbers its places. The dictionary is made by ranges of keys.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from mapdisc_compiler.findings import Findings
from mapdisc_compiler.like.old_disc import OldDisc
from mapdisc_compiler.sections import Reading
from mapdisc_compiler.sections.search.blocks import encoded
from mapdisc_compiler.sections.search.bundles import share_out
from mapdisc_compiler.sections.search.catalogue import Listed, list_tile
from mapdisc_compiler.sections.search.crossings import send_meetings
from mapdisc_compiler.sections.search.dictionary import write_dictionary
from mapdisc_compiler.sections.search.gazetteer import TURN, Gazetteer
from mapdisc_compiler.sections.search.numbering import number_sheets, seat_places
from mapdisc_compiler.sections.search.old_index import OldIndex, old_index
from mapdisc_compiler.sections.search.osm_objects import WANTS as WANTS
from mapdisc_compiler.sections.search.osm_objects import listen as listen
from mapdisc_compiler.sections.search.policy import POLICY, puts_number_first
from mapdisc_compiler.sections.search.sheets import Seated, draft_sheets, write_sheets
from mapdisc_compiler.sections.search.streets import join_streets
from mapdisc_compiler.sections.search.survey import Survey, survey
from mapdisc_compiler.sources.tiles.tiling import Frame
from mapdisc_compiler.work import Task, Workshop
from mapdisc_formats.disc.container import ContainerWriter
from mapdisc_formats.disc.roads import UNITS_PER_DEGREE

T = TypeVar("T")

JOINED_ROWS = 400_000  # at most about so many pieces, houses and postcodes in a task

_BYTES_PER_ROW, _BYTES_PER_JOINED, _BYTES_PER_PLACE = 300, 350, 1500


def of_tile(reading: Reading) -> Survey | None:
    """Other sources than OpenStreetMap give the names of their roads alone."""
    objects, graph = reading.heard.pop("search", None), reading.graph
    lons = graph.lon if graph else objects.nodes.lon[objects.nodes.found] if objects else np.empty(0)
    if not len(lons):
        return None
    lon = int(lons[0])
    # Places may lie a little farther west than any road.
    lon += TURN * (lon < reading.frame.west - (0 if graph else UNITS_PER_DEGREE))
    return survey(reading.store, Gazetteer(reading.findings, reading.holds, _lat(reading.frame), lon), graph, objects)


def write(
    disc: ContainerWriter,
    workshop: Workshop,
    parts: list[Survey | None],
    frame: Frame,
    findings: Findings,
    old: OldDisc | None = None,
) -> dict[str, Any]:
    before = old_index(old)
    surveys = [part for part in parts if part]
    tiles = _list_places(workshop, surveys, _lat(frame))
    kinds, seated = _kinds(tiles.values(), before), _seat_places(workshop, surveys, tiles, before)
    tasks = [
        Task((tile.catalogue, seated[at], [seated[other] for other in tile.neighbours], kinds), _memory(tile))
        for at, tile in tiles.items()
    ]
    drafts = workshop.run("writing places", draft_sheets, tasks)
    disc.begin("search")
    count = sum(len(numbers) for _, numbers in seated.values())
    about_sheets = write_sheets(disc, workshop.store, [sheets for sheets, _ in drafts], count)
    about_words = write_dictionary(disc, workshop, [filed for _, filed in drafts], before.first_keys if before else [])
    return {
        "root": disc.add(encoded([*about_words, *about_sheets])),
        "kinds": kinds,
        "includes": POLICY["includes"],
        "has_latin": any(filed.has_latin for _, filed in drafts),
        "number_first": puts_number_first(*frame.middle),
        "places": sum(tile.places for tile in tiles.values()),
        "house_numbers": sum(tile.houses for tile in tiles.values()),
    }


def _lat(frame: Frame) -> int:
    return round(frame.middle[0]) * UNITS_PER_DEGREE


def _memory(tile: Listed) -> int:
    return tile.places * _BYTES_PER_PLACE + tile.houses * _BYTES_PER_ROW


def _sent_to(at: int, senders: Iterable[Mapping[int, T]]) -> list[T]:
    return [parts[at] for parts in senders if at in parts]


def _list_places(workshop: Workshop, surveys: list[Survey], lat: int) -> dict[int, Listed]:
    """By tile, of those that have any."""
    rows = sum(tile.rows for tile in surveys)
    count = 1 << (rows // JOINED_ROWS).bit_length()
    needs = [tile.rows * _BYTES_PER_ROW + tile.features * _BYTES_PER_PLACE for tile in surveys]
    tasks = [Task((tile.bundle, count), need) for tile, need in zip(surveys, needs, strict=True)]
    shares = workshop.run("joining streets", share_out, tasks)
    sent = ([(at, share[part]) for at, share in enumerate(shares) if part in share] for part in range(count))
    tasks = [Task((bundles, lat), rows // count * _BYTES_PER_JOINED) for bundles in sent if bundles]
    joined = workshop.run("joining streets", join_streets, tasks)
    tasks = [
        Task((tile.touches, _sent_to(at, (one.verdicts for one in joined))), needs[at])
        for at, tile in enumerate(surveys)
    ]
    met = workshop.run("joining streets", send_meetings, tasks)
    tasks = []
    for at, tile in enumerate(surveys):
        streets, meetings = _sent_to(at, (one.streets for one in joined)), _sent_to(at, (one[0] for one in met))
        tasks.append(Task((tile.sites, streets, meetings, met[at][1]), needs[at]))
    return {at: tile for at, tile in enumerate(workshop.run("listing places", list_tile, tasks)) if tile}


def _kinds(tiles: Iterable[Listed], before: OldIndex | None) -> list[str]:
    """An older index's keep their numbers."""
    known = [
        "street",
        "road",
        "postcode",
        *(found[0] for tags in POLICY["tags"].values() for found in tags.values() if found),
    ]
    used = {kind for tile in tiles for kind in tile.kinds}
    kept = [kind for kind in (before.kinds if before else ()) if kind in (*known, *used)]
    return list(dict.fromkeys([*kept, *(kind for kind in known if kind in used), *sorted(used)]))


def _seat_places(
    workshop: Workshop, surveys: list[Survey], tiles: dict[int, Listed], before: OldIndex | None
) -> dict[int, Seated]:
    boxes = np.array([surveys[at].box for at in tiles], np.int64)
    old = map(workshop.store.put, before.sheets_by_box(boxes)) if before else [None] * len(tiles)
    tasks = [Task((tile.catalogue, sheets), _memory(tile)) for tile, sheets in zip(tiles.values(), old, strict=True)]
    seats = workshop.run("numbering places", seat_places, tasks)
    numbers = number_sheets([numbers for _, numbers in seats])
    return {at: (kept, its) for at, (kept, _), its in zip(tiles, seats, numbers, strict=True)}
