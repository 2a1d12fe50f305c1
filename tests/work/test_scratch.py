"""A scratch folder saves work, keeps to a size, and harms nothing."""

import os
from functools import partial

import pytest

import errands
from errands import tasks, totals
from mapdisc_compiler.stages import Stages
from mapdisc_compiler.work import scratch
from mapdisc_formats import console
from mapdisc_formats.errors import InputError

workshop_in = partial(errands.workshop_in, is_small=True)


def reused(folder, counts):
    with workshop_in(folder) as workshop:
        assert totals(workshop, counts) == [sum(range(count)) for count in counts]
    return workshop.tally()["reused"]


def files(folder, pattern="*"):
    return sorted((folder / "scratch" / scratch.OWN_FOLDER).glob(pattern))


def test_only_what_changed_is_done_again(tmp_path):
    assert [reused(tmp_path, counts) for counts in ([3, 4, 4], [3, 4], [5, 3])] == [0, 4, 2]


def test_a_changed_input_file_is_read_again(tmp_path):
    for text, count in ("one", 0), ("one", 1), ("two", 0):
        (tmp_path / "map").write_text(text)
        with workshop_in(tmp_path) as workshop:
            assert workshop.run("reading", errands.text_of, tasks(tmp_path / "map"))[0][0] == text
        assert workshop.tally() == {"total": 1, "reused": count}


@pytest.mark.parametrize("harm", [None, lambda data: data[:-5], lambda data: b"", lambda data: b"?" + data[1:]])
def test_whichever_file_is_harmed_its_task_alone_is_done_again(tmp_path, harm):
    reused(tmp_path, [300])
    paths = files(tmp_path, "*.kept") + files(tmp_path, "*.task")
    assert len(paths) == 4
    for path in paths:
        path.write_bytes(harm(path.read_bytes())) if harm else path.unlink()
        assert reused(tmp_path, [300]) == 1


def test_daily_compiles_keep_the_folder_to_a_size_and_spare_the_files_of_others(tmp_path):
    reused(tmp_path, [1])
    others = [tmp_path / "scratch" / f"{0:032}.kept", tmp_path / "scratch" / scratch.OWN_FOLDER / "notes.kept"]
    for path in others:
        path.write_text("mine")
    counts = []
    for day in range(2, 12):
        with pytest.raises(KeyboardInterrupt), workshop_in(tmp_path) as workshop:
            totals(workshop, [100 + day])
            raise KeyboardInterrupt
        assert reused(tmp_path, [1, day]) == 2
        counts.append(len(files(tmp_path)))
    assert len(set(counts[1:])) == 1 and all(path.read_text() == "mine" for path in others)


def test_compiles_that_share_a_folder_leave_each_other_alone(tmp_path):
    with workshop_in(tmp_path) as slow:
        kept = slow.store.put([slow.store.put(errands.np.arange(5))])
        for day in range(6, 10):
            reused(tmp_path, [day])
        assert slow.run("adding", errands.total, tasks(kept)) == [10]


def test_a_temporary_folder_goes_and_spares_one_in_use(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(scratch, "is_in_memory", lambda folder: False)
    with scratch.temporary(tmp_path / "a.disc", 0) as first:
        with pytest.raises(KeyError), scratch.temporary(tmp_path / "b.disc", 0) as second:
            second.note(["a"])
            raise KeyError
        assert list(tmp_path.iterdir()) == [first.folder]
    assert not os.listdir(tmp_path)


def test_a_temporary_folder_is_not_in_memory(tmp_path, monkeypatch):
    for name in "ram disk", "discs":
        (tmp_path / name).mkdir()
    (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\ntmpfs {tmp_path}/ram\\040disk tmpfs rw 0 0\n")
    monkeypatch.setattr(scratch, "is_in_memory", partial(scratch.is_in_memory, mounts=tmp_path / "mounts"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "ram disk"))
    with scratch.temporary(tmp_path / "discs" / "a.disc", 0) as journal:
        assert journal.folder.parent == tmp_path / "discs"


def test_a_small_map_touches_no_disk(tmp_path):
    with workshop_in(tmp_path, scratch=None) as workshop:
        assert totals(workshop, [4]) == [6] and not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": "lots"}, "memory must be a size above zero, such as 2GiB, not 'lots'"),
        ({"memory": "200MiB", "is_small": False}, r"200 MiB of memory is too little: this map needs --memory 512MiB"),
        ({"scratch": ""}, "scratch must be the name of a folder"),
        ({"scratch": __file__}, "cannot write in the scratch folder .*: Not a directory"),
        ({"cluster": " "}, "cluster must be a scheduler's address"),
        ({"cluster": "tcp://127.0.0.1:1", "scratch": None}, "--cluster needs --scratch"),
    ],
)
def test_options_that_cannot_work(tmp_path, options, message):
    with pytest.raises(InputError, match=message), workshop_in(tmp_path, **options):
        pass


@pytest.mark.parametrize("options", [{}, {"scratch": None, "is_small": False}])
def test_too_little_space(tmp_path, monkeypatch, options):
    monkeypatch.setattr(scratch, "_free", lambda folder: 2048)
    (tmp_path / "map.osm.pbf").write_bytes(bytes(1 << 20))
    message = r"too little scratch space: this map needs 4.0 MiB or more, and .* has 2.0 KiB free"
    with pytest.raises(InputError, match=message), workshop_in(tmp_path, inputs=[tmp_path / "map.osm.pbf"], **options):
        pass


def test_space_that_is_required_later_may_be_there_from_before(tmp_path, monkeypatch):
    reused(tmp_path, [100_000])
    monkeypatch.setattr(scratch, "_free", lambda folder: 2048)
    size = sum(path.stat().st_size for path in files(tmp_path, "*.kept"))
    with workshop_in(tmp_path) as workshop:
        workshop.require_space(size)
        totals(workshop, [100_000])
        with pytest.raises(InputError, match="too little scratch space"):
            workshop.require_space(size)


def test_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(console, "_LOG_SECONDS", 0)
    with console.progress() as shown, workshop_in(tmp_path, stages=Stages(shown)) as workshop:
        workshop.run("counting", errands.numbers, tasks(1, 2))
    lines = [" ".join(line.split()) for line in capsys.readouterr().err.splitlines()]
    assert lines == ["counting ... 1 of 2, about 1 s left", "counting ... 2 of 2"]
    heard = []
    with workshop_in(tmp_path, stages=Stages(heard.append)) as workshop:
        totals(workshop, [1, 2, 3])
    assert heard == ["counting", "adding"]
