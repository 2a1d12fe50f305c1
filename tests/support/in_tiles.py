"""Sections from tiny tiles, and all that an index holds."""

from contextlib import contextmanager

import pytest

import tiling
from mapdisc.engine.open_map import OpenMap
from mapdisc.places.index import PlaceIndex
from mapdisc_compiler import pipeline
from mapdisc_compiler.sections import search
from mapdisc_compiler.sections.scenery import sea
from mapdisc_compiler.sections.search import dictionary, postings
from mapdisc_formats.disc.search import Root


@contextmanager
def tiny_tiles(weight):
    """With tiny tasks too. Gives a list that a compile fills with an item for each tile."""
    tiles, write = [], search.write

    def counting(disc, workshop, parts, *rest, **named):
        tiles.extend(parts)
        return write(disc, workshop, parts, *rest, **named)

    with pytest.MonkeyPatch.context() as patch:
        tiling.tiny_tiles(patch, weight)
        patch.setattr(pipeline, "is_small", lambda paths: True)  # or workers would run the tasks, without all this
        patch.setattr(search, "write", counting)
        for module, name, value in [
            (search, "JOINED_ROWS", weight),
            (postings, "SAMPLE_LOAD", 8),
            (dictionary, "SAMPLE_LOAD", 8),
            (dictionary, "RANGE_LOAD", 4 * weight),
            (sea, "SAMPLED_POINTS", 1),
            (sea, "BOX_POINTS", max(weight // 8, 1)),
        ]:
            patch.setattr(module, name, value)
        yield tiles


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
