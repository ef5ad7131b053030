"""Events and results that wait for the broker, stored in the transaction that made them."""

from __future__ import annotations

import json
import secrets
from dataclasses import dataclass

from sqlite_utils import Database


@dataclass(frozen=True)
class Message:
    """``topic`` is relative to the daemon's prefix; ``payload`` is a JSON object."""

    seq: int
    topic: str
    payload: str


def put(db: Database, topic: str, payload: str) -> None:
    """Queue a JSON object."""
    # The token keeps ids apart when a new or restored store counts the same numbers again.
    db.execute(
        "INSERT INTO outbox (token, topic, payload) VALUES (?, ?, ?)",
        [secrets.token_hex(6), topic, payload],
    )


def after(db: Database, seq: int, count: int) -> list[Message]:
    """The next messages in order, each with its ``id`` and ``seq`` put in front."""
    rows = db.execute(
        "SELECT seq, token, topic, payload FROM outbox WHERE seq > ? ORDER BY seq LIMIT ?",
        [seq, count],
    )
    return [
        Message(n, topic, json.dumps({"id": f"{n:012d}-{token}", "seq": n, **json.loads(payload)}))
        for n, token, topic, payload in rows
    ]


def remove_through(db: Database, seq: int) -> None:
    """Forget what the broker has acknowledged."""
    db.execute("DELETE FROM outbox WHERE seq <= ?", [seq])


def backlog(db: Database) -> int:
    """How many messages wait. Their numbers are consecutive, so this need not count them."""
    span = db.execute("SELECT (SELECT max(seq) FROM outbox) - (SELECT min(seq) FROM outbox) + 1")
    return int(span.fetchone()[0] or 0)
