"""An old disc that cannot be read gets a clear error, and one that is forged cannot make a route wrong."""

import os
import random
import time

import pytest

import mapdisc
from damage import mutate_value, recording_blocks, sealed, with_metadata
from growing_town import Town
from mapdisc_formats.errors import DiscError, InputError

SECONDS = float(os.environ.get("MAPDISC_FUZZ_SECONDS", 0))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    town, disc = Town(15, 15), tmp_path_factory.mktemp("like") / "old.disc"
    with recording_blocks() as blocks:
        town.compile(disc, profiles="typical")
    return town, disc.read_bytes(), blocks


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "the file is empty"),
        (lambda data: b"lat,lon\n" * 9, "not a map disc"),
        (lambda data: data[:-9], "truncated"),
        (lambda data: data[:8] + b"\x02" + data[9:], "newer format"),
        (
            lambda data: data[: len(data) // 2] + bytes(len(data) // 4) + data[len(data) // 2 + len(data) // 4 :],
            "altered",
        ),
        (lambda data: with_metadata(data, lambda metadata: metadata.update(root="x")), "malformed"),
        (lambda data: with_metadata(data, lambda metadata: metadata.update(root=[1 << 31, 99])), "leads outside"),
        (lambda data: with_metadata(data, lambda metadata: metadata.update(wear=[[0.0, -1]])), "malformed"),
    ],
)
def test_it_is_refused_by_name_and_stays_as_it_was(compiled, tmp_path, spoil, cause):
    town, data, _ = compiled
    (disc := tmp_path / "old.disc").write_bytes(spoil(data))
    with pytest.raises(DiscError, match=f"--like .*old.disc: .*{cause}"):
        town.compile(disc, like=disc)
    assert disc.read_bytes() == spoil(data)
    assert sorted(os.listdir(tmp_path)) == ["old.disc", "town.opl"]


def test_what_is_no_file_is_refused(compiled, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in ("absent", "No such file"), (".", "not a regular file"), ("pipe", "not a regular file"):
        with pytest.raises(InputError, match=f"--like: cannot read .*{cause}"):
            compiled[0].compile(tmp_path / "new.disc", like=tmp_path / name)


def test_the_report_may_not_overwrite_it(compiled, tmp_path):
    (old := tmp_path / "old.disc").write_bytes(compiled[1])
    with pytest.raises(InputError, match="also uses that file"):
        compiled[0].compile(tmp_path / "new.disc", like=old, report=old)


def test_a_forged_disc_gives_an_error_or_right_routes(compiled, tmp_path):
    town, data, blocks = compiled
    old, new, rng = tmp_path / "old.disc", tmp_path / "new.disc", random.Random(0)
    old.write_bytes(data)
    trips = [(town.position((0, at)), town.position((8, 14 - at))) for at in (0, 5, 14)]
    with mapdisc.open(old) as disc:
        costs = [disc.route(*trip).cost for trip in trips]
    # Most blocks are single samples of a table, so the others are drawn more often.
    weights, outcomes, end = [size for _, size in blocks], [], time.monotonic() + SECONDS
    while len(outcomes) < 25 or time.monotonic() < end:
        if rng.random() < 0.2:
            old.write_bytes(with_metadata(data, lambda metadata: mutate_value(metadata, rng)))
        else:
            (offset, size), forged = rng.choices(blocks, weights)[0], bytearray(data)
            for _ in range(rng.choice([1, 1, 8])):
                forged[offset + 4 + int((size - 4) * rng.random() ** 3)] = rng.randrange(256)
            old.write_bytes(sealed(forged, offset, size))
        try:
            town.compile(new, like=old, profiles="typical")
        except DiscError as error:
            outcomes.append("old.disc" in str(error) and "refused")
            continue
        with mapdisc.open(new) as disc:
            outcomes.append([disc.route(*trip).cost for trip in trips] == costs and "right")
    assert set(outcomes) == {"refused", "right"}
