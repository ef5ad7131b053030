"""What simulated pumps, valves and autosamplers share: moving parts, and faults of the line."""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from chromd.simulators.device import Device, Link

_REMEMBERED_COMMANDS = 10_000
# The time constant of the pressure, which the liquid's compressibility gives it.
_PRESSURE_LAG_S = 0.2
_LOW_PRESSURE_GRACE_S = 30.0

Trip = Literal["high", "low", "stall", "leak"]


@dataclass(frozen=True)
class _Mishap:
    kind: Literal["unheard", "lost", "garbled", "late"]
    prefix: bytes
    delay_s: float = 0.0


class Mechanism(Device):
    """A device that answers commands and goes on moving between them.

    Each fault of the line strikes once, at the next command that begins with ``prefix``.

    Attributes:
        speed: Mechanical times are divided by this.
        listeners: Called, without arguments, when what reaches the column changes.
        commands: The latest commands received, without terminators.
        silent: A fault: hear nothing and say nothing.
    """

    def __init__(self, speed: float = 1.0) -> None:
        if not 0 < speed < math.inf:
            raise ValueError(f"speed must be above 0, not {speed}")
        super().__init__()
        self.speed = speed
        self.listeners: list[Callable[[], object]] = []
        self.commands: deque[bytes] = deque(maxlen=_REMEMBERED_COMMANDS)
        self.silent = False
        self._mishaps: list[_Mishap] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._plan = 0
        self._timer: asyncio.TimerHandle | None = None

    def lose_command(self, prefix: bytes = b"") -> None:
        """A fault: neither obey nor answer."""
        self._mishaps.append(_Mishap("unheard", prefix))

    def lose_reply(self, prefix: bytes = b"") -> None:
        """A fault: obey, but do not answer."""
        self._mishaps.append(_Mishap("lost", prefix))

    def garble_reply(self, prefix: bytes = b"") -> None:
        """A fault: obey, and answer with noise in all but the last byte."""
        self._mishaps.append(_Mishap("garbled", prefix))

    def delay_reply(self, delay_s: float, prefix: bytes = b"") -> None:
        """A fault: obey at once, and answer late."""
        self._mishaps.append(_Mishap("late", prefix, delay_s))

    @abstractmethod
    async def _answer(self, command: bytes) -> bytes:
        """Obey a command, and give the whole reply, which may be empty."""

    async def talk(self, link: Link) -> None:
        async for command in link.commands():
            await self._handle(command, link)

    async def _handle(self, command: bytes, link: Link) -> None:
        self._loop = asyncio.get_running_loop()
        mishap = next((m for m in self._mishaps if command.startswith(m.prefix)), None)
        if mishap:
            self._mishaps.remove(mishap)
        if self.silent:
            return
        self.commands.append(command)
        kind = mishap.kind if mishap else None
        reply = b"" if kind == "unheard" else await self._answer(command)
        if kind == "garbled":
            reply = bytes(byte ^ 0x95 for byte in reply[:-1]) + reply[-1:]
        if mishap:
            await asyncio.sleep(mishap.delay_s)
        if reply and kind != "lost":
            await link.write(reply)

    def _cancel_step(self) -> None:
        self._plan += 1

    def _after(self, mechanical_s: float, step: Callable[[], None]) -> None:
        """Plan the next step, in place of any other. Other threads may call this."""
        self._plan += 1
        plan = self._plan

        def take() -> None:
            if plan == self._plan:
                step()

        def arm(loop: asyncio.AbstractEventLoop) -> None:
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_later(mechanical_s / self.speed, take)

        if self._loop is None or self._loop.is_closed():
            self._loop = None
            with contextlib.suppress(RuntimeError):
                self._loop = asyncio.get_running_loop()
        if self._loop:
            self._loop.call_soon_threadsafe(arm, self._loop)

    def _tell_listeners(self) -> None:
        for listener in tuple(self.listeners):
            listener()


