"""The daemon's handle on its worker process."""

from __future__ import annotations

import asyncio
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path
from typing import Any

LONGEST_JOB_S = 1800.0
LONGEST_START_S = 120.0
LARGEST_ANSWER_BYTES = 2**28


class WorkerDiedError(Exception):
    """The worker crashed, hung or was killed. Another attempt may do better."""


class NoWorkerError(Exception):
    """The worker cannot be started, whatever the job."""


class WorkerProcess:
    """Started on first use, and again after ``stop``."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._process: Process | None = None

    async def ask(self, run_id: str) -> dict[str, Any]:
        """Return the worker's answer for a run."""
        process = self._process or await self._start()
        assert process.stdin
        assert process.stdout
        try:
            async with asyncio.timeout(LONGEST_JOB_S):
                process.stdin.write(f"{run_id}\n".encode())
                line = await process.stdout.readline()
            if line.endswith(b"\n"):
                return dict(json.loads(line))
            cause = f"the worker ended with status {await process.wait()}"
        except TimeoutError:
            cause = f"the worker took more than {LONGEST_JOB_S:.0f} s"
        except (OSError, ValueError) as error:
            cause = f"the worker failed: {error}"
        await self.stop()
        raise WorkerDiedError(cause)

    async def stop(self) -> None:
        """End the process, which gives its memory back."""
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _start(self) -> Process:
        try:
            # -P keeps the working directory, which may be anyone's, off the module path.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "chromd.daemon.postrun.worker", self._data_dir),
                stdin=PIPE,
                stdout=PIPE,
                limit=LARGEST_ANSWER_BYTES,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            )
            assert self._process.stdout
            async with asyncio.timeout(LONGEST_START_S):
                if await self._process.stdout.readline():
                    return self._process
            cause = "it ended at once"
        except OSError as error:
            cause = str(error) or "it hangs"
        await self.stop()
        raise NoWorkerError(f"runs wait to be processed, since no worker starts: {cause}")
