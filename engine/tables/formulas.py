"""Keeping text from being run as a formula when a spreadsheet opens the file."""

from __future__ import annotations

import re

# Text that already begins with the guard gets another, so that every text reads back.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")


def guard(text: str) -> str:
    """Put an apostrophe, the spreadsheets' mark for text, before what could be a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    """Undo :func:`guard`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
