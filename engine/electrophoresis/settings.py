"""The ``[electrophoresis]`` section of a method."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from chromd.engine.electrophoresis.records import Quantity
from chromd.engine.settings import Settings, suggest

if TYPE_CHECKING:
    from chromd.engine.method import Method

# An apex before this is at the injection, and nothing can be divided by its time.
EARLIEST_MIN = 1e-6

Centimetres = Annotated[float, Field(ge=0.01, le=10_000)]
Minutes = Annotated[float, Field(ge=EARLIEST_MIN, le=1e6)]


class Marker(Settings):
    """A substance of known size or isoelectric point."""

    value: float = Field(gt=0, le=1e15)
    compound: str | None = None
    """Its time is that of this compound in each run."""
    time_min: Minutes | None = None
    """Its time in a standard that was run before."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.compound is None) == (self.time_min is None):
            raise ValueError("a marker needs either compound or time_min")
        return self


class MigrationCalibration(Settings):
    """The ``[electrophoresis.calibration]`` section."""

    quantity: Quantity
    markers: tuple[Marker, ...] = Field(min_length=2, max_length=200)
    signal: str | None = None
    """Default: the first."""
    reference: str | None = None
    """For molecular weight, the compound that times are relative to."""
    reference_time_min: Minutes | None = None
    """The reference's time in the standard that gave the markers' ``time_min``."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        relative = self.quantity == "molecular_weight"
        if relative != (self.reference is not None):
            raise ValueError("molecular_weight needs a reference, and no other quantity takes one")
        stated = relative and any(marker.time_min for marker in self.markers)
        if stated != (self.reference_time_min is not None):
            raise ValueError(
                "give reference_time_min when markers of molecular_weight have a time_min, "
                "and only then"
            )
        if len({(m.compound, m.time_min) for m in self.markers}) < len(self.markers):
            raise ValueError("two markers have the same compound or time; keep one")
        if len({marker.value for marker in self.markers}) < 2:
            raise ValueError("the markers need at least two different values")
        return self


class ElectrophoresisSettings(Settings):
    """The capillary, the voltage and the calibration against migration."""

    use_corrected_areas: bool = False
    """Whether calibration, amounts and area % rest on area over migration time."""
    total_length_cm: Centimetres | None = None
    effective_length_cm: Centimetres | None = None
    """From the inlet to the detector."""
    signal_lengths_cm: dict[str, Centimetres] = Field(default_factory=dict, max_length=100)
    """The effective length for signals that are detected elsewhere on the capillary."""
    voltage_kv: float | None = Field(default=None, ge=-1000, le=1000)
    """Negative with reversed polarity, when the inlet is the cathode."""
    ramp_min: float = Field(default=0, ge=0, le=1e4)
    """How long the voltage takes to rise from zero."""
    eof_marker: str | None = None
    """The neutral compound that moves with the electroosmotic flow."""
    mobility_reference: str | None = None
    """The compound that relative mobilities and the mobility correction refer to."""
    reference_mobility: float | None = Field(default=None, ge=-1, le=1)
    """Its effective mobility in cm2/(V s), for runs without the EOF marker."""
    mobility_correction: bool = False
    """Whether the reference's shift moves each compound's window, as a change of flow would."""
    calibration: MigrationCalibration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        capillary = self.total_length_cm, self.effective_length_cm, self.voltage_kv
        absolute = self.signal_lengths_cm or self.eof_marker or self.reference_mobility is not None
        if None in capillary and (absolute or capillary != (None, None, None)):
            raise ValueError("mobilities need total_length_cm, effective_length_cm and voltage_kv")
        if self.voltage_kv is not None and abs(self.voltage_kv) < 0.001:
            raise ValueError("voltage_kv must be at least 0.001 from zero")
        lengths = self.effective_length_cm or 0, *self.signal_lengths_cm.values()
        if max(lengths) > (self.total_length_cm or 0):
            raise ValueError("an effective length cannot be above total_length_cm")
        referred = self.mobility_correction or self.reference_mobility is not None
        if referred and self.mobility_reference is None:
            raise ValueError("mobility_correction and reference_mobility need a mobility_reference")
        return self


def problems_in(method: Method) -> Iterator[str]:
    """Where these keys do not fit the rest of the method, each with its place."""
    if (settings := method.electrophoresis) is None:
        return
    named = {"eof_marker": settings.eof_marker, "mobility_reference": settings.mobility_reference}
    if calibration := settings.calibration:
        named["calibration.reference"] = calibration.reference
        for number, marker in enumerate(calibration.markers, 1):
            named[f"calibration.markers[{number}].compound"] = marker.compound
    compounds = {compound.name: compound for compound in method.compounds}
    for key, name in named.items():
        if name is not None and name not in compounds:
            hint = suggest(name, list(compounds))
            yield f"electrophoresis.{key}: there is no compound {name!r}; {hint}"
    reference = compounds.get(settings.mobility_reference or "")
    if settings.mobility_correction and reference and (reference.rt_min or 0) < EARLIEST_MIN:
        yield "electrophoresis.mobility_reference: this compound needs an rt_min above 0"
