import numpy as np
from numpy.typing import NDArray

def unpack_columns(content: bytes, most: int) -> list[NDArray[np.uint32]] | None:
    """The first `most` columns of a block's content, or None if it is malformed or has over 2**26 values in them."""