class Pump(Mechanism):
    """A pump on a column. It stops by itself outside its limits, also with no client."""

    def __init__(self, speed: float, max_pressure_bar: float) -> None:
        super().__init__(speed)
        self._running = False
        self._flow_ml_min = 0.0
        self._resistance = 100.0
        self._min_bar, self._max_bar = 0.0, max_pressure_bar
        self._told_ml_min = 0.0
        self._from_bar, self._to_bar, self._since = 0.0, 0.0, time.monotonic()
        self._low_since: float | None = None

    @property
    def running(self) -> bool:
        return self._running

    @running.setter
    def running(self, running: bool) -> None:
        self._running = running
        self._changed()

    @property
    def flow_ml_min(self) -> float:
        """The setpoint."""
        return self._flow_ml_min

    @flow_ml_min.setter
    def flow_ml_min(self, flow_ml_min: float) -> None:
        self._flow_ml_min = flow_ml_min
        self._changed()

    @property
    def resistance_bar_min_per_ml(self) -> float:
        """Of the column. Raise it to block the flow path, and lower it to open a fitting."""
        return self._resistance

    @resistance_bar_min_per_ml.setter
    def resistance_bar_min_per_ml(self, resistance: float) -> None:
        self._resistance = resistance
        self._changed()

    @property
    def max_pressure_bar(self) -> float:
        """The pump's own upper limit."""
        return self._max_bar

    @max_pressure_bar.setter
    def max_pressure_bar(self, limit_bar: float) -> None:
        self._max_bar = limit_bar
        self._changed()

    @property
    def min_pressure_bar(self) -> float:
        """The pump's own lower limit."""
        return self._min_bar

    @min_pressure_bar.setter
    def min_pressure_bar(self, limit_bar: float) -> None:
        self._min_bar = limit_bar
        self._changed()

    @property
    def delivered_ml_min(self) -> float:
        return self._flow_ml_min if self._running else 0.0

    @property
    def pressure_bar(self) -> float:
        lags = (time.monotonic() - self._since) * self.speed / _PRESSURE_LAG_S
        if lags > 10:
            return self._to_bar
        return self._to_bar + (self._from_bar - self._to_bar) * math.exp(-lags)

    def stall(self) -> None:
        """A fault: the motor stalls."""
        self._trip("stall")

    @abstractmethod
    def _record(self, trip: Trip) -> None:
        """Remember why the pump has stopped."""

    def _has_sensor(self) -> bool:
        return True

    def _trip(self, trip: Trip) -> None:
        self._record(trip)
        self.running = False

    def _changed(self) -> None:
        self._from_bar, self._since = self.pressure_bar, time.monotonic()
        self._to_bar = self.delivered_ml_min * self._resistance
        self._watch_limits()
        if self.delivered_ml_min != self._told_ml_min:
            self._told_ml_min = self.delivered_ml_min
            self._tell_listeners()

    def _watch_limits(self) -> None:
        self._cancel_step()
        watching = self._running and self._has_sensor()
        if watching and self._to_bar < self._min_bar:
            self._low_since = self._low_since or self._since
            spent_s = (self._since - self._low_since) * self.speed
            self._after(_LOW_PRESSURE_GRACE_S - spent_s, lambda: self._trip("low"))
            return
        self._low_since = None
        if watching and self._to_bar > self._max_bar:
            ratio = (self._to_bar - self._from_bar) / (self._to_bar - self._max_bar)
            self._after(_PRESSURE_LAG_S * math.log(max(ratio, 1.0)), lambda: self._trip("high"))


class Valve(Mechanism):
    """A rotor.

    Attributes:
        position: The last one reached.
        moves: Each position that was reached, in order.
        jammed: A fault: the rotor stays where it is.
        moving: It is on its way.
    """

    def __init__(self, speed: float, position: str) -> None:
        super().__init__(speed)
        self.position = position
        self.moves: list[str] = []
        self.jammed = False
        self.moving = False
        self._stalled = False

    def _turn(self, target: str, mechanical_s: float, then: Callable[[], None] | None) -> None:
        def arrive() -> None:
            self.moving, self._stalled = False, self.jammed
            if not self.jammed and target != self.position:
                self.position = target
                self.moves.append(target)
                self._tell_listeners()
            if then:
                then()

        self.moving, self._stalled = True, False
        self._after(mechanical_s, arrive)

    async def _standstill(self) -> None:
        while self.moving:  # noqa: ASYNC110 (an Event would tie the valve to one event loop)
            await asyncio.sleep(0.002)
