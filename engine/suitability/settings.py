"""The ``[suitability]`` section of a method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from chromd.engine.settings import RelativePath, Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.method import Method

MOST_NOISE_RANGES = 100


class NoiseSpan(Settings):
    """A stretch of baseline in which noise is measured."""

    start_min: float
    end_min: float
    signal: str | None = None
    """Without it, the range is for every signal."""

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.end_min <= self.start_min:
            raise ValueError("end_min should be later than start_min")
        return self


class SuitabilitySettings(Settings):
    """With this section, even an empty one, every peak gets all its figures."""

    noise_ranges: tuple[NoiseSpan, ...] = Field(default=(), max_length=MOST_NOISE_RANGES)
    """A signal that has none gets its ranges from the stretches between its peaks."""
    blank_run: str | None = Field(default=None, min_length=1)
    """The id of the stored run in which the noise for the EP's signal to noise is measured."""
    blank_file: RelativePath | None = None
    """The same from a file, relative to the method."""
    blank_widths: float = Field(default=20, ge=5, le=100)
    """The length of the blank's range, in widths at half height."""

    void_time_min: float | None = Field(default=None, ge=1e-6, le=1e6)
    """The hold-up time. Without it or ``void_compound``, it comes from the column and flow."""
    void_compound: str | None = None
    """An unretained compound, whose retention time in each run is the void time."""
    column_length_mm: float | None = Field(default=None, ge=0.1, le=1e7)
    column_diameter_mm: float | None = Field(default=None, ge=1e-3, le=1e4)
    """The inner diameter."""
    particle_size_um: float | None = Field(default=None, ge=0.01, le=1e4)
    porosity: float = Field(default=0.68, ge=0.01, le=1)
    """The share of the column's volume that the mobile phase fills; 1 for an open tube."""
    flow_ml_min: float | None = Field(default=None, ge=1e-9, le=1e6)
    plates: Literal["ep", "usp", "5_sigma", "statistical", "foley_dorsey"] = "ep"
    """The plate count behind plates per metre and plate height."""

    reference_compound: str | None = None
    """What relative retention is relative to."""
    resolution_references: dict[str, str] = Field(default_factory=dict, max_length=1000)
    """For a compound, another from which its resolution is measured too, on whatever signal."""

    signal_to_noise: Literal["usp", "ep", "6_sigma"] = "usp"
    """The definition behind the detection and quantitation limits."""
    detection_ratio: float = Field(default=3, gt=0, le=1e6)
    quantitation_ratio: float = Field(default=10, gt=0, le=1e6)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for one, other in ("blank_run", "blank_file"), ("void_time_min", "void_compound"):
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"{one} and {other} are both set; remove one")
        return self

    @property
    def column_void_time_min(self) -> float | None:
        """The void time that the column's size and the flow give."""
        if not (self.column_length_mm and self.column_diameter_mm and self.flow_ml_min):
            return None
        volume_ul = math.pi / 4 * self.column_diameter_mm**2 * self.column_length_mm
        return self.porosity * volume_ul / 1000 / self.flow_ml_min


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    settings = method.suitability
    if settings is None:
        return
    known = [compound.name for compound in method.compounds]
    named = [
        ("void_compound", settings.void_compound),
        ("reference_compound", settings.reference_compound),
    ]
    for compound, other in settings.resolution_references.items():
        named += [("resolution_references", compound), ("resolution_references", other)]
        if compound == other:
            yield f"suitability.resolution_references: {compound!r} is paired with itself"
    for key, name in named:
        if name is not None and name not in known:
            yield f"suitability.{key}: no compound is named {name!r}; {suggest(name, known)}"
