"""A method's custom calculations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from chromd.engine.sample import SampleType
from chromd.engine.settings import Settings

if TYPE_CHECKING:
    from chromd.engine.method import Method


class Calculation(Settings):
    """One ``[[calculations]]`` table."""

    name: str = Field(min_length=1, max_length=64)
    """Its key under ``custom`` in a result, and its name in other formulas."""
    formula: str
    per: Literal["run", "compound", "peak"] = "run"
    compounds: tuple[str, ...] | None = Field(default=None, min_length=1, max_length=1200)
    """Only for these compounds and groups, or their peaks. Default: all."""
    sample_types: tuple[SampleType, ...] | None = Field(default=None, min_length=1)
    """Default: all."""

    @field_validator("name")
    @classmethod
    def _usable_in_formulas(cls, name: str) -> str:
        if not (name.isidentifier() and name.replace("_", "a").isalnum()):
            raise ValueError("a name is made of letters, digits and '_', and starts with no digit")
        return name


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    if method.calculations:
        from chromd.engine.formulas.checking import problems_with_calculations

        yield from problems_with_calculations(method)
