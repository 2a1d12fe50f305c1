"""The words of one language, from its file in `languages`, and distances in the units asked for."""

import re
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from mapdisc_formats.errors import InputError

UNITS = ("metric", "imperial")

_FOLDER = Path(__file__).with_name("languages")
_METRES_PER_FOOT, _FEET_PER_MILE = 0.3048, 5280


@cache
def languages() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


def checked_language(language: str) -> str:
    """A tag such as "pt-BR" gets the file of its language, unless it has one of its own."""
    tag = language.lower().replace("_", "-") if isinstance(language, str) else ""
    for code in (tag, tag.partition("-")[0]):
        if code in languages():
            return code
    raise InputError(f"unknown language {language!r:.60}; choose from {', '.join(languages())}")


def checked_units(units: str) -> str:
    if not isinstance(units, str) or units not in UNITS:
        raise InputError(f"unknown units {units!r:.60}; choose from {', '.join(UNITS)}")
    return units


class Phrases:
    def __init__(self, language: str, units: str) -> None:
        self._words = tomllib.loads((_FOLDER / f"{language}.toml").read_text(encoding="utf-8"))
        self._is_metric = units == "metric"
        self._patterns: dict[tuple[object, ...], Callable[..., str]] = {}

    def say(self, key: str, **slots: str) -> str:
        return self._pattern(key, {name: f"{{{name}}}" for name, text in slots.items() if text}).format(**slots)

    def direct(self, key: str, modifier: str, number: int, road: str, same: str, towards: str, exit_ref: str) -> str:
        """As `say`, for the many sentences that direct a driver onto a road. Each form is made ready once."""
        form = key, modifier, number, not road, not same, not towards, not exit_ref
        if (pattern := self._patterns.get(form)) is None:
            texts = {"road": road, "same": same, "towards": towards, "exit": exit_ref}
            slots = {name: f"{{{place}}}" for place, (name, text) in enumerate(texts.items()) if text}
            side = modifier.split()[-1]
            slots |= {"side": self._words["side"].get(side, ""), "on_side": self.on_side(side)}
            slots |= {"turn": self._words["turn"][modifier], "nth": self.ordinal(number)}
            pattern = self._patterns[form] = self._pattern(key, slots).format
        return pattern(road, same, towards, exit_ref)

    def _pattern(self, key: str, slots: dict[str, str]) -> str:
        return "".join(
            text.format_map(slots) for text, needs in _parts(self._words["sentences"][key]) if needs <= slots.keys()
        )

    def on_side(self, side: str | None) -> str:
        return str(self._words["on_side"].get(side, ""))

    def compass(self, bearing: float) -> str:
        return str(self._words["compass"][round(bearing / 45) % 8])

    def weekday(self, number: int) -> str:
        return str(self._words["weekdays"][number])

    def ordinal(self, number: int) -> str:
        return next(f"{number}{ending}" for ends, ending in self._words["ordinals"] if re.fullmatch(ends, str(number)))

    def distance(self, metres: float) -> str:
        feet = metres / _METRES_PER_FOOT
        if self._is_metric:
            words = f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"
        else:
            words = f"{feet:.0f} ft" if feet < 999.5 else f"{feet / _FEET_PER_MILE:,.1f} mi"
        return words.translate({ord("."): self._words["decimal_mark"], ord(","): self._words["thousands_mark"]})


@cache
def _parts(sentence: str) -> list[tuple[str, set[str]]]:
    """Its text between the brackets and in them, each with the slots without which it is left out."""
    parts = re.split(r"\[(.*?)]", sentence)
    return [(text, set(re.findall(r"{(\w+)}", text)) if index % 2 else set()) for index, text in enumerate(parts)]


@cache
def phrases_of(language: str = "en", units: str = "metric") -> Phrases:
    """For a checked language and checked units."""
    return Phrases(language, units)
