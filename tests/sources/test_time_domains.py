import random
from datetime import date, datetime, timedelta

import pytest

from mapdisc_compiler.schedules import ALWAYS, NEVER
from mapdisc_compiler.sources.time_domains import parse_time_domain


def holds(schedule, moment):
    day = 100 * moment.month + moment.day
    return any(
        period.weekdays >> moment.weekday() & 1
        and period.start <= 60 * moment.hour + moment.minute < period.end
        and period.first_date <= day + 10_000 * moment.year * (period.first_date > 9999) <= period.last_date
        for period in schedule
    )


def hour(t):
    return t.hour + t.minute / 60


def is_first_sunday_of_may(t):
    return t.month == 5 and t.weekday() == 6 and t.day <= 7


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[[(h7){h2}]*[(t2){d1}]]", lambda t: t.weekday() == 0 and 7 <= hour(t) < 9),
        ("[(t2t6h7m30){h1m30}]", lambda t: t.weekday() in (0, 4) and 7.5 <= hour(t) < 9),
        ("[(h22)(h6)]", lambda t: not 6 <= hour(t) < 22),
        ("[(h9){-h2}]", lambda t: 7 <= hour(t) < 9),
        ("[(t7h12){d2}]", lambda t: not 12 <= t.weekday() * 24 + hour(t) < 132),
        ("[(t6h18)(t1)]", lambda t: 114 <= t.weekday() * 24 + hour(t) < 144),
        ("[ [(h7){h2}] + [(h16){h2}] - [(t7){d2}] ]", lambda t: t.hour in (7, 8, 16, 17) and t.weekday() < 5),
        ("[(M11){M4}]", lambda t: t.month in (11, 12, 1, 2)),
        ("[(M12d24h18)(M1d2h6)]", lambda t: not (1, 2, 6) <= (t.month, t.day, t.hour) < (12, 24, 18)),
        ("[(d1h8){h4}]", lambda t: t.day == 1 and 8 <= hour(t) < 12),
        ("[(M7h8){h4}]", lambda t: t.month == 7 and 8 <= hour(t) < 12),
        ("[(M7t1){d1}]", lambda t: t.month == 7 and t.weekday() == 6),
        ("[(M5f11h20){h8}]", lambda t: is_first_sunday_of_may(t - timedelta(hours=20)) and not 4 <= t.hour < 20),
        ("[(M10l17){d1}]", lambda t: t.month == 10 and t.day > 24 and t.weekday() == 5),
        ("[(y2027M3d5){w2}]", lambda t: date(2027, 3, 5) <= t.date() < date(2027, 3, 19)),
        ("[(y2027M3d5h6)(y2028M2)]", lambda t: datetime(2027, 3, 5, 6) <= t < datetime(2028, 2, 1)),
        ("[[(y2028)]*[(h0){h6}]]", lambda t: t.year >= 2028 and t.hour < 6),
    ],
)
def test_domains_hold_when_they_say(text, expected):
    surely, possibly = parse_time_domain(text)
    moments = [datetime(2026, 12, 1) + timedelta(minutes=150 * step) for step in range(6000)]
    assert surely == possibly
    assert [t for t in moments if holds(surely, t) != expected(t)] == []
    assert any(map(expected, moments))


@pytest.mark.parametrize(
    "text",
    ["[(z1){z2}]", "[(t8){d1}]", "[(w9){w1}]", "[(h25){h1}]", "[(M13){d1}]", "[(h7)]", "[(h7){h2}", "[" * 999, ""],
)
def test_what_is_not_understood_may_hold_at_any_time(text):
    assert parse_time_domain(text) == (NEVER, ALWAYS)


def test_the_understood_part_still_bounds_a_domain():
    mornings = parse_time_domain("[(h7){h2}]").surely
    assert parse_time_domain("[[(h7){h2}]-[(t8){d1}]]") == (NEVER, mornings)
    assert parse_time_domain("[[(h7){h2}]+[(z2){h1}]]") == (mornings, ALWAYS)


def test_any_terms_give_valid_periods():
    rng = random.Random(5)

    def terms():
        numbers = [0, 1, 2, 7, 12, 24, 29, 31, 57, 2027, 9999]
        return "".join(f"{letter}{rng.choice(numbers)}" for letter in rng.sample("yMwdtflhms", rng.randint(1, 3)))

    understood = 0
    for _ in range(1500):
        surely, _ = parse_time_domain(f"[({terms()})" + rng.choice(["{%s}]", "{-%s}]", "(%s)]"]) % terms())
        understood += bool(surely)
        assert all(0 <= p.start < p.end <= 1440 and p.first_date <= p.last_date and p.weekdays for p in surely)
    assert understood > 50
