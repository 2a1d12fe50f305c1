"""Pictures of routes, of the partition and of a day's traffic. Only this package needs matplotlib."""

from mapdisc.pictures.day import draw_day
from mapdisc.pictures.maps import draw_partition, draw_routes
from mapdisc.pictures.page import check_picture_path

__all__ = ["check_picture_path", "draw_day", "draw_partition", "draw_routes"]
