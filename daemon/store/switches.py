"""What the next daemon has to know of an instrument that moves things."""

from __future__ import annotations

from dataclasses import astuple, dataclass

from sqlite_utils import Database


@dataclass(frozen=True)
class Switches:
    """Whether its modules may be on, whether its trigger is held, and the fault that stands."""

    is_on: bool = False
    held: bool = False
    fault: str | None = None


def put(db: Database, instrument: str, switches: Switches) -> None:
    """Replace an instrument's."""
    db.execute("REPLACE INTO switches VALUES (?, ?, ?, ?)", [instrument, *astuple(switches)])


def of_all(db: Database) -> dict[str, Switches]:
    """By instrument."""
    rows = db.execute("SELECT instrument, is_on, held, fault FROM switches")
    return {name: Switches(bool(is_on), bool(held), fault) for name, is_on, held, fault in rows}
