"""Small OpenStreetMap files from ASCII drawings.

    at = draw(
        tmp_path / "map.osm",
        '''
        A---B---C
            |
            D
        ''',
        ways={"ABC": "highway=primary, name=High Street", "BD": {"highway": "service", "oneway": "yes"}},
        nodes={"D": "barrier=gate"},
        relations=[restriction("no_right_turn", "ABC", "B", "BD")],
    )
    disc.route(at["A"], at["D"])

Letters and digits are points, and all else is decoration. A way is named by its points in order; without `highway` or
`route` it is residential. A point's node id is `ord(letter)`; ways and relations are numbered from 1 as listed.
"""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from mapdisc_formats.disc.roads import METRES_PER_DEGREE

Tags = str | Mapping[str, str]
Point = tuple[float, float]


class Relation(NamedTuple):
    members: list[tuple[str, str]]  # role and name: one letter is a node, more are a way
    tags: Tags


def restriction(tags: Tags, from_ways: str, via: str, to_ways: str) -> Relation:
    """`tags` may be just the kind, such as "no_left_turn". Several members of one role are separated by spaces."""
    given = {"restriction": tags} if isinstance(tags, str) and "=" not in tags else parse_tags(tags)
    roles = {"from": from_ways, "via": via, "to": to_ways}
    members = [(role, name) for role, names in roles.items() for name in names.split()]
    return Relation(members, {"type": "restriction", **given})


def parse_tags(tags: Tags) -> dict[str, str]:
    """A mapping, or text such as "highway=primary, oneway=yes"."""
    if not isinstance(tags, str):
        return dict(tags)
    return dict(tag.split("=", 1) for tag in re.split(r", (?=[\w:]+=)", tags) if tag)


def positions(drawing: str, origin: Point = (50.0, 8.0), metres: float = 50.0) -> dict[str, Point]:
    """The (lat, lon) of each point. `origin` is the top left corner; a column and a row are both `metres` wide."""
    step = metres / METRES_PER_DEGREE
    east = step / math.cos(math.radians(origin[0]))
    return {
        letter: (round(origin[0] - row * step, 6), round((origin[1] + column * east + 180) % 360 - 180, 6))
        for row, line in enumerate(textwrap.dedent(drawing).strip("\n").splitlines())
        for column, letter in enumerate(line)
        if letter.isalnum()
    }


def draw(
    path: Path,
    drawing: str,
    ways: Mapping[str, Tags] | Iterable[str],
    nodes: Mapping[str, Tags] | None = None,
    relations: Iterable[Relation] = (),
    *,
    origin: Point = (50.0, 8.0),
    metres: float = 50.0,
) -> dict[str, Point]:
    """Write the map as OSM XML and return the points' positions. A point that is not drawn is a missing node."""
    at = positions(drawing, origin, metres)
    ways = ways if isinstance(ways, Mapping) else dict.fromkeys(ways, "")
    way_ids = {name: number for number, name in enumerate(ways, 1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for letter, (lat, lon) in sorted(at.items()):
        tags = _xml_tags((nodes or {}).get(letter, ""))
        lines.append(f'<node id="{ord(letter)}" version="1" lat="{lat:.6f}" lon="{lon:.6f}">{tags}</node>')
    for name, number in way_ids.items():
        given = parse_tags(ways[name])
        tags = _xml_tags(given if "route" in given else {"highway": "residential", **given})
        refs = "".join(f'<nd ref="{ord(letter)}"/>' for letter in name)
        lines.append(f'<way id="{number}" version="1">{refs}{tags}</way>')
    for number, relation in enumerate(relations, 1):
        members = "".join(
            f'<member type="node" ref="{ord(name)}" role="{role}"/>'
            if len(name) == 1
            else f'<member type="way" ref="{way_ids.get(name, 9999)}" role="{role}"/>'
            for role, name in relation.members
        )
        lines.append(f'<relation id="{number}" version="1">{members}{_xml_tags(relation.tags)}</relation>')
    path.write_text("\n".join([*lines, "</osm>", ""]), encoding="utf-8")
    return at


def _xml_tags(tags: Tags) -> str:
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in parse_tags(tags).items())
