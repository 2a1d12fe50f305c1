import pytest


@pytest.fixture
def old(tmp_path):
    return tmp_path / "old.disc"


@pytest.fixture
def new(tmp_path):
    return tmp_path / "new.disc"
