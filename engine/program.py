"""The sections of a method that control the instrument. Devices are named as in the config."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from chromd.engine.settings import Settings


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value.upper() if isinstance(value, str) else value


Position = Annotated[str, BeforeValidator(_as_name), Field(min_length=1, max_length=16)]
Flow = Annotated[float, Field(ge=0)]
OutputLevel = Literal["high", "low"]


class Setpoints(Settings):
    """What one device is set to before a run."""

    flow_ml_min: Flow | None = None
    """0 stops the pump."""
    min_pressure_bar: float | None = Field(default=None, ge=0)
    max_pressure_bar: float | None = Field(default=None, gt=0)
    position: Position | None = None
    volume_ul: float | None = Field(default=None, gt=0)
    outputs: dict[int, OutputLevel] | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if (self.min_pressure_bar or 0) >= (self.max_pressure_bar or float("inf")):
            raise ValueError("min_pressure_bar must be below max_pressure_bar")
        return self


class TimetableEntry(Settings):
    """One action during a run."""

    time_min: float = Field(ge=0)
    device: str
    flow_ml_min: Flow | None = None
    ramp: bool = False
    """Reach the flow in a straight line from the pump's entry before, or its setpoint."""
    position: Position | None = None
    outputs: dict[int, OutputLevel] | None = None
    auto_zero: bool = False
    """Shift the live corrected signal to zero. The raw signal is never changed."""

    @model_validator(mode="after")
    def _check_action(self) -> Self:
        actions = self.flow_ml_min is not None, self.position, self.outputs, self.auto_zero
        if sum(map(bool, actions)) != 1:
            raise ValueError("needs exactly one of flow_ml_min, position, outputs and auto_zero")
        if self.ramp and self.flow_ml_min is None:
            raise ValueError("only a flow can ramp")
        return self


class ReadyConditions(Settings):
    """What must hold before a run starts."""

    equilibration_min: float = Field(default=0, ge=0)
    """Since the setpoints were last set."""
    pressure_bar: tuple[float, float] | None = None
    """The window for every pump that runs and has a sensor."""
    max_noise: float | None = Field(default=None, gt=0)
    """Standard deviation of the baseline, in the signal's unit."""
    max_drift_per_h: float | None = Field(default=None, gt=0)
    channel: str | None = None
    """Whose noise and drift count. Default: every detector channel's."""
    timeout_min: float = Field(default=60, gt=0)
    """How long to wait, after the equilibration, before giving the injection up."""

    @property
    def are_set(self) -> bool:
        """Whether there is any condition."""
        conditions = self.equilibration_min, self.pressure_bar, self.max_noise, self.max_drift_per_h
        return any(conditions)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.pressure_bar and self.pressure_bar[0] >= self.pressure_bar[1]:
            raise ValueError("pressure_bar is [lowest, highest]")
        return self
