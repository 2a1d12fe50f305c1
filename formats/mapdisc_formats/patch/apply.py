"""Applies a patch, so that the new disc appears whole and checked, or not at all."""

import os
from pathlib import Path

from mapdisc_formats.errors import DiscError, InputError
from mapdisc_formats.files.atomic import replacing
from mapdisc_formats.patch.header import Digest, Header, checked_header, digest_of, disc_header, naming, reading
from mapdisc_formats.patch.rebuild import rebuild
from mapdisc_formats.patch.sections import check_sections, sections_of


def apply_patch(disc_path: Path, patch_path: Path, output: Path) -> Digest:
    """`output` may be the disc itself. Returns what was written."""
    with reading(disc_path) as disc, reading(patch_path) as patch:
        with naming(disc_path):
            disc_header(disc)
        with naming(patch_path):
            header = checked_header(patch)
        if output.exists() and output.samefile(patch_path):
            raise InputError(f"cannot write {output}: it is the patch")
        _check_disc(disc, disc_path, patch_path, header)
        with replacing(output) as file:
            _check_room(file.fileno(), output, header.new.size)
            try:
                rebuild(disc, patch, header.new, file.write)
            except DiscError as error:
                raise DiscError(f"{patch_path}: {error}") from None
            file.flush()
            _check_format(file.fileno(), patch_path)
    return header.new


def _check_disc(disc: int, disc_path: Path, patch_path: Path, header: Header) -> None:
    with naming(disc_path):
        found = digest_of(disc)
    if found == header.old:
        return
    if found == header.new:
        raise InputError(f"{patch_path} is for another disc: {disc_path} is already the one that it makes")
    with naming(disc_path):
        check_sections(disc)
    raise InputError(f"{patch_path} is for another disc: {_told(header.old)}, while {disc_path} has {_told(found)}")


def _check_format(draft: int, patch_path: Path) -> None:
    """A car must not lose the disc that it can read for one that needs a later release."""
    try:
        sections_of(draft)
    except DiscError as error:
        raise DiscError(f"{patch_path} makes a disc that this release cannot open: {error}") from None


def _told(digest: Digest) -> str:
    return f"{digest.size:,} bytes with SHA-256 {digest.sha256.hex()[:12]}"


def _check_room(draft: int, output: Path, size: int) -> None:
    """Fail at once, and not after having filled the card for every other program."""
    card = os.fstatvfs(draft)
    free = card.f_frsize * (card.f_bfree if os.geteuid() == 0 else card.f_bavail)
    if card.f_blocks and free < size:
        raise InputError(f"cannot write {output}: no space left; the new disc needs {size:,} bytes, {free:,} are free")
