"""Markdown tables, and their places in the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"


def table(header, rows):
    rule = "|---|" + "--:|" * (len(header) - 1)
    return "\n".join([f"| {' | '.join(header)} |", rule, *(f"| {' | '.join(row)} |" for row in rows)])


def put(section, text, path=PAGE):
    """Replace a marked part of a page, or add one."""
    page, marked = path.read_text(), f"<!-- {section} -->\n{text}\n<!-- end -->"
    found = re.search(rf"<!-- {re.escape(section)} -->.*?<!-- end -->", page, re.S)
    path.write_text(page.replace(found[0], marked) if found else f"{page}\n## {section}\n\n{marked}\n")
