"""Each instrument's latest amounts, for the tools that show one number for a compound."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable

from pydantic import Field
from sqlite_utils import Database

from chromd.engine.limits.records import Status
from chromd.engine.record import Record

# By start and not by row, since a run that is restored from an archive is a new row.
_NEWEST = """
SELECT run_id, revision, json_extract(
    document, '$.run', '$.method.name', '$.provisional', '$.verdict.status', '$.compounds'
) FROM results WHERE run_id = (
    SELECT id FROM runs
    WHERE controller = ? AND instrument = ? AND state = 'complete'
    AND coalesce(json_extract(sample, '$.type'), 'sample') = 'sample'
    AND EXISTS (SELECT 1 FROM results WHERE run_id = runs.id)
    ORDER BY started DESC, seq DESC LIMIT 1
) ORDER BY revision DESC LIMIT 1
"""


class Amount(Record):
    """A compound or a group."""

    name: str
    unit: str
    amount: float | None = None
    """Null where it was not found or has no curve."""


class Amounts(Record):
    """The newest complete run that is no standard, QC or blank, in its latest revision."""

    run_id: str | None = None
    """Null until there is such a run."""
    revision: int | None = None
    started: str | None = None
    sample: str | None = None
    method: str | None = None
    provisional: bool = False
    verdict: Status | None = None
    compounds: dict[str, Amount] = Field(default_factory=dict)
    """By a key that depends only on the name."""


def key_of(name: str) -> str:
    """Stands for any name in a topic or a template. The hash keeps ``C3=`` and ``C3+`` apart."""
    legible = re.sub(r"[^a-z0-9]+", "_", name.lower())[:40].strip("_")
    return f"{legible}_{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("_")


class LatestAmounts:
    """Searches the store only once it has a new result."""

    def __init__(self, controller: str, instruments: Iterable[str]) -> None:
        self._controller = controller
        self._instruments = list(instruments)
        self._known: tuple[int | None, dict[str, Amounts]] = -1, {}

    def read(self, db: Database) -> dict[str, Amounts]:
        """By instrument."""
        (newest,) = db.execute("SELECT max(id) FROM results").fetchone()
        known = self._known
        if known[0] != newest:
            known = self._known = newest, {name: self._of(db, name) for name in self._instruments}
        return known[1]

    def _of(self, db: Database, instrument: str) -> Amounts:
        row = db.execute(_NEWEST, [self._controller, instrument]).fetchone()
        if row is None:
            return Amounts()
        run, method, provisional, verdict, compounds = json.loads(row[2])
        return Amounts(
            run_id=row[0],
            revision=row[1],
            started=run["started"],
            sample=run["sample"] and run["sample"]["name"],
            method=method,
            provisional=provisional,
            verdict=verdict,
            compounds={key_of(each["name"]): Amount.model_validate(each) for each in compounds},
        )
