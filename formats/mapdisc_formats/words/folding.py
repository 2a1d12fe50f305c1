"""From a text to its words, without case, accents or punctuation."""

import re
import tomllib
import unicodedata
from importlib.resources import files

LONGEST_WORD = 48  # characters; the rest is cut off

LANGUAGES = tomllib.loads(files(__package__).joinpath("languages.toml").read_text("utf-8"))
_LETTERS = LANGUAGES.pop("letters")
_SPELLED = str.maketrans(_LETTERS["spelled"])
_PAIRS = _LETTERS["latin"].split()
_LATIN = {ord(letter): latin.strip("-") for letter, latin in zip(_PAIRS[::2], _PAIRS[1::2], strict=True)}
_WORD = re.compile(rf"([0-9]+[^ 0-9]*|[^ 0-9]{{1,{LONGEST_WORD}}})[^ 0-9]*")
_OTHER_SCRIPT = re.compile("[\u0370-\u1dff\u3005-\U0010ffff]")
_KATAKANA_TO_HIRAGANA = 0x60


class _Folded(dict[int, str]):
    """A table for `str.translate` that fills as it is used."""

    def __missing__(self, code: int) -> str:
        letter = chr(code)
        parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", letter).casefold())
        folded = _LETTERS["plain"][letter] if letter in _LETTERS["plain"] else "".join(map(_plain, parts))
        if len(self) < 4096:
            self[code] = folded
        return folded


def _plain(letter: str) -> str:
    if letter in _LETTERS["plain"] or unicodedata.combining(letter):
        return str(_LETTERS["plain"].get(letter, ""))
    if letter.isdecimal():
        return str(unicodedata.decimal(letter))
    if unicodedata.category(letter)[0] not in "LM" or "\u02b0" <= letter <= "\u02ff":
        return " "
    if "\u30a1" <= letter <= "\u30f6":
        letter = chr(ord(letter) - _KATAKANA_TO_HIRAGANA)
    return f" {letter} " if is_sign(letter) else letter


_FOLDED = _Folded()


def is_sign(word: str) -> bool:
    """Chinese and Japanese have no spaces, so each of their characters is a word."""
    return "\u3005" <= word <= "\u9fff" or word >= "\U00020000"


def words(text: str) -> list[str]:
    """Digits start a new word, and keep the letters after them: "A2" is "a" and "2", and "12B" is "12b"."""
    if text.isascii() and len(text) <= LONGEST_WORD and text.replace(" ", "").isalpha():
        return text.lower().split()
    return [word[:LONGEST_WORD] for word in _WORD.findall(text.translate(_FOLDED))]


def spellings(name: str) -> list[list[str]]:
    """A name's words; and once more if it is also written otherwise, as Muenchen or St Marys."""
    lower = name.lower()
    spelled = lower if lower.isascii() and "'" not in lower else lower.translate(_SPELLED)
    return [words(name)] if spelled == lower else [words(name), words(spelled)]


def has_other_script(name: str) -> bool:
    """Other than Latin."""
    return not name.isascii() and _OTHER_SCRIPT.search(name) is not None


def in_latin(word: str) -> str:
    """A Cyrillic or Greek word in loose Latin letters, and "" for any other."""
    latin = word.translate(_LATIN)
    return "" if latin == word else loose(latin)


def loose(word: str) -> str:
    """What is left of a word in Latin letters when the schemes of transliteration are not told apart."""
    for written, reduced in _LETTERS["loose"]:
        word = word.replace(written, reduced)
    return re.sub(r"(\D)\1+", r"\1", word)
