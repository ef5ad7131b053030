"""What the process holds, before and after."""

from __future__ import annotations

import asyncio
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from chromd.drivers.testing.connecting import require

# A simulator in the same process takes a moment to notice that its client has left.
SETTLE_S = 10.0
_POLL_S = 0.01
_MOST_SHOWN = 5


@asynccontextmanager
async def no_leaks(what: str) -> AsyncIterator[None]:
    """Fail if the block leaves more descriptors, threads or tasks than it found."""
    before = _held()
    yield
    deadline = time.monotonic() + SETTLE_S
    while leaks := _leaks(before, _held()):
        require(time.monotonic() < deadline, f"{what} left behind {leaks}")
        await asyncio.sleep(_POLL_S)


def _held() -> dict[str, set[str]]:
    descriptors = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            descriptors.add(f"{link.name} ({link.readlink()})")
    return {
        "descriptors": descriptors,
        # The event loop's own pool is bounded, and keeps its threads.
        "threads": {
            f"{thread.name} ({thread.ident})"
            for thread in threading.enumerate()
            if not thread.name.startswith("asyncio_")
        },
        "tasks": {
            f"{task.get_name()} ({getattr(task.get_coro(), '__qualname__', '')})"
            for task in asyncio.all_tasks()
        },
    }


def _leaks(before: dict[str, set[str]], after: dict[str, set[str]]) -> str:
    return "; ".join(
        f"{more} {kind}: {', '.join(sorted(held - before[kind])[:_MOST_SHOWN])}"
        for kind, held in after.items()
        if (more := len(held) - len(before[kind])) > 0
    )
