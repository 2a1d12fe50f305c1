class Canvas:
    """Only kernels draw on it; see _canvas.pxd."""
