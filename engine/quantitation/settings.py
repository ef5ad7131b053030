"""The keys of a method that turn responses into amounts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class QuantitationSettings(Settings):
    """The ``[quantitation]`` section."""


class Quantified(Settings):
    """The keys of a compound or group that give its amount."""


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    yield from ()
