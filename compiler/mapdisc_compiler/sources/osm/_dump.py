"""A child process: libosmium turns the OSM file on standard input into OPL text on standard output.

Arguments: the file's format, and `ways` (with turn restrictions) or `nodes`. On failure, one line on standard error.
"""

import sys

import osmium
from osmium.filter import KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY


def main(file_format: str, part: str) -> None:
    roads = KeyFilter("highway", "route")
    roads.enable_for(WAY)
    restrictions = TagFilter(*(("type", kind) for kind in sys.argv[3:]))
    restrictions.enable_for(RELATION)
    with osmium.io.Reader(osmium.io.File("-", file_format), NODE if part == "nodes" else WAY | RELATION) as reader:
        if reader.header().has_multiple_object_versions:
            sys.exit("history")
        with osmium.SimpleWriter(osmium.io.File("-", "opl,add_metadata=version")) as writer:
            osmium.apply(reader, *([roads, restrictions] if part == "ways" else []), writer)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except Exception as error:  # libosmium's errors arrive as many Python types
        sys.exit(str(error) or type(error).__name__)
