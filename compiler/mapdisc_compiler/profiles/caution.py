"""The regressions of thesis 6.5.3, by which a route edge that is stored for a gamma of 0 serves every gamma.

    mean(gamma)  = mean + gamma * scale * edges ** exponent * sigma
    sigma(gamma) = (1 + gamma * drift) * sigma

Here mean(gamma) is what the clock gains, and `edges` counts the edges that have a profile.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.costs.cell_graphs import CellGraphs, positions
from mapdisc_compiler.network.prepare import Network
from mapdisc_compiler.profiles._replay import Replayer
from mapdisc_compiler.profiles.arcs import Arcs
from mapdisc_formats.disc._profile_layout import Span

_GAMMAS = (1.0, 2.0, 3.0)
SEARCHES = 300  # on a whole map
_LEAST_SIGMA = 1.0  # tenths of a second; below it, rounding is all that is measured

Floats = NDArray[np.float64]


def fit_caution(drives: Floats) -> dict[str, dict[str, Any]]:
    """Fit both relations on a sample of the map's route edges."""
    drives = drives[drives[:, 0, 1] >= _LEAST_SIGMA]
    mean, sigma, edges = drives[:, :1].transpose(2, 0, 1)
    gain, cautious_sigma = drives[:, 1:, 0] - mean, drives[:, 1:, 1]
    spread, edges = np.multiply(_GAMMAS, sigma), np.broadcast_to(edges, gain.shape)
    return {
        "mean_fit": _fit_mean(np.log(edges[gain > 0]), np.log(gain[gain > 0] / spread[gain > 0])),
        "sigma_fit": _fit_sigma(sigma, spread, cautious_sigma),
    }


def sample_drives(network: Network, graphs: CellGraphs, arcs: Arcs, searches: int) -> Floats:
    """By route, gamma from 0, and clock, sigma or edges. Each search starts where a route edge that varies does."""
    tree, first = graphs.tree, graphs.first_cost[0]
    varying = first + np.flatnonzero(arcs.low[first:] != arcs.high[first:])
    position = positions(tree, len(network.graph.lat))
    replayer = Replayer(arcs, network.turns.first, position[network.graph.edge_head])
    drives = []
    for number, arc in enumerate(varying[:: len(varying) // searches + 1].tolist()):
        cell = int(np.searchsorted(graphs.first_cost, arc, "right")) - 1
        row = (arc - graphs.first_cost[cell]) // (graphs.first_exit[cell + 1] - graphs.first_exit[cell])
        entry = graphs.slot_edge[graphs.first_slot[cell] + graphs.entry_slot[graphs.first_entry[cell] + row]]
        second = (number + 1) * (math.sqrt(5) - 1) / 2 % 1 * int(Span.WEEK)  # golden steps cover the week evenly
        drives += replayer.replay(entry, tree.first[cell], tree.end[cell], second, (0, *_GAMMAS))
    return np.array(drives, np.float64).reshape(-1, 1 + len(_GAMMAS), 3)


def _fit_mean(x: Floats, y: Floats) -> dict[str, Any]:
    # Where the map cannot tell, edges are taken as equally unsure, for which these values are exact (6.5.2).
    exponent, intercept = 0.5, 0.0
    if len(x) and x.min() < x.max():
        exponent = min(max(float(((x - x.mean()) * y).sum() / ((x - x.mean()) ** 2).sum()), 0.0), 1.0)
    if len(x):
        intercept = float((y - exponent * x).mean())
    return {
        "scale": round(min(math.exp(intercept), 1000.0), 4),
        "exponent": round(exponent, 4),
        "r2": _r_squared(y, intercept + exponent * x),
        "samples": len(x),
    }


def _fit_sigma(sigma: Floats, spread: Floats, observed: Floats) -> dict[str, Any]:
    drift = float((spread * (observed - sigma)).sum() / (spread**2).sum()) if len(sigma) else 0.0
    drift = min(max(drift, -1.0), 1.0)
    return {"drift": round(drift, 5), "r2": _r_squared(observed, sigma + drift * spread), "samples": observed.size}


def _r_squared(observed: Floats, fitted: Floats) -> float | None:
    """None if there is nothing to explain."""
    total = ((observed - observed.mean()) ** 2).sum() if observed.size else 0
    return round(float(1 - ((observed - fitted) ** 2).sum() / total), 4) if total > 1e-6 else None
