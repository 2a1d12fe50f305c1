"""Plans car routes from a map disc, within a budget of memory and reads.

with mapdisc.open("porto.disc") as disc:
    route = disc.route((41.149, -8.611), (41.237, -8.670))
"""

from mapdisc.disc import Disc, open
from mapdisc.route import Route, Stats
from mapdisc_formats.errors import BudgetExceeded, DiscError, Error, InputError, NoRoute, OffMap

__version__ = "1.0.0"

__all__ = [
    "BudgetExceeded",
    "Disc",
    "DiscError",
    "Error",
    "InputError",
    "NoRoute",
    "OffMap",
    "Route",
    "Stats",
    "open",
]
