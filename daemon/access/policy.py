"""The rules for passwords and sessions."""

from __future__ import annotations

from pydantic import Field

from chromd.engine.settings import Settings


class AccessConfig(Settings):
    """The ``[access]`` section. It has no effect until there is a user."""

    password_min_length: int = Field(default=10, ge=1, le=128)
    password_expiry_days: float = Field(default=90, ge=0, le=36500)
    """0 for never."""
    password_history: int = Field(default=5, ge=0, le=24)
    """So many of a user's latest passwords cannot be chosen again."""
    temporary_passwords: bool = True
    """Whether a password that an administrator set must be changed at the first login."""
    lockout_attempts: int = Field(default=5, ge=1, le=100)
    """So many wrong passwords in a row lock the account."""
    lockout_min: float = Field(default=15, ge=0, le=10**6)
    """0 for until an administrator unlocks it."""
    idle_min: float = Field(default=15, ge=0, le=10**6)
    """A session locks after so long without use; 0 for never."""
    session_h: float = Field(default=12, gt=0, le=10**5)
    """A session ends after so long, used or not."""
