import pytest

import mapdisc
from county import compile_county


@pytest.fixture(scope="session")
def county(tmp_path_factory):
    return compile_county(tmp_path_factory.mktemp("county"))


@pytest.fixture
def at(county):
    return county[1]


@pytest.fixture
def disc(county):
    with mapdisc.open(county[0]) as opened:
        yield opened
