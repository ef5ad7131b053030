"""Pauses between attempts to reach a device or the broker."""

from __future__ import annotations

import asyncio
import random

FIRST_PAUSE_S = 0.1
# Short enough that a cable plugged back in is noticed while someone still stands there.
LONGEST_PAUSE_S = 5.0


class Backoff:
    """Doubles the pause after each failure, with jitter so that a fleet does not act in step."""

    def __init__(self) -> None:
        self._pause_s = FIRST_PAUSE_S

    def reset(self) -> None:
        """Start again from the shortest pause."""
        self._pause_s = FIRST_PAUSE_S

    async def wait(self) -> None:
        """Pause before the next attempt."""
        await asyncio.sleep(self._pause_s * random.uniform(0.7, 1.0))
        self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
