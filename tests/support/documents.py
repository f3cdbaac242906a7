"""Reads the tables of docs/format/, so that tests can compare code with them."""

import re
from functools import cache
from pathlib import Path

PAGES = Path(__file__).parents[2] / "docs" / "format"


@cache
def text():
    """All pages, one after another."""
    return "".join(page.read_text("utf-8") for page in sorted(PAGES.glob("*.md")))


def table(heading):
    """The cells, row by row and without backticks, of the table that starts with `heading`."""
    found = re.search(rf"^{re.escape(heading)}.*\n.*\n((\|.*\n)+)", text(), re.MULTILINE)
    assert found, f"no table starts with {heading}"
    rows = found[1].replace("`", "").splitlines()
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]
