"""A method's limits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class Limit(Settings):
    """One ``[[limits]]`` table."""

    value: str


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    yield from ()
