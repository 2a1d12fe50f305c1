"""The layout of the section `search`. See docs/disc-format-search.md."""

from enum import IntEnum, auto

SHEET_BITS = 8
"""A place's number is that of its sheet, and then so many bits for its row."""
BOX_UNIT, KIND_BITS = 128, 63
TOP_RANK = FULL_SHARE = 15

# Keys of the dictionary that are no words.
KIND_MARK = "#"  # before a kind
LATIN_MARK = "^"  # before a word of another script in Latin letters
TAIL_MARK = "!"  # before a word with its head at the end
BEST_MARK = "\x01"  # after the start of many words
HEAD_LETTERS = 3

# Within a line of text.
FIELD, ITEM = "\x1e", "\x1f"


class _Columns(IntEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return count


class Root(_Columns):
    WORDS_ADDRESS = auto()
    WORDS_SIZE = auto()
    FIRST_KEYS = auto()
    SHEET_ADDRESS = auto()
    SHEET_SIZE = auto()
    SOUTH = auto()
    WEST = auto()
    NORTH = auto()
    EAST = auto()
    REACH = auto()
    KINDS = auto()
    CROSSINGS_ADDRESS = auto()
    CROSSINGS_SIZE = auto()


class Words(_Columns):
    SHARED = auto()
    RESTS = auto()
    LIST_SIZE = auto()
    LISTS = auto()
    PART_KEY = auto()
    PART_FIRST = auto()
    PART_ADDRESS = auto()
    PART_SIZE = auto()


class Sheet(_Columns):
    LAT = auto()
    LON = auto()
    KIND = auto()
    RANK = auto()
    EXTENT = auto()
    AREA = auto()
    TEXTS = auto()
    AREAS = auto()
    HOUSES = auto()
    LINK_ADDRESS = auto()
    LINK_SIZE = auto()


class Houses(_Columns):
    COUNT = auto()
    LAT = auto()
    LON = auto()
    POST = auto()
    NUMBERS = auto()
    POSTS = auto()


class Crossings(_Columns):
    COUNT = auto()
    OTHER = auto()
    LAT = auto()
    LON = auto()


def tail_key(tail: str) -> str:
    """How the keys of the words that go on with `tail` after their head begin."""
    return f"{TAIL_MARK}{tail[::-1]} "


def extent_metres(extent: int) -> float:
    """How far from its point a place may reach."""
    return 50 << min(extent, 20)
