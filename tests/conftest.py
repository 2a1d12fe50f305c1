import os
from pathlib import Path

import pytest


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of test names. Every worker must collect the same names, and an archive holds its time."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data_dir():
    """The real maps and speeds, which are no part of the project."""
    folder = Path(os.environ.get("MAPDISC_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set MAPDISC_TEST_DATA")
    return folder
