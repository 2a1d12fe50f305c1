"""Has libosmium turn an OSM file into OPL text. As a script, from standard input to standard output.

It imports nothing of the project, so that it starts quickly as a child process.
"""

import sys

import osmium
from osmium.filter import KeyFilter, TagFilter
from osmium.io import File, FileBuffer
from osmium.osm import NODE, RELATION, WAY


def dump(source: File | FileBuffer, target: str, part: str, *relation_types: str) -> str:
    """Write the "nodes", the "ways" and relations, or only the "roads" and the relations of these types.

    Returns "" on success, "history" for a history file, or else what went wrong.
    """
    roads = KeyFilter("highway", "route")
    roads.enable_for(WAY)
    restrictions = TagFilter(*(("type", kind) for kind in relation_types))
    restrictions.enable_for(RELATION)
    try:
        with osmium.io.Reader(source, NODE if part == "nodes" else WAY | RELATION) as reader:
            if reader.header().has_multiple_object_versions:
                return "history"
            with osmium.SimpleWriter(File(target, "opl,add_metadata=version"), overwrite=True) as writer:
                osmium.apply(reader, *([roads, restrictions] if part == "roads" else []), writer)
    except Exception as error:  # libosmium's errors arrive as many Python types
        return str(error) or type(error).__name__
    return ""


if __name__ == "__main__":
    sys.exit(dump(File("-", sys.argv[1]), "-", *sys.argv[2:]) or 0)
