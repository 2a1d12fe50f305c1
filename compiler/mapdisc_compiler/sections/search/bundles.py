"""The pieces of streets, on their way from the tiles to the task that joins all those of one name."""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapdisc_compiler.sections.search import plane
from mapdisc_compiler.sections.search.areas import Area
from mapdisc_compiler.sections.search.gazetteer import Ints, Names, Numbering, compacted
from mapdisc_compiler.sections.search.pieces import Pieces
from mapdisc_compiler.work import Kept, Store


class Bundle(NamedTuple):
    pieces: Pieces  # with their rows in their tile's whole bundle as `line`
    key: Ints  # of each piece, a hash of its folded name
    lies_in: NDArray[np.int32]  # rows of its municipality and town
    houses: NDArray[np.int32]  # rows of a piece, lat, lon, number, postcode and city
    codes: NDArray[np.int32]  # rows of a postcode, and a lat and lon that has it
    names: list[Names]
    areas: list[Area]
    texts: list[str]


def _folded(text: str) -> str:
    return text.replace(" ", "").lower()


def folded_numbers(texts: list[str]) -> Ints:
    """The same for "12 A" and "12a"."""
    numbers = Numbering[str]()
    return np.array([numbers[_folded(text)] for text in texts], np.int64)


def share_out(store: Store, kept: Kept[Bundle], count: int) -> dict[int, Kept[Bundle]]:
    """A tile's bundle in so many parts, by the names of its streets and postcodes."""
    if count == 1:
        return {0: kept}
    whole = store.get(kept)
    of_text = np.array([zlib.crc32(_folded(text).encode(errors="replace")) for text in whole.texts], np.int64)
    share = (whole.key >> 32) % count
    pieces, houses, codes = map(plane.rows_by, (share, share[whole.houses[:, 0]], of_text[whole.codes[:, 0]] % count))
    return store.put_parts(
        {
            at: _part(whole, pieces[at], whole.houses[houses[at]], whole.codes[codes[at]])
            for at in sorted({*pieces, *codes})
        }
    )


def _part(whole: Bundle, rows: Ints, houses: NDArray[np.int32], codes: NDArray[np.int32]) -> Bundle:
    pieces = whole.pieces.take(rows)
    houses[:, 0] = np.searchsorted(rows, houses[:, 0])
    names, named = compacted(whole.names, pieces.names)
    areas, lies_in = compacted(whole.areas, whole.lies_in[rows])
    texts, numbers = compacted(whole.texts, np.concatenate([pieces.postcode, codes[:, 0], houses[:, 3:].ravel()]))
    postcode, codes[:, 0], addresses = np.split(numbers, [len(rows), len(rows) + len(codes)])
    houses[:, 3:] = addresses.reshape(-1, 3)
    pieces = pieces._replace(names=named, postcode=postcode)
    return Bundle(pieces, whole.key[rows], lies_in, houses, codes, names, areas, texts)


def joined_bundles(sent: list[tuple[int, Bundle]]) -> tuple[Bundle, Ints, Ints]:
    """All as one, and the tile that sent each piece, and each row of `codes`."""
    tiles = np.array([tile for tile, _ in sent], np.int64)
    of_piece = np.repeat(tiles, [len(bundle.key) for _, bundle in sent])
    of_code = np.repeat(tiles, [len(bundle.codes) for _, bundle in sent])
    if len(sent) == 1:
        return sent[0][1], of_piece, of_code
    names, areas, texts, first = Numbering[Names](), Numbering[Area](), Numbering[str](), 0
    pieces, tables = [], []
    for _, bundle in sent:
        name = np.array([names[one] for one in bundle.names], np.int32)
        area = np.array([areas[one] for one in bundle.areas], np.int32)
        text = np.array([texts[one] for one in bundle.texts], np.int32)
        pieces.append(bundle.pieces._replace(names=name[bundle.pieces.names], postcode=text[bundle.pieces.postcode]))
        houses = np.column_stack([bundle.houses[:, 0] + first, bundle.houses[:, 1:3], text[bundle.houses[:, 3:]]])
        codes = np.column_stack([text[bundle.codes[:, 0]], bundle.codes[:, 1:]])
        tables.append((bundle.key, area[bundle.lies_in], houses, codes))
        first += len(bundle.key)
    key, lies_in, houses, codes = map(np.concatenate, zip(*tables, strict=True))
    together = Pieces._make(map(np.concatenate, zip(*pieces, strict=True)))
    return Bundle(together, key, lies_in, houses, codes, list(names), list(areas), list(texts)), of_piece, of_code
