"""The side on which a road is driven."""

from mapdisc.storage.volume import Volume
from mapdisc_formats.disc.roads import Flag


def keeps_left(volume: Volume, flags: int = 0) -> bool:
    """On an edge with these flags. A disc of the first release has one side for all its roads."""
    return bool(flags & Flag.LEFT_HAND if volume.metadata.get("guidance") else volume.metadata["left_hand"])
