"""Who is acting. It follows an operation into each change that it makes, for the audit trail."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Caller:
    """Who asks, and through which door. ``origin`` is an address or a machine's account.

    ``uid`` is that account's number, where the kernel vouches for it.
    """

    user: str
    door: str
    origin: str | None = None
    uid: int | None = None

    def __str__(self) -> str:
        return f"{self.user} ({self.door})"


@dataclass(frozen=True)
class Act:
    """A caller, and the reason that they gave."""

    caller: Caller
    reason: str | None = None


BY_ITSELF = Act(Caller("chromd", "daemon"))
_current: ContextVar[Act] = ContextVar("act", default=BY_ITSELF)


def current_act() -> Act:
    """The operation under way, or else the daemon by itself."""
    return _current.get()


@contextmanager
def acting(caller: Caller, reason: str | None = None) -> Iterator[None]:
    """Put down to a caller all that is changed in the context, and in tasks begun in it."""
    token = _current.set(Act(caller, reason))
    try:
        yield
    finally:
        _current.reset(token)
