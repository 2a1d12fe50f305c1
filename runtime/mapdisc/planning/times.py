"""A user's time, on the clock of a map."""

from datetime import UTC, datetime, tzinfo

from mapdisc_formats.errors import InputError

Time = datetime | str


def local_time(time: Time, zone: tzinfo) -> datetime:
    """A time in this zone. Without an offset it is local already; one that the clocks skip is moved on."""
    if isinstance(time, str):
        from mapdisc_formats.files.spellings import parse_time

        now = datetime.now(zone).replace(microsecond=0)
        time = now if time.strip().lower() == "now" else parse_time(time, now.date())
    if not isinstance(time, datetime):
        raise InputError(f"a time is a datetime or a text such as 'Mon 07:30', not {time!r}")
    if not 1900 <= time.year <= 9000:
        raise InputError(f"the year {time.year} is out of range")
    return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC).astimezone(zone)
