import random
from datetime import UTC, date, datetime, timedelta, timezone

import pytest

from mapdisc_formats.errors import InputError
from mapdisc_formats.files.spellings import (
    SPEED_UNITS,
    day_languages,
    parse_days,
    parse_id,
    parse_number,
    parse_time,
    parse_time_of_day,
)

WEDNESDAY = date(2026, 3, 4)


def speed(text):
    return parse_number(text, SPEED_UNITS)


def length(text):
    return parse_number(text, large=True)


def moment(text):
    return parse_time(text, WEDNESDAY)


@pytest.mark.parametrize(
    ("parser", "texts", "value"),
    [
        (parse_number, ["-41.149", "-41,149", "\u221241.149", " -4.1149E1 ", "-\uff14\uff11.149"], -41.149),
        (speed, ["36", "36 km/h", "36,0KPH", "10 m/s"], 36),
        (length, ["1234.5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1234,5"], 1234.5),
        (length, ["0,125", "0.125"], 0.125),
        (parse_id, ["1234567", "1234567.0", "1,234,567", "1 234 567", "1.234567E+06", "1.2345670e6"], 1234567),
        (parse_id, ["-7"], -7),
        (parse_days, ["Mo-Fr", "mon \u2013 FRI", "Monday to Friday", "weekdays", "Mo,Tu, We-Fr"], (0, 1, 2, 3, 4)),
        (parse_days, ["Fr-Mo", "Mo, Fr and weekend"], (0, 4, 5, 6)),
        (parse_days, ["Tues.", "Tuesdays", "Dienstag", "mardi", "terça"], (1,)),
        (parse_time_of_day, ["19:30", "19:30:00", "1930", "19h30", "7:30 PM", "7.30pm", "1899-12-30 19:30"], 70200),
        (parse_time_of_day, ["0:00", "12:00 a.m.", "0"], 0),
        (parse_time_of_day, ["24:00"], 86400),
        (moment, ["Mon 07:30", "monday, 7:30 am", "Mo 0730", "2026-03-09T07:30"], datetime(2026, 3, 9, 7, 30)),
        (moment, ["9.3.2026 7:30", "9 Mar 2026 07:30", "Mon, March 9th, 2026 at 7:30"], datetime(2026, 3, 9, 7, 30)),
        (moment, ["Wed 09:00", "09:00", "9am", "today 9:00", "2026/03/04 09:00"], datetime(2026, 3, 4, 9)),
        (moment, ["31/01/2026", "1/31/2026", "2026-01-31", "2026-01-30T24:00"], datetime(2026, 1, 31)),
        (moment, ["2026-03-09T07:30Z", "Mon 07:30 UTC", "Mon 08:30+01:00"], datetime(2026, 3, 9, 7, 30, tzinfo=UTC)),
        (moment, ["Mon 07:30 -0330"], datetime(2026, 3, 9, 7, 30, tzinfo=timezone(-timedelta(hours=3.5)))),
    ],
)
def test_spellings_of_one_value(parser, texts, value):
    assert [parser(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("parser", "texts", "cause"),
    [
        (parse_number, ["nan", "inf", "1e999", "1_0", "n/a", "#DIV/0!", "1,2,3", "50 km/h"], "not a number"),
        (length, ["1,234"], "ambiguous"),
        (parse_id, ["1.23457E+11"], "lost digits"),
        (parse_id, ["12.5", "12.000", "1" * 19], "not a whole number"),
        (parse_days, ["1", "Di"], "more than one day"),
        (parse_days, ["T", "Mo-", "holiday"], "not a day"),
        (parse_time_of_day, ["7.30", "0,3125"], "fraction"),
        (parse_time_of_day, ["24:01", "7:60", "13:00 pm", "noonish"], "not a time of day"),
        (moment, ["01/02/2026 07:30"], "day first or month first"),
        (moment, ["46085.3125", "1772609400"], "serial number"),
        (moment, ["2026-02-30 07:30"], "calendar"),
        (moment, ["2026-03-09 07.30"], "fraction"),
        (moment, ["31/01/26 07:30"], "four digits"),
        (moment, ["Tue 2026-03-09 07:30"], "is a Monday"),
        (moment, ["Mon", "soon", "Mon 07:30 CET"], "not a time"),
        (moment, ["0001-01-01T00:00", "9999-12-31 24:00"], "outside the years"),
    ],
)
def test_refusals_name_the_cause(parser, texts, cause):
    for text in texts:
        with pytest.raises(InputError, match=cause):
            parser(text)


def test_the_other_days_of_a_column_tell_the_language():
    assert parse_days("Di", day_languages(["Mo", "Di", "Mi-Fr"])) == (1,)
    assert parse_days("Di", day_languages(["Lu-Ve", "Sa", "Di"])) == (6,)


def test_any_text_gives_a_value_or_an_input_error():
    rng = random.Random(1)
    pieces = [*"0123456789:.,-/+ TZe²٣\n", "2026", "12", "24:00", "Mon", "mar", "pm", "utc", "9" * 30]
    parsed = 0
    for _ in range(5000):
        text = "".join(rng.choices(pieces, k=rng.randint(0, 8)))
        for parser in (speed, length, parse_id, parse_days, parse_time_of_day, moment):
            try:
                parser(text)
                parsed += 1
            except InputError as error:
                assert "\n" not in str(error)
    assert parsed > 500
