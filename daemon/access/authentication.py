"""Proving who someone is: by a token, or by a password."""

from __future__ import annotations

from functools import partial

from sqlite_utils import Database

from chromd.daemon.access import credentials, passwords
from chromd.daemon.access.credentials import BadTokenError, Login, minutes_since
from chromd.daemon.access.errors import NotLoggedInError, PasswordExpiredError
from chromd.daemon.access.policy import AccessConfig
from chromd.daemon.clock import utc_label
from chromd.daemon.services import Services
from chromd.daemon.store import audit, refusals, tokens, users
from chromd.daemon.store.reader import ReadError
from chromd.daemon.store.users import Password, User

# The same for every cause, so that it tells a guesser nothing.
REFUSAL = "wrong name or password, or the account is locked or disabled"


async def has_users(services: Services) -> bool:
    """Whether logins are needed."""
    return credentials.is_marked(services.data_dir) or await services.reader.read(users.exist)


async def check_token(
    services: Services, secret: str | None, *, is_use: bool = True
) -> Login | None:
    """Who holds a token, or None where there are no users."""
    try:
        login = await services.reader.read(
            partial(credentials.identify, config=services.config, secret=secret)
        )
    except BadTokenError:
        note_refusal(services, "token_refused", "token", "unknown, ended or revoked")
        raise
    except ReadError:
        if credentials.is_marked(services.data_dir):
            raise
        # A lab with no users can still stop its pumps while the store is unreadable.
        return None
    is_noted = is_use and not services.writer.fault
    if is_noted and login and login.use_is_worth_noting(services.config.access):
        services.writer.submit(partial(tokens.touch, token_id=login.token.id, when=utc_label()))
    return login


def note_refusal(services: Services, action: str, subject: str, cause: str) -> None:
    """Record a refusal, unless it would wait for the disk in memory that samples need."""
    if not services.writer.fault:
        services.writer.submit(
            partial(refusals.record, action=action, subject=subject, cause=cause)
        )


async def confirm_password(services: Services, user: str, password: str) -> User:
    """The user, if this is their password. A wrong one is audited and counts towards lockout."""
    found, stored = await check_password(services, user, password)
    days = services.config.access.password_expiry_days
    if stored.is_temporary or 0 < days * 24 * 60 <= minutes_since(stored.created):
        cause = "is temporary" if stored.is_temporary else "has expired"
        note_refusal(services, "login_failed", f"user {found.name}", f"the password {cause}")
        raise PasswordExpiredError(
            f"the password of {found.name} {cause}; choose a new one with `chromd user passwd`"
        )
    return found


async def check_password(services: Services, name: str, password: str) -> tuple[User, Password]:
    """As ``confirm_password``, but an expired password passes."""
    stored = await services.reader.read(partial(_current_password, name=name))
    is_right = await passwords.matches(stored.hash if stored else None, password)

    def settle(db: Database) -> User | None:
        # Judged in the transaction, so that guesses sent at once are counted one by one.
        still_right = is_right and _current_password(db, name) == stored
        return _settle(db, services.config.access, users.get(db, name), still_right)

    user = await services.writer.commit(settle)
    if user is None or stored is None:
        raise NotLoggedInError(REFUSAL)
    return user, stored


def is_locked(user: User, policy: AccessConfig) -> bool:
    """Whether too many wrong passwords keep the user from logging in now."""
    return user.locked is not None and not 0 < policy.lockout_min <= minutes_since(user.locked)


def _current_password(db: Database, name: str) -> Password | None:
    user = users.get(db, name)
    return next(iter(users.passwords(db, user.name)), None) if user else None


def _settle(db: Database, policy: AccessConfig, user: User | None, is_right: bool) -> User | None:
    if user is None:
        # What was typed is left out: it may be a password in the wrong field.
        refusals.record(db, "login_failed", "unknown user", "no such user")
        return None
    subject = f"user {user.name}"
    if user.disabled or is_locked(user, policy):
        refusals.record(db, "login_failed", subject, "disabled" if user.disabled else "locked")
        return None
    if is_right:
        users.set_failures(db, user.name, 0)
        return users.find(db, user.name)
    # The lockout bounds these, so no flood of other attempts can hide one.
    failures = 1 if user.locked else user.failures + 1
    audit.record(db, "login_failed", subject, new={"cause": "wrong password", "failures": failures})
    locks = failures >= policy.lockout_attempts
    users.set_failures(db, user.name, failures, utc_label() if locks else None)
    if locks:
        audit.record(db, "user_locked", subject, old={"locked": False}, new={"locked": True})
    return None
