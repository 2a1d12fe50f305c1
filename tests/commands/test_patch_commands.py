"""`diff` and `patch`: the new disc appears whole and checked, or the old one stays, and a refusal names its cause."""

import os
import shutil
import signal
import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mapdisc
from damage import with_metadata
from mapdisc_compiler.diff.writing import write_patch
from mapdisc_formats.disc import container
from mapdisc_formats.patch.header import HEADER_SIZE
from patching import body_of, digest, forged, write_blocks

TOWN = """
    A---B---C
    |   |   |
    D---E---F
"""
# Holds `patch` when it has written a part of the new disc.
PAUSE = """
import time
from mapdisc_formats.patch import rebuild
def pause(*_):
    print("paused", flush=True)
    for _ in range(6000):
        time.sleep(0.02)
rebuild.sealed = pause
"""


@pytest.fixture(scope="module")
def update(drawn, tmp_path_factory):
    old, _ = drawn(TOWN, dict.fromkeys(["ABC", "DEF", "AD", "CF"], "name=Ring"))
    new, at = drawn(TOWN, dict.fromkeys(["ABC", "DEF", "AD", "CF"], "name=Ring") | {"BE": "name=New Cut"})
    patch = tmp_path_factory.mktemp("update") / "update.patch"
    write_patch(Path(old), Path(new), patch)
    return SimpleNamespace(old=Path(old), new=Path(new), patch=patch, at=at)


@pytest.fixture
def card(update, tmp_path):
    """A copy of the old disc, alone in its folder."""
    (tmp_path / "card").mkdir()
    return Path(shutil.copy(update.old, tmp_path / "card" / "map.disc"))


@pytest.fixture
def untouched(update, card):
    yield card
    assert os.listdir(card.parent) == ["map.disc"] and card.read_bytes() == update.old.read_bytes()


def test_diff_and_patch(cli, update, card, tmp_path):
    outcome = cli("diff", update.old, update.new, "-o", tmp_path / "a.patch", "--sections")
    assert (tmp_path / "a.patch").read_bytes() == update.patch.read_bytes()
    assert f"{update.patch.stat().st_size:,} bytes" in outcome.out and "\ncells " in outcome.out
    assert cli("patch", card, update.patch, "-o", tmp_path / "new.disc").status == 0
    assert ((tmp_path / "new.disc").read_bytes(), card.read_bytes()) == (
        update.new.read_bytes(),
        update.old.read_bytes(),
    )
    card.chmod(0o640)
    with mapdisc.open(card) as in_use:
        assert digest(update.new.read_bytes()).sha256.hex() in cli("patch", card, update.patch).out
        in_use.verify()
    assert "New Cut" in cli("route", card, update.at["B"], update.at["E"]).out
    assert os.listdir(card.parent) == ["map.disc"] and card.stat().st_mode & 0o777 == 0o640


def test_the_runtime_alone_patches(process, update, card):
    alone = "sys.modules.update(dict.fromkeys(['mapdisc_compiler', 'numpy']))"
    assert process("patch", card, update.patch, before=alone).status == 0
    assert card.read_bytes() == update.new.read_bytes()
    assert "diff needs the compiler" in process("diff", card, card, "-o", "a.patch", before=alone).failure(2)


def test_a_patch_for_another_disc(cli, update, hostile):
    assert "update.patch is for another disc" in cli("patch", hostile.disc, update.patch).failure(2)
    assert "already the one that it makes" in cli("patch", update.new, update.patch).failure(2)


def test_a_damaged_disc_is_not_blamed_on_the_patch(cli, update, card, tmp_path):
    data = bytearray(card.read_bytes())
    data[40] ^= 1
    card.write_bytes(data)
    assert "map.disc: the disc is damaged: section" in cli("patch", card, update.patch).failure(3)
    assert "map.disc: the disc is damaged" in cli("diff", update.old, card, "-o", tmp_path / "a.patch").failure(3)
    assert card.read_bytes() == data and not (tmp_path / "a.patch").exists()


