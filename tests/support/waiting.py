"""Waiting on conditions."""

import asyncio
import time

import pytest

# Generous, since a loaded machine only delays the condition and a wrong one never comes.
PATIENCE_S = 40.0


def until(condition, what="the condition"):
    """Return the first true value of ``condition()``."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out waiting for {what}")
        time.sleep(0.03)
    return value


async def eventually(condition, what="the condition"):
    """``until``, for a test that runs on an event loop."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out waiting for {what}")
        await asyncio.sleep(0.01)
    return value
