"""The daemon's handle on one worker process."""

from __future__ import annotations

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from chromd.daemon.errors import RefusedError
from chromd.daemon.workers.frames import HEADER, frame

LONGEST_START_S = 120.0
LONGEST_CALL_S = 1800.0

T = TypeVar("T")


class WorkerDiedError(RefusedError):
    """The worker crashed, hung or was killed. Another attempt may do better."""


class NoWorkerError(RefusedError):
    """No worker can be started, whatever the job."""


class WorkerProcess:
    """Started on first use, and again after it has been stopped."""

    def __init__(self) -> None:
        self._process: Process | None = None

    async def call(self, function: Callable[[], T]) -> T:
        """Return what a picklable function returns in the worker, or raise what it raises."""
        try:
            answer = await self._exchange(function)
        except BaseException:
            # Also on cancellation: the next caller must not get this call's answer.
            await self.stop()
            raise
        if isinstance(answer, Exception):
            raise answer
        return cast(T, answer)

    async def stop(self) -> None:
        """End the process, which gives its memory back."""
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _exchange(self, function: Callable[[], Any]) -> Any:
        if self._process and self._process.returncode is not None:
            await self.stop()
        process = self._process or await self._start()
        assert process.stdin
        process.stdin.write(frame(function))
        try:
            return await _receive(process, LONGEST_CALL_S)
        except TimeoutError:
            raise WorkerDiedError(f"the worker took more than {LONGEST_CALL_S:.0f} s") from None
        except EOFError:
            raise WorkerDiedError(f"the worker ended with status {await process.wait()}") from None

    async def _start(self) -> Process:
        try:
            # -P keeps the working directory, which may be anyone's, off the module path.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "chromd.daemon.workers"),
                stdin=PIPE,
                stdout=PIPE,
                limit=2**20,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            )
            await _receive(self._process, LONGEST_START_S)
        except (OSError, EOFError) as error:
            cause = "it ended at once" if isinstance(error, EOFError) else str(error) or "it hangs"
            raise NoWorkerError(f"no worker process starts: {cause}") from None
        return self._process


async def _receive(process: Process, timeout_s: float) -> Any:
    assert process.stdout
    async with asyncio.timeout(timeout_s):
        (size,) = HEADER.unpack(await process.stdout.readexactly(HEADER.size))
        return pickle.loads(await process.stdout.readexactly(size))
