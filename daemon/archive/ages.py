"""How long each run has been in the store, by a clock that no one can set."""

from __future__ import annotations

from sqlite_utils import Database

# Only the wall clock knows how long the daemon was off. A longer time than this is as likely to
# be a wrong clock, and counts for nothing.
LONGEST_REST_S = 7 * 86400.0


def advance(db: Database, unix_s: float, elapsed_s: float | None) -> float:
    """Move the store's clock on, date the new runs by it, and return it.

    ``elapsed_s`` is None as a daemon starts.
    """
    clock_s, then_s = db.execute("SELECT elapsed_s, unix_s FROM store_clock").fetchone() or (0, 0)
    if elapsed_s is None:
        elapsed_s = unix_s - then_s if 0 < unix_s - then_s <= LONGEST_REST_S else 0.0
    db.execute("REPLACE INTO store_clock VALUES (1, ?, ?)", [clock_s + elapsed_s, unix_s])
    db.execute("UPDATE run_ages SET since_s = ? WHERE since_s IS NULL", [clock_s + elapsed_s])
    return float(clock_s + elapsed_s)


def oldest(db: Database, until_s: float) -> list[tuple[str, float]]:
    """The runs that were there by a time of the store's clock, each with its own, oldest first."""
    query = "SELECT run_id, since_s FROM run_ages WHERE since_s <= ? ORDER BY since_s, rowid"
    return db.execute(query, [until_s]).fetchall()
