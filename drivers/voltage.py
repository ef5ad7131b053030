"""A channel that a voltmeter or an ADC measures, and its conversion from volts."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from chromd.drivers.interface import Channel, Floats

# The micro sign and the Greek letter look alike, and people type both.
_PER_VOLT = {"V": 1.0, "mV": 1e3, "µV": 1e6, "μV": 1e6, "uV": 1e6}


class VoltageChannel(Channel):
    """Its value is volts × ``scale`` + ``offset``."""

    unit: str = Field(default="V", max_length=32)
    """V, mV and µV convert by themselves; any other unit needs ``scale``."""
    scale: float | None = None
    """Units per volt."""
    offset: float = 0.0
    """The value at 0 V, in ``unit``."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale is None and self.unit not in _PER_VOLT:
            raise ValueError(
                f"channel {self.name}: the unit {self.unit!r} is not V, mV or µV; "
                "give scale, in units per volt"
            )
        if self.scale == 0:
            raise ValueError(f"channel {self.name}: scale is 0; give the units per volt")
        return self

    @property
    def per_volt(self) -> float:
        return _PER_VOLT[self.unit] if self.scale is None else self.scale

    def convert(self, volts: Floats) -> Floats:
        """Volts in this channel's unit."""
        return volts * self.per_volt + self.offset

    def described(self, low_v: float, high_v: float) -> Channel:
        """The plain channel; its ``limits``, unless given, are those of the input's range."""
        low, high = sorted(volts * self.per_volt + self.offset for volts in (low_v, high_v))
        limits = self.limits or (low, high)
        return Channel(name=self.name, unit=self.unit, limits=limits, auxiliary=self.auxiliary)
