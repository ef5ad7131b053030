"""From a token to who holds it, and what they may do."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon.access.errors import NotLoggedInError, NotPermittedError
from chromd.daemon.access.permissions import Open, Permission
from chromd.daemon.access.policy import AccessConfig
from chromd.daemon.config import Config
from chromd.daemon.store import tokens, users
from chromd.daemon.store.tokens import Token
from chromd.daemon.store.users import User

# Outlives the store, so that the empty one which replaces a damaged one is not open to all.
MARKER = "login-required"
LOG_IN = "log in with `chromd login`, or give an API token"


class BadTokenError(NotLoggedInError):
    """A token that was never issued, or was taken back. Its use is worth a record."""


@dataclass(frozen=True)
class Login:
    """A user, and the token that proved it."""

    user: User
    token: Token

    @property
    def permissions(self) -> list[Permission]:
        """The user's, as far as the token allows."""
        limit = self.token.permissions
        return [each for each in self.user.permissions if limit is None or each in limit]

    def require(self, needed: Permission | Open) -> None:
        """Refuse unless the permission is held."""
        if isinstance(needed, Open) or needed in self.permissions:
            return
        if needed in self.user.permissions:
            raise NotPermittedError(f"this token was made without the permission '{needed}'")
        raise NotPermittedError(
            f"{self.user.name} ({', '.join(self.user.roles)}) lacks the permission '{needed}'; "
            "an administrator can grant it"
        )

    def use_is_worth_noting(self, policy: AccessConfig) -> bool:
        """Not every use is written down, so a session may lock up to a minute early."""
        return abs(minutes_since(self.token.last_used)) >= min(policy.idle_min / 15 or 1, 1)


def identify(db: Database, config: Config, secret: str | None) -> Login | None:
    """Who holds a token, or None where there are no users and so nobody needs one."""
    if not users.exist(db):
        if is_marked(config.daemon.data_dir):
            raise NotLoggedInError(
                "this store has lost its users; its owner can run `chromd user recover`"
            )
        return None
    if not secret:
        raise NotLoggedInError(f"not logged in; {LOG_IN}")
    token = tokens.with_secret(db, secret)
    user = users.get(db, token.user) if token else None
    if token is None or user is None or token.revoked or user.disabled:
        raise BadTokenError(f"the session or token is not valid; {LOG_IN}")
    if token.expires and minutes_since(token.expires) >= 0:
        raise NotLoggedInError(f"the {'token' if token.label else 'session'} has expired; {LOG_IN}")
    idle_min = config.access.idle_min
    if token.label is None and 0 < idle_min <= minutes_since(token.last_used):
        raise NotLoggedInError(f"the session locked after {idle_min:g} idle minutes; {LOG_IN}")
    return Login(user, token)


def identify_again(db: Database, login: Login) -> Login:
    """The login as it stands now, for a change that must not outlive its author's rights."""
    user = users.find(db, login.user.name)
    if user.disabled:
        raise NotLoggedInError(f"{user.name} has just been disabled")
    return Login(user, login.token)


def minutes_since(label: str) -> float:
    """By the wall clock, the only one that processes and restarts share."""
    return (datetime.now(UTC) - datetime.fromisoformat(label)).total_seconds() / 60


def is_marked(data_dir: Path) -> bool:
    """Whether the data directory has ever had users."""
    return (data_dir / MARKER).exists()


def mark(data_dir: Path) -> None:
    """Note that there are users. If that fails, the next login tries again."""
    with suppress(OSError):
        (data_dir / MARKER).touch()
