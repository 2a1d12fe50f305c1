"""A position that a user or a file gives."""

from mapdisc_formats.errors import InputError


def checked_position(lat: float, lon: float) -> tuple[float, float]:
    if not -90 <= lat <= 90:
        hint = "; are latitude and longitude swapped?" if abs(lat) <= 180 and abs(lon) <= 90 else ""
        raise InputError(f"impossible point {lat},{lon}: a latitude lies between -90 and 90{hint}")
    if not -180 <= lon <= 180:
        raise InputError(f"impossible point {lat},{lon}: a longitude lies between -180 and 180")
    return lat, lon
