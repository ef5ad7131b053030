"""A scripted device: the bytes that a driver must send, and what it gets in return."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass

from chromd.drivers.testing.ports import POLL_S, Port, PtyPort, TcpPort

# How long the driver's last bytes may take to arrive once the block has ended.
_FINISH_S = 1.0
_LAST_WORDS_S = 0.02


@dataclass(frozen=True)
class Pause:
    """The device does nothing for this long."""

    seconds: float


@dataclass(frozen=True)
class HangUp:
    """The device drops the connection. Over TCP, the steps after it serve the next one."""


Step = tuple[bytes | None, bytes | None] | Pause | HangUp


@asynccontextmanager
async def transcript(steps: Iterable[Step], *, pty: bool = False) -> AsyncIterator[str]:
    """Play a device on a loopback port, or on a pty, and give its address.

    Args:
        steps: Mostly ``(request, reply)``, each with its terminator. A request of None makes the
            reply unprompted output; a reply of None leaves the request unanswered.

    Raises:
        AssertionError: The driver sent something else or something more, or left steps over.
    """
    with closing(PtyPort() if pty else TcpPort()) as port:
        player = _Player(port, list(steps))
        playing = asyncio.create_task(player.play())
        try:
            yield port.address
            await asyncio.wait([playing], timeout=_FINISH_S)
            await asyncio.sleep(_LAST_WORDS_S)
        except Exception as error:
            if player.mistake:
                raise AssertionError(player.mistake) from error
            if leftover := player.leftover():
                error.add_note(leftover)
            raise
        finally:
            playing.cancel()
            await asyncio.wait([playing])
        if not playing.cancelled():
            playing.result()
        if complaint := player.mistake or player.leftover():
            raise AssertionError(complaint)


class _Player:
    def __init__(self, port: Port, steps: list[Step]) -> None:
        self._port = port
        self._steps = steps
        self._done = 0
        self._heard = b""
        self.mistake: str | None = None

    async def play(self) -> None:
        for step in self._steps:
            if isinstance(step, Pause):
                await asyncio.sleep(step.seconds)
            elif isinstance(step, HangUp):
                await self._port.client()
                self._port.hang_up()
            else:
                request, reply = step
                if request and not await self._expect(request):
                    # The driver fails at once, where it would otherwise wait for a reply.
                    self._port.close()
                    return
                if reply:
                    await self._port.send(reply)
            self._done += 1

    def leftover(self) -> str | None:
        self._heard += self._port.take()
        if self._done < len(self._steps):
            begun = f"; the driver sent only {self._heard!r}" if self._heard else ""
            return f"{self._place()} was never played: {self._steps[self._done]!r:.200}{begun}"
        if self._heard:
            return f"after the transcript's last step, the driver sent {self._heard!r}"
        return None

    async def _expect(self, request: bytes) -> bool:
        while not self._heard.startswith(request):
            if not request.startswith(self._heard):
                self.mistake = f"{self._place()} expects {request!r}, but got {self._heard!r}"
                return False
            if not (data := self._port.take()):
                await asyncio.sleep(POLL_S)
            self._heard += data
        self._heard = self._heard.removeprefix(request)
        return True

    def _place(self) -> str:
        return f"step {self._done + 1} of {len(self._steps)} in the transcript"
