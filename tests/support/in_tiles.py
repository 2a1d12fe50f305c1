"""Compiles the sections of a map in tiles, and reads back all that an index holds."""

from itertools import pairwise

from mapdisc.engine.open_map import OpenMap
from mapdisc.places.index import PlaceIndex
from mapdisc_formats.disc.search import Root


class Everything:
    def __contains__(self, _):
        return True


def contents(path):
    """The places with their houses, and the crossings, without their numbers; and each place by its number."""
    with OpenMap(path) as open_map, open_map.request() as request:
        index = PlaceIndex(open_map.volume, request.account)
        sheets, places, crossings = range(len(index.integers(index.root, Root.SHEET_SIZE)[0])), {}, []
        for sheet in map(index.sheet, sheets):
            for row in range(len(sheet)):
                record = sheet.record(row)
                places[record.id] = *record._replace(names=tuple(record.names))[1:], tuple(sheet.houses(row))
        for number in sheets:
            for one, other, north, east in index.crossings(number, Everything()):
                point = index.sheet(number).beside(one % 256, north, east)
                crossings.append((*sorted((places[at][0], places[at][3]) for at in (one, other)), point))
    return sorted(places.values(), key=repr), sorted(crossings), places
