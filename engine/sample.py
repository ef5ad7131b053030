"""What is injected."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from chromd.engine.settings import Settings

SampleType = Literal["sample", "standard", "qc", "blank"]
Text = Annotated[str, Field(max_length=256)]


class Sample(Settings):
    """One vial's contents, as the analyst describes them."""

    name: Text = ""
    type: SampleType = "sample"
    vial: Text | None = None
    volume_ul: PositiveFloat | None = None
    """What is injected, where it differs from the method's."""
    level: int | None = Field(default=None, ge=1)
    """A standard's or QC's calibration level, from 1."""
    amount: PositiveFloat | None = None
    """How much was weighed in, for results in percent."""
    multipliers: tuple[PositiveFloat, ...] = Field(default=(), max_length=16)
    divisors: tuple[PositiveFloat, ...] = Field(default=(), max_length=16)
    dilution: PositiveFloat = 1.0
    istd_amount: PositiveFloat | None = None
    """The amount of internal standard in the sample."""
    lims_id: Text | None = None
    custom: dict[Text, float | Text] = Field(default_factory=dict, max_length=64)


class SequenceLine(Settings):
    """A row of a sequence table."""

    line: int = Field(default=1, ge=1)
    """Where it stands in its file, for messages."""
    sample: Sample
    replicates: int = Field(default=1, ge=1, le=1000)
    method: str | None = Field(default=None, max_length=1024)
    """A path from the table's folder. Without one, the instrument's own method."""
    file: str | None = Field(default=None, max_length=1024)
    """In a table of runs that were recorded elsewhere, the run's file."""
