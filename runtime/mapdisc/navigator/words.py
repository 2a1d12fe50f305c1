"""What the navigator says and shows beside the steps, from the file of a language; English where there is none."""

import tomllib
from importlib.resources import files
from typing import Any

_FOOT, _MILE = 0.3048, 1609.344


class Words:
    def __init__(self, language: str, units: str) -> None:
        self.language, self.units = language, units
        english, own = _read("en"), _read(language)
        self.screen: dict[str, str] = english["screen"] | own.get("screen", {})
        self._voice: dict[str, str] = english["voice"] | own.get("voice", {})

    def say(self, key: str, **slots: str) -> str:
        return self._voice[key].format(**slots)

    def distance(self, metres: float) -> str:
        """As it is spoken: round, and with its unit written out."""
        if self.units == "imperial":
            quarters = round(4 * metres / _MILE)
            if metres < 1100 * _FOOT:
                return self.say("feet", number=str(_rounded(metres / _FOOT)))
            if quarters < 4:
                return self.say(("quarter_mile", "half_mile", "three_quarter_mile")[quarters - 1])
            return self._long(metres / _MILE, "one_mile", "miles")
        if metres < 950:
            return self.say("metres", number=str(_rounded(metres)))
        return self._long(metres / 1000, "one_kilometre", "kilometres")

    def _long(self, amount: float, one: str, many: str) -> str:
        amount = round(2 * amount) / 2 if amount < 3 else round(amount)
        return self.say(one) if amount == 1 else self.say(many, number=f"{amount:g}".replace(".", self.say("decimal")))


def _rounded(amount: float) -> int:
    step = 10 if amount < 100 else 50 if amount < 300 else 100
    return max(step * round(amount / step), step)


def _read(language: str) -> dict[str, Any]:
    file = files(__package__) / "languages" / f"{language}.toml"
    return tomllib.loads(file.read_text("utf-8")) if file.is_file() else {}
