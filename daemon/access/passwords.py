"""Argon2id hashes, made and checked off the event loop and one at a time."""

from __future__ import annotations

import asyncio
import threading
import unicodedata
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar

from chromd.daemon.access.policy import AccessConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.store.users import Password
from chromd.engine.errors import InputError

if TYPE_CHECKING:
    from argon2 import PasswordHasher

# One lane in one thread: however many try to log in, it costs one core and this much memory.
MEMORY_KIB = 2**16
PASSES = 2
MOST_WAITING = 32

T = TypeVar("T")

_thread = ThreadPoolExecutor(1, thread_name_prefix="passwords")
_places = threading.BoundedSemaphore(MOST_WAITING)


async def matches(hashed: str | None, password: str) -> bool:
    """Whether it is the password. With no hash to compare, the answer takes just as long."""
    return await _in_turn(lambda: _matches(hashed, password))


async def hash_new(policy: AccessConfig, name: str, password: str, old: Sequence[Password]) -> str:
    """The hash of a new password that meets the policy. ``old`` is newest first."""
    text = _normal(password)
    if len(text) < policy.password_min_length:
        raise InputError(f"a password needs at least {policy.password_min_length} characters")
    if text.casefold() == name.casefold():
        raise InputError("a password cannot be the user's name")
    for earlier in old[: policy.password_history]:
        if await matches(earlier.hash, password):
            raise InputError(
                f"that password is among the last {policy.password_history}; choose another"
            )
    return await _in_turn(lambda: hash_of(password))


def hash_of(password: str) -> str:
    """A salted hash, in the standard form that names its own parameters."""
    return _hasher().hash(_normal(password))


def _matches(hashed: str | None, password: str) -> bool:
    from argon2.exceptions import VerificationError

    try:
        if hashed is not None:
            return _hasher().verify(hashed, _normal(password))
    except (VerificationError, ValueError):
        return False
    hash_of(password)
    return False


def _hasher() -> PasswordHasher:
    from argon2 import PasswordHasher

    return PasswordHasher(time_cost=PASSES, memory_cost=MEMORY_KIB, parallelism=1)


def _normal(password: str) -> str:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password)


async def _in_turn(work: Callable[[], T]) -> T:
    if not _places.acquire(blocking=False):
        raise RefusedError("too many passwords are being checked; try again in a moment")
    try:
        return await asyncio.get_running_loop().run_in_executor(_thread, work)
    finally:
        _places.release()
