"""Keeps text from a map or a user as text, in a terminal, a spreadsheet, XML, JSON and a picture."""

import re

# Control characters, line separators, the overrides and isolates that reorder a line, and what XML or UTF-8 cannot
# hold. Joiners and direction marks stay: Persian and Hebrew names need them.
_ACTIVE = "\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff"
_UNSAFE = f"[\x00-\x1f{_ACTIVE}]"
_UNSAFE_IN_CELL = f"[\x00-\x08\x0b-\x1f{_ACTIVE}]"
_FORMULA = r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|\t"
_NUMBER = r"\s*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*"


def _spelled(found: re.Match[str]) -> str:
    return ascii(found[0])[1:-1]


def plain(text: str) -> str:
    """One line that is safe to print: control characters are spelled out, as in `\\x1b`."""
    return text if text.isprintable() else re.sub(_UNSAFE, _spelled, text)


def xml_text(text: str) -> str:
    """For the content of an element or a quoted attribute, in XML or HTML."""
    return re.sub("[&<>\"']", lambda found: f"&#{ord(found[0])};", plain(text))


def chart_text(text: str) -> str:
    """For matplotlib, which reads what stands between dollar signs as a formula."""
    return plain(text).replace("$", r"\$")


def cell_text(text: str) -> str:
    """For a CSV cell. What a spreadsheet would take for a formula gets an apostrophe in front; a number does not."""
    if not text.isprintable():
        text = re.sub(_UNSAFE_IN_CELL, _spelled, text)
    is_formula = re.match(_FORMULA, text) and not (len(text) < 100 and re.fullmatch(_NUMBER, text))
    return f"'{text}" if is_formula else text


def json_text(value: object, indent: int | None = None) -> str:
    """JSON that keeps every letter readable, and is safe to print."""
    import json

    text = json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent)
    if text.isascii():
        return text.replace("\x7f", r"\u007f")
    return re.sub(f"[{_ACTIVE}]", lambda found: f"\\u{ord(found[0]):04x}", text)
