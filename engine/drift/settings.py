"""The ``[drift]`` section of a method."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from chromd.engine.settings import RelativePath, Settings

DriftMode = Literal["adaptive", "patent1", "patent2", "blank", "off"]


class DriftSettings(Settings):
    """How drift is corrected."""

    mode: DriftMode = "adaptive"
    block_size: int = Field(default=10, ge=3, le=1000)
    """For the patent modes: the points that are judged together as baseline or peak."""
    threshold: float | None = Field(default=None, gt=0)
    """For the patent modes: how far the step from one point to the next may stray from the drift
    and still be baseline, in signal units. Without it, it is set from the opening noise."""
    bunching: int = Field(default=1, ge=1, le=1000)
    """For the patent modes: the samples that are averaged into one point."""
    blank_run: str | None = Field(default=None, min_length=1)
    """For ``blank``: the id of a stored run."""
    blank_file: RelativePath | None = None
    """For ``blank``: a file, relative to the method."""

    @model_validator(mode="after")
    def _one_blank(self) -> Self:
        if self.blank_run and self.blank_file:
            raise ValueError("blank_run and blank_file are both set; remove one")
        return self
