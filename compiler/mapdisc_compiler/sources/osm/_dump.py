"""Has libosmium turn an OSM file into OPL text. As a script, from standard input to standard output.

It imports nothing of the project, so that it starts quickly as a child process.
"""

import sys

import osmium
from osmium.filter import KeyFilter, TagFilter
from osmium.io import File, FileBuffer
from osmium.osm import NODE, RELATION, WAY


def dump(source: File | FileBuffer, target: str, part: str, metadata: str, kind: str, *wanted: str) -> str:
    """Write the "nodes", or the "ways" and relations, of a file whose `kind` is "map" or "change".

    Each of `wanted` is a key that selects ways, or a "key=value" that selects relations; without any, all are written.
    Returns "" on success, "history" for a history file, or else what went wrong.
    """
    ways = KeyFilter("", *(key for key in wanted if "=" not in key))
    ways.enable_for(WAY)
    relations = TagFilter(("", ""), *(tag.partition("=")[::2] for tag in wanted if "=" in tag))
    relations.enable_for(RELATION)
    form = f"opl,locations_on_ways=true,add_metadata={metadata}"
    try:
        with osmium.io.Reader(source, NODE if part == "nodes" else WAY | RELATION) as reader:
            if kind == "map" and reader.header().has_multiple_object_versions:
                return "history"
            with osmium.SimpleWriter(File(target, form), overwrite=True) as writer:
                osmium.apply(reader, *([ways, relations] if wanted else []), writer)
    except Exception as error:  # libosmium's errors arrive as many Python types
        return str(error) or type(error).__name__
    return ""


if __name__ == "__main__":
    sys.exit(dump(File("-", sys.argv[1]), "-", *sys.argv[2:]) or 0)