def test_a_patch_that_is_cut_short_or_altered(cli, update, untouched, tmp_path):
    data, path = update.patch.read_bytes(), tmp_path / "bad.patch"
    for at in [*range(1, HEADER_SIZE, 5), *range(HEADER_SIZE, len(data), 41), len(data) - 1]:
        path.write_bytes(data[:at])
        assert "bad.patch: the patch is truncated" in cli("patch", untouched, path).failure(3)
        path.write_bytes(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :])
        cause = "not a patch" if at < 8 else "newer format" if at < 12 else "is altered"
        assert cause in cli("patch", untouched, path).failure(3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: b"", "the file is empty"),
        (lambda data: b"<html>Not found</html>", "not a patch"),
        (lambda data: data + b"\n", "1 bytes after its end"),
        (lambda data: data[:8] + struct.pack("<I", 2) + b"other", "newer format, 2; this release reads up to 1"),
        (lambda data: forged(data, body=body_of(data)[:-9]), "ends before the disc does"),
        (lambda data: forged(data, body=body_of(data) + b"\0"), "goes on after"),
        (lambda data: forged(data, stored=data[HEADER_SIZE:-1]), "has no end"),
        (lambda data: forged(data, new=(struct.unpack_from("<Q", data, 52)[0], bytes(32))), "SHA-256 differs"),
    ],
)
def test_other_bad_patches(cli, update, untouched, tmp_path, change, cause):
    (tmp_path / "bad.patch").write_bytes(change(update.patch.read_bytes()))
    assert cause in cli("patch", untouched, tmp_path / "bad.patch").failure(3)


def test_files_in_the_wrong_places(cli, update, untouched, tmp_path):
    patch = shutil.copy(update.patch, tmp_path)
    assert "not a map disc, but a patch" in cli("patch", patch, untouched).failure(3)
    assert "not a patch, but a map disc" in cli("patch", untouched, update.new).failure(3)
    assert "cannot read" in cli("patch", untouched, tmp_path / "none.patch").failure(2)
    assert "not a file" in cli("patch", untouched, tmp_path).failure(2)
    assert "it is the patch" in cli("patch", untouched, patch, "-o", patch).failure(2)
    assert "one of the discs" in cli("diff", untouched, update.new, "-o", untouched).failure(2)


def test_a_disc_that_needs_a_later_release_does_not_replace_one_that_works(cli, update, untouched, tmp_path):
    later, patch = tmp_path / "later.disc", tmp_path / "later.patch"
    later.write_bytes(with_metadata(update.new.read_bytes(), lambda metadata: metadata["requires"].append("flying")))
    with pytest.MonkeyPatch.context() as later_release:
        later_release.setattr(container, "FEATURES", container.FEATURES | {"flying"})
        write_patch(update.old, later, patch)
    assert "this release cannot open" in cli("patch", untouched, patch).failure(3)


def test_a_card_without_room_is_refused_at_once(cli, update, untouched, monkeypatch):
    monkeypatch.setattr(os, "fstatvfs", lambda _: SimpleNamespace(f_frsize=512, f_blocks=99, f_bfree=1, f_bavail=1))
    assert "no space left" in cli("patch", untouched, update.patch).failure(2)


def test_a_card_that_fills_up_meanwhile(process, update, untouched):
    limit = "sys.dont_write_bytecode = True; import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert "File too large" in process("patch", untouched, update.patch, before=limit).failure(2)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_kill_leaves_the_old_disc_and_the_next_run_no_litter(cli, spawn, update, card, number):
    with spawn("patch", card, update.patch, before=PAUSE) as child:
        assert child.stdout.readline() == "paused\n"
        assert "another run" in cli("patch", card, update.patch).failure(2)
        child.send_signal(number)
    assert card.read_bytes() == update.old.read_bytes()
    assert len(os.listdir(card.parent)) == 1 + (number == signal.SIGKILL)
    assert cli("patch", card, update.patch).status == 0
    assert os.listdir(card.parent) == ["map.disc"] and card.read_bytes() == update.new.read_bytes()


@pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="needs Linux's account of memory")
def test_a_block_larger_than_the_memory_allowed(process, tmp_path):
    rng = np.random.default_rng(0)
    columns, text = [rng.bytes(1 << 20) for _ in range(24)], rng.bytes(500_000) * 2
    old = write_blocks(tmp_path / "old.disc", [[text], [*columns, b"a"]])
    new = write_blocks(tmp_path / "new.disc", [[b"new" + text], [*columns, b"b"]])
    assert write_patch(old, new, tmp_path / "a.patch").size < 999
    peak = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read().split('VmHWM:')[1]))"
    idle, busy = process("patch", "--help", before=peak), process("patch", old, tmp_path / "a.patch", before=peak)
    kib = [int(outcome.out.partition(" kB")[0].split()[-1]) for outcome in (idle, busy)]
    assert kib[1] - kib[0] < 16 << 10 and old.read_bytes() == new.read_bytes()
