"""Rules that hold for every test."""

import asyncio
import inspect
import signal

import pytest
import pytest_asyncio
from hypothesis import HealthCheck, settings

settings.register_profile(
    "chromd",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("chromd")

# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# A task that has been told to stop may need a few turns of the loop to do so.
GRACE_S = 1.0


@pytest_asyncio.fixture
async def _pending_task_check():
    before = asyncio.all_tasks()
    yield
    left = asyncio.all_tasks() - before - {asyncio.current_task()}
    if left:
        _, left = await asyncio.wait(left, timeout=GRACE_S)
    if left:
        names = sorted(repr(task) for task in left)
        for task in left:
            task.cancel()
        await asyncio.wait(left, timeout=GRACE_S)
        pytest.fail("the test left tasks pending:\n" + "\n".join(names), pytrace=False)


@pytest.fixture(autouse=True)
def _no_pending_tasks(request):
    """Set up before the test's own fixtures, so the check comes after their teardown."""
    if inspect.iscoroutinefunction(getattr(request.node, "obj", None)):
        request.getfixturevalue("_pending_task_check")
