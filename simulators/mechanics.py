"""What simulated pumps, valves and autosamplers share: moving parts, and faults of the line."""

from __future__ import annotations

import asyncio
import contextlib
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from chromd.simulators.device import Device, Link

_REMEMBERED_COMMANDS = 10_000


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
