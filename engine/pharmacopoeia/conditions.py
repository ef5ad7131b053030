"""A monograph's chromatographic conditions and a laboratory's change to them."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from chromd.engine.settings import Settings

Technique = Literal["isocratic", "gradient", "gc", "sfc", "tlc"]
Size = Annotated[float, Field(ge=1e-6, le=1e9)]
Percent = Annotated[float, Field(ge=0, le=100)]
Celsius = Annotated[float, Field(ge=-273, le=1000)]
Volume = Annotated[float, Field(ge=0, le=1e6)]
Gradient = tuple[tuple[Annotated[float, Field(ge=0, le=1e6)], Percent], ...]

COLUMN_KEYS = "length_mm", "diameter_mm", "particle_um"
_COLUMN = {*COLUMN_KEYS, "stationary_phase", "flow_ml_min", "temperature_c", "injection_ul"}
_LIQUID = {*_COLUMN, "particles", "plates", "ph", "buffer_mm", "wavelength_nm"}
_KEYS: dict[Technique, set[str]] = {
    "isocratic": {*_LIQUID, "composition"},
    "gradient": {*_LIQUID, "gradient", "dwell_volume_ml", "main_peak_min"},
    "gc": {*_COLUMN, "film_um", "split_ratio", "inlet_c", "transfer_line_c"},
    "sfc": {*_COLUMN, "film_um", "composition", "wavelength_nm"},
    "tlc": {"stationary_phase", "particle_um", "composition", "ph", "buffer_mm", "injection_ul"},
}


class Conditions(Settings):
    """The ``[original]`` or the ``[adjusted]`` table."""

    stationary_phase: str | None = Field(default=None, max_length=256)
    particles: Literal["totally_porous", "superficially_porous"] = "totally_porous"
    length_mm: Size | None = None
    diameter_mm: Size | None = None
    particle_um: Size | None = None
    film_um: Size | None = None
    plates: Size | None = None
    flow_ml_min: Size | None = None
    temperature_c: Celsius | None = None
    inlet_c: Celsius | None = None
    transfer_line_c: Celsius | None = None
    composition: dict[str, Percent] | None = Field(default=None, max_length=16)
    ph: float | None = Field(default=None, ge=0, le=14)
    buffer_mm: Size | None = None
    wavelength_nm: Size | None = None
    injection_ul: Size | None = None
    split_ratio: Size | None = None
    gradient: Gradient | None = Field(default=None, min_length=2, max_length=200)
    """Rows of minutes and percent of the stronger eluent."""
    dwell_volume_ml: Volume | None = None
    main_peak_min: Size | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.composition is not None and abs(sum(self.composition.values()) - 100) > 0.11:
            raise ValueError("the percentages of composition must add up to 100")
        times = [time for time, _ in self.gradient or ()]
        if times and (times[0] != 0 or any(b < a for a, b in pairwise(times))):
            raise ValueError("the times of gradient must start at 0 and never fall")
        return self


class Change(Settings):
    """What ``adjusted`` leaves out stays, or is scaled to the new column."""

    technique: Technique
    non_ionic: bool = False
    """On thin layers, whether the substance tested cannot be ionised."""
    original: Conditions
    adjusted: Conditions

    @model_validator(mode="after")
    def _check(self) -> Self:
        old, new = self.original.model_fields_set, self.adjusted.model_fields_set
        if foreign := sorted((old | new) - _KEYS[self.technique]):
            raise ValueError(f"{', '.join(foreign)}: no rule for {self.technique}; leave it out")
        if self.non_ionic and self.technique != "tlc":
            raise ValueError("non_ionic counts only for tlc; leave it out")
        needed = new - {"particles"} - ({"particle_um"} if self.technique == "tlc" else set())
        if self.technique in ("isocratic", "gradient"):
            if new & set(COLUMN_KEYS):
                needed |= set(COLUMN_KEYS)
            if "dwell_volume_ml" in new:
                needed |= {"flow_ml_min", "gradient"}
        if self.technique == "sfc" and len(old & {"particle_um", "film_um"}) != 1:
            raise ValueError("original: give particle_um if packed, or film_um if a capillary")
        if missing := sorted(needed - old):
            raise ValueError(f"original: add {', '.join(missing)}, to compare the change with")
        return self

    @property
    def proposed(self) -> Conditions:
        """The original conditions with the adjusted ones in their place."""
        given = self.adjusted.model_fields_set
        return self.original.model_copy(update={k: getattr(self.adjusted, k) for k in given})
