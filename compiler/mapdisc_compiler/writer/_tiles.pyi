from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.graph import RoadGraph

class TileMarker:
    def __init__(self, graph: RoadGraph) -> None: ...
    def mark(self, box: Sequence[int], roads: NDArray[np.int32]) -> NDArray[np.uint32]:
        """A word for each row of tiles from the south, with bit 0 in the west. The box is in coarse units."""
