"""For the tests of guidance: routes between the letters of a drawing, and what they say."""

import mapdisc
import mapdisc_compiler
from drawing import draw

MOTORWAY = "highway=motorway, oneway=yes"
RAMP = "highway=motorway_link, oneway=yes"
DUAL = "highway=primary, oneway=yes, name=Avenue"
RING = "highway=secondary, junction=roundabout"
ENGLAND = (52.0, -1.0)


class Drawn:
    """A compiled drawing. Calling it with the letters of the stops gives their route."""

    def __init__(self, folder, *drawing, vehicle=None, **options):
        self.osm, self.disc = folder / "map.osm", folder / "map.disc"
        self.at = draw(self.osm, *drawing, **options)
        mapdisc_compiler.compile([self.osm], self.disc, jobs=1, **({"vehicle": vehicle} if vehicle else {}))

    def __call__(self, letters, **wishes):
        start, *via, end = (self.at[letter] for letter in letters)
        with mapdisc.open(self.disc) as disc:
            return disc.route(start, end, via=via, **wishes)


def said(route):
    """The instructions between departing and arriving."""
    return [step.instruction for step in route.steps[1:-1]]
