import random
from datetime import datetime, timedelta

import pytest

from mapdisc_compiler import schedules
from mapdisc_formats.disc.schedule import Period
from osm_reading import in_force


def random_schedule(rng):
    def period():
        start, end = sorted(rng.sample(range(0, 1441, 120), 2))
        days = [rng.choice([101, 228, 229, 301, 630, 701, 1231]) for _ in range(2)]
        dates = rng.choice([(101, 1231), days, [rng.choice([2024, 2025]) * 10000 + day for day in days]])
        return Period(rng.randrange(1, 128), start, end, *sorted(dates))

    return tuple(period() for _ in range(rng.randrange(4)))


@pytest.mark.parametrize("seed", range(15))
def test_operations_agree_with_their_meaning(seed):
    rng = random.Random(seed)
    first, second = random_schedule(rng), random_schedule(rng)
    either, both = schedules.union(first, second), schedules.intersection(first, second)
    others = schedules.difference(schedules.ALWAYS, first)
    for _ in range(150):
        day = datetime(rng.randrange(2023, 2027), rng.choice([1, 3, 7, rng.randrange(1, 13)]), 1)
        moment = day + timedelta(days=rng.randrange(-2, 2), minutes=rng.randrange(0, 1440, 60) - rng.randrange(2))
        a, b = in_force(first, moment), in_force(second, moment)
        assert (in_force(either, moment), in_force(both, moment), in_force(others, moment)) == (a or b, a and b, not a)
        assert sum(in_force((period,), moment) for period in either) <= 1
    assert schedules.union(first, others) == schedules.ALWAYS
    assert schedules.intersection(first, others) == schedules.NEVER
    assert all(0 <= period.start < period.end <= 1440 and period.first_date <= period.last_date for period in either)
