from mapdisc.reach._canvas import Canvas

def polygons_of(canvas: Canvas) -> list[list[list[list[float]]]]:
    """The coordinates of a GeoJSON MultiPolygon around a filled canvas's inside. No two rings touch."""
