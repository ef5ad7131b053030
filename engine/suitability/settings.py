"""The ``[suitability]`` section of a method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class SuitabilitySettings(Settings):
    """With this section, even an empty one, every peak gets all its figures."""

    blank_run: str | None = None
    """The id of the stored run in which the noise for the EP's signal to noise is measured."""


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    yield from ()
