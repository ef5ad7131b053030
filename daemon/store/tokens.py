"""Sessions and API tokens. Only their hashes are stored."""

from __future__ import annotations

import hashlib
import json
import secrets
from datetime import UTC, datetime, timedelta

from sqlite_utils import Database

from chromd.daemon.access.permissions import Permission
from chromd.daemon.clock import label_of, utc_label
from chromd.daemon.store import audit
from chromd.engine.record import Record

# Lets a scanner for leaked secrets recognise one.
PREFIX = "chromd_"


class Token(Record):
    """All that is known of a token. A session is one with no label."""

    id: str
    user: str
    label: str | None
    permissions: list[Permission] | None
    """If given, the token has only those of its user's permissions that are among these."""
    created: str
    expires: str | None
    last_used: str
    revoked: str | None


def issue(
    db: Database,
    user: str,
    lifetime: timedelta | None,
    label: str | None = None,
    permissions: list[Permission] | None = None,
) -> tuple[Token, str]:
    """Make a token, and return it with its secret."""
    secret, now = PREFIX + secrets.token_urlsafe(32), datetime.now(UTC)
    token_id, created = secrets.token_hex(6), label_of(now)
    expires = None if lifetime is None else label_of(now + lifetime)
    limit = None if permissions is None else json.dumps(sorted(set(permissions)))
    db.execute("DELETE FROM tokens WHERE label IS NULL AND expires < ?", [created])
    db.execute(
        "INSERT INTO tokens (id, hash, user_name, label, permissions, created, expires, last_used)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        [token_id, _digest(secret), user, label, limit, created, expires, created],
    )
    (token,) = _query(db, "id = ?", token_id)
    if label is not None:
        audit.record(db, "token_created", f"token {token_id}", new=_recorded(db, token))
    return token, secret


def with_secret(db: Database, secret: str) -> Token | None:
    """The token that a secret stands for."""
    return next(iter(_query(db, "hash = ?", _digest(secret))), None)


def for_programs(db: Database) -> list[Token]:
    """All API tokens, oldest first."""
    return _query(db, "label IS NOT NULL ORDER BY created, id")


def touch(db: Database, token_id: str, when: str) -> None:
    """Note a token's use."""
    db.execute("UPDATE tokens SET last_used = ? WHERE id = ?", [when, token_id])


def revoke(db: Database, token: Token) -> Token:
    """End an API token for good."""
    new = token.model_copy(update={"revoked": utc_label()})
    db.execute("UPDATE tokens SET revoked = ? WHERE id = ?", [new.revoked, token.id])
    audit.record(
        db, "token_revoked", f"token {token.id}", old=audited(token), new=_recorded(db, new)
    )
    return new


def end_session(db: Database, token_id: str) -> None:
    """End one session."""
    db.execute("DELETE FROM tokens WHERE label IS NULL AND id = ?", [token_id])


def end_sessions(db: Database, user: str) -> None:
    """End all of a user's sessions."""
    db.execute("DELETE FROM tokens WHERE label IS NULL AND user_name = ?", [user])


def audited(token: Token) -> dict[str, object]:
    """What the trail holds of an API token."""
    return token.model_dump(mode="json", exclude={"id", "last_used"})


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so unlike a password they need no slow hash.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _recorded(db: Database, token: Token) -> dict[str, object]:
    (hashed,) = db.execute("SELECT hash FROM tokens WHERE id = ?", [token.id]).fetchone()
    return {**audited(token), "fingerprint": audit.fingerprint(hashed)}


def _query(db: Database, clauses: str, *values: str) -> list[Token]:
    rows = db.query(
        'SELECT id, user_name AS "user", label, permissions, created, expires, last_used, revoked'
        f" FROM tokens WHERE {clauses}",
        values,
    )
    return [Token(**r | {"permissions": json.loads(r["permissions"] or "null")}) for r in rows]
