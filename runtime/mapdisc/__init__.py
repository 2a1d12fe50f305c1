"""Plans car routes from a map disc, within a budget of memory and reads.

with mapdisc.open("porto.disc") as disc:
    route = disc.route((41.149, -8.611), (41.237, -8.670))
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mapdisc.disc import Disc, open
from mapdisc.engine.plan import Stats, Waypoint
from mapdisc.guidance.step import Step
from mapdisc.planning.matrix import Matrix
from mapdisc.route import Route
from mapdisc_formats import __version__ as __version__
from mapdisc_formats.errors import BudgetExceeded, DiscError, Error, InputError, NoRoute, OffMap

__all__ = [
    "AmbiguousPlace",
    "BudgetExceeded",
    "Disc",
    "DiscError",
    "Error",
    "Incident",
    "InputError",
    "Match",
    "Matrix",
    "NoPlace",
    "NoRoute",
    "OffMap",
    "Place",
    "Progress",
    "Route",
    "Stats",
    "Step",
    "Trip",
    "Waypoint",
    "open",
]

if TYPE_CHECKING:
    from mapdisc.driving.progress import Progress
    from mapdisc.driving.trip import Trip
    from mapdisc.incidents.incident import Incident
    from mapdisc.match import Match
    from mapdisc.planning.place import AmbiguousPlace, NoPlace, Place
else:
    # Imported when first asked for, so that a plain route starts fast.
    _LAZY = {"Incident": "incidents.incident", "Match": "match", "Progress": "driving.progress", "Trip": "driving.trip"}
    _LAZY |= dict.fromkeys(("AmbiguousPlace", "NoPlace", "Place"), "planning.place")

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
