"""Showing text that came from a file, a device or a user."""

from __future__ import annotations


def printable(text: str) -> str:
    """The text with each control character as its escape, so that no terminal acts on it."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
