"""Holding users, roles, passwords and API tokens against the trail."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing

from sqlite_utils import Database

from chromd.daemon.integrity.findings import Finding, compare
from chromd.daemon.integrity.structure import pristine_store
from chromd.daemon.store import audit
from chromd.daemon.store.contents import Row

ACTIONS = (
    *("user_added", "user_changed", "password_set"),
    *("role_added", "role_changed", "role_removed"),
    *("token_created", "token_revoked"),
)
# Each gives the subject of a row's entries, and the fields that these hold.
QUERIES = (
    "SELECT 'user ' || name AS subject, full_name, roles, disabled, revision FROM users",
    "SELECT 'role ' || name AS subject, permissions, revision FROM roles",
    "SELECT 'password of user ' || user_name AS subject, number, is_temporary AS temporary,"
    " hash AS fingerprint"
    " FROM passwords AS p"
    " WHERE number = (SELECT max(number) FROM passwords WHERE user_name = p.user_name)",
    "SELECT 'token ' || id AS subject, user_name AS \"user\", label, permissions, created,"
    " expires, revoked, hash AS fingerprint FROM tokens WHERE label IS NOT NULL",
)
LISTS = ("roles", "permissions")


def check(db: Database) -> Iterator[Finding]:
    """The built-in roles need no entry for as long as they are as a new store has them."""
    with closing(pristine_store()) as pristine:
        recorded: dict[str, Row | None] = {**_stored(pristine)}
    for entry in audit.entries(db, f"action IN ({', '.join('?' * len(ACTIONS))})", *ACTIONS):
        prefix = "password of " if entry.action == "password_set" else ""
        new = audit.parsed(entry.new)
        recorded[f"{prefix}{entry.subject}"] = new if isinstance(new, dict) else None
    stored = _stored(db)
    for subject in {**recorded, **stored}:
        yield from compare(subject, recorded.get(subject), stored.get(subject), None)


def rows(db: Database, query: str) -> dict[str, Row]:
    """What one of the queries finds, by subject, as the trail has it."""
    found = {}
    for row in db.query(query):
        for key in row.keys() & LISTS:
            listed = audit.parsed(row[key])
            row[key] = listed if isinstance(listed, list) else row[key]
        if "fingerprint" in row:
            row["fingerprint"] = audit.fingerprint(str(row["fingerprint"]))
        found[str(row.pop("subject"))] = row
    return found


def _stored(db: Database) -> dict[str, Row]:
    return {subject: row for query in QUERIES for subject, row in rows(db, query).items()}
