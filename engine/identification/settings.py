"""The keys of a method that name peaks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class IdentificationSettings(Settings):
    """The ``[identification]`` section."""


class CompoundIdentity(Settings):
    """The keys of a compound that find its peak."""

    name: str = Field(min_length=1, max_length=128)
    signal: str | None = None
    """Default: the first."""
    rt_min: float
    window_min: float | None = Field(default=None, gt=0)
    is_istd: bool = False
    """Whether it is an internal standard."""


class Group(Settings):
    """Compounds, or all peaks in spans of time, that are reported as one."""

    name: str = Field(min_length=1, max_length=128)


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    yield from ()
