"""The refusals that a door tells apart."""

from __future__ import annotations

from chromd.daemon.errors import RefusedError
from chromd.engine.errors import InputError


class NotLoggedInError(RefusedError):
    """There is no credential, or it is not good."""


class PasswordExpiredError(NotLoggedInError):
    """The password is right, and now good only for choosing another."""


class NotPermittedError(RefusedError):
    """The user is known, and may not do this."""


class ConflictError(RefusedError):
    """Someone else has changed the object since the editor saw it."""


def conflict(subject: str, seen: int, now: int, by: str | None) -> ConflictError:
    """The error for an edit of a revision that is not the newest."""
    return ConflictError(
        f"{subject} is at revision {now}{f', changed by {by}' if by else ''}, and you saw "
        f"revision {seen}; look at it again first. Nothing was changed."
    )


# By the code that stands for each in a reply, the most specific first.
CODES: dict[str, type[Exception]] = {
    "password_expired": PasswordExpiredError,
    "not_logged_in": NotLoggedInError,
    "not_permitted": NotPermittedError,
    "conflict": ConflictError,
    "bad_input": InputError,
    "refused": RefusedError,
}


def code_of(error: InputError | RefusedError) -> str:
    """The error's kind, for programs."""
    return next(code for code, kind in CODES.items() if isinstance(error, kind))
