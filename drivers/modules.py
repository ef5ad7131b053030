"""What the daemon expects of the devices that move something.

The daemon makes one call at a time, and lets each finish. A call that changes something returns
only once reading back has confirmed it, and never repeats a movement on a guess.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from chromd.drivers.interface import DeviceError, Driver, S


class CommandRefusedError(DeviceError):
    """The device understood and said no, or did not get there. The connection is sound."""


@dataclass(frozen=True)
class PumpReading:
    """A pump's state.

    Attributes:
        flow_ml_min: The setpoint as read back, also while the pump stands.
        pressure_bar: None without a sensor.
        running: None where the pump cannot say.
        faults: Each as people would say it: "over-pressure", "leak", "motor stall".
    """

    flow_ml_min: float
    pressure_bar: float | None
    running: bool | None
    faults: tuple[str, ...] = ()


class PumpDriver(Driver[S]):
    """Connecting neither starts nor stops the pump, and nor does closing."""

    @property
    def max_flow_ml_min(self) -> float | None:
        """The highest flow, once known."""
        return None

    @abstractmethod
    async def read(self) -> PumpReading:
        """Ask for the state."""

    @abstractmethod
    async def set_flow(self, flow_ml_min: float) -> None:
        """Set the flow to the nearest that the pump can do. This does not start it."""

    @abstractmethod
    async def set_pressure_limits(self, min_bar: float | None, max_bar: float | None) -> None:
        """Set the limits at which the pump stops by itself. None leaves one as it is."""

    @abstractmethod
    async def start(self) -> None:
        """Clear old faults and pump."""

    @abstractmethod
    async def stop(self) -> None:
        """Stop pumping."""


class ValveDriver(Driver[S]):
    """Positions are named as on the valve: "A" and "B", or "1", "2" and so on."""

    @property
    @abstractmethod
    def positions(self) -> tuple[str, ...] | None:
        """All of them, once known."""

    @abstractmethod
    async def read(self) -> str | None:
        """Ask for the position. None between two."""

    @abstractmethod
    async def move(self, position: str) -> None:
        """Go there, unless the valve is there already, and return on arrival."""


@dataclass(frozen=True)
class SamplerReading:
    """An autosampler's state. ``injected`` lasts from the injection until it is ready again."""

    phase: Literal["ready", "busy", "injected", "fault"]
    detail: str = ""


class AutosamplerDriver(Driver[S]):
    """The daemon begins an injection, and then reads often to see when it happens."""

    @property
    @abstractmethod
    def vials(self) -> tuple[str, ...]:
        """The names of all places in the tray. Known before ``connect``."""

    @abstractmethod
    async def read(self) -> SamplerReading:
        """Ask for the state."""

    @abstractmethod
    async def begin_injection(self, vial: str, volume_ul: float | None) -> None:
        """Return once the sampler has set off. With no volume, its settings give one.

        Raises:
            CommandRefusedError: It is certain that nothing was drawn or injected.
        """

    def check_volume(self, volume_ul: float) -> None:
        """Raise ``ValueError`` for a volume that it cannot inject exactly. Needs no connection."""

    @abstractmethod
    async def abort(self) -> None:
        """End what it is doing, clear a fault, and have it get ready."""


class DigitalOutputs(ABC):
    """A signal device that also has outputs. They are set while ``stream`` runs."""

    @property
    @abstractmethod
    def output_lines(self) -> tuple[int, ...]:
        """The lines that may be driven. Known before ``connect``."""

    @abstractmethod
    async def set_output(self, line: int, high: bool) -> None:
        """Drive a line."""
