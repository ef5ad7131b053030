"""The ``[electrophoresis]`` section of a method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class ElectrophoresisSettings(Settings):
    """The capillary, the voltage and the calibration against migration."""


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    yield from ()
