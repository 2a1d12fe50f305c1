class Timetable:
    """Free flow at all hours."""

    least_share: float
