from functools import partial

import pytest

from guiding import Drawn


@pytest.fixture
def drive(tmp_path):
    return partial(Drawn, tmp_path)
