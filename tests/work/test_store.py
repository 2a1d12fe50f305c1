"""Values come back as they were put, and are known by their content alone."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mapdisc_compiler.work import FolderStore, Store
from mapdisc_compiler.work.records import order_for
from mapdisc_formats.errors import InputError

WORD, GRID = "junction" * 2, np.arange(12).reshape(3, 4)


def test_parts_share_a_file_and_are_read_alone(tmp_path):
    store = FolderStore(tmp_path)
    kept = store.put_parts({"a": GRID, "b": ["x", 2], "c": np.zeros(1 << 20)})
    (file,) = tmp_path.iterdir()
    assert file.stat().st_size < 10_000 < kept["c"].size
    file.write_bytes(b"\0" + file.read_bytes()[1:])
    assert store.get(kept["b"]) == ["x", 2] and store.get(kept["c"]).flags.writeable
    with pytest.raises(InputError, match="is damaged; compile again"):
        store.get(kept["a"])


def test_a_handle_is_the_same_wherever_its_value_lies(tmp_path):
    store, value = FolderStore(tmp_path), [GRID]
    assert len({store.put(value), store.put_parts({0: 1, 1: value})[1], Store().put(value)}) == 1
    assert store.put([store.put(value)]) == store.put([store.put_parts({0: 1, 1: value})[1]])
    assert Store().get(Store().put(value)) is value


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ([WORD, WORD], [WORD, "".join(["junction"] * 2)], True),
        ([GRID, GRID], [GRID, GRID.copy()], True),
        ({0, 8, 16}, {16, 8, 0}, True),
        (GRID, np.asfortranarray(GRID), True),
        (GRID[:, 1], np.array([1, 5, 9]), True),
        (GRID, GRID.reshape(4, 3), False),
        (GRID, GRID.astype(np.uint64), False),
        ({"a": 1, "b": 2}, {"a": 2, "b": 1}, False),
        ([1, 2], [2, 1], False),
        (1, 1.0, False),
    ],
)
def test_what_counts_as_the_same(tmp_path, one, other, is_same):
    assert (Store().put(one) == Store().put(other)) == is_same
    assert (order_for(tmp_path, len, (one,), 0).name == order_for(tmp_path, len, (other,), 9).name) == is_same


def test_a_name_holds_the_function_and_the_version_but_no_order_of_a_dict(tmp_path, monkeypatch):
    name = order_for(tmp_path, len, ({"a": 1, "b": 2},), 0).name
    assert name == order_for(tmp_path / "other", len, ({"b": 2, "a": 1},), 0).name
    assert name != order_for(tmp_path, max, ({"a": 1, "b": 2},), 0).name
    monkeypatch.setattr("mapdisc_compiler.work.records.build", lambda: "another")
    assert name != order_for(tmp_path, len, ({"a": 1, "b": 2},), 0).name


def test_a_name_is_the_same_in_another_process(tmp_path):
    call = "order_for(None, len, ({*'abcdefgh'}, frozenset(zip('abcdef', range(6)))), 0).name"
    program = f"from mapdisc_compiler.work.records import order_for; print({call})"
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert printed.decode().strip() == eval(call)
