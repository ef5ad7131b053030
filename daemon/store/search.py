"""Finding runs by what people remember of them."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.store import runs
from chromd.daemon.store.runs import Run, RunState

_CLAUSES = {
    "text": "instr(casefold(id || ' ' || coalesce(json_extract(sample, '$.name'), '') || ' ' ||"
    " coalesce(json_extract(sample, '$.lims_id'), '') || ' ' ||"
    " coalesce(json_extract(sequence, '$.name'), '')), casefold(?)) > 0",
    "controller": "controller = ?",
    "instrument": "instrument = ?",
    "state": "state = ?",
    "sample_type": "coalesce(json_extract(sample, '$.type'), 'sample') = ?",
    "sequence": "json_extract(sequence, '$.id') = ?",
    "since": "started >= ?",
    "until": "started < ?",
    "before": "seq < (SELECT seq FROM runs WHERE id = ?)",
}
# The unusual values have indexes, which are used only where a query repeats their condition.
_UNUSUAL = {
    "state": (RunState.COMPLETE, "state = ? AND state != 'complete'"),
    "sample_type": (
        "sample",
        "json_extract(sample, '$.type') = ? AND json_extract(sample, '$.type') != 'sample'",
    ),
}
_STARTED_BEFORE = "(started, seq) < (SELECT started, seq FROM runs WHERE id = ?)"
# Each step finds the next name in an index, without reading the runs in between.
_INSTRUMENTS = """
WITH RECURSIVE controllers (name) AS (
    SELECT min(controller) FROM runs
    UNION ALL SELECT (SELECT min(controller) FROM runs WHERE controller > name)
    FROM controllers WHERE name IS NOT NULL
), pairs (owner, name) AS (
    SELECT name, (SELECT min(instrument) FROM runs WHERE controller = name) FROM controllers
    UNION ALL SELECT owner,
        (SELECT min(instrument) FROM runs WHERE controller = owner AND instrument > name)
    FROM pairs WHERE name IS NOT NULL
)
SELECT owner, name FROM pairs WHERE name IS NOT NULL ORDER BY name, owner
"""


@dataclass(frozen=True)
class Search:
    """All that is given must hold. ``text`` is part of an id, a name or a LIMS id."""

    count: int
    text: str | None = None
    controller: str | None = None
    instrument: str | None = None
    state: str | None = None
    sample_type: str | None = None
    sequence: str | None = None
    since: str | None = None
    until: str | None = None
    before: str | None = None


def matching(db: Database, search: Search) -> list[Run]:
    """The newest ``count`` matches, oldest first. A search by date goes by the runs' starts."""
    given = {key: str(value) for key in _CLAUSES if (value := getattr(search, key))}
    if search.before:
        given["before"] = runs.find(db, search.before).id
    db.register_function(_casefold, deterministic=True, name="casefold")
    tests = _CLAUSES | {k: test for k, (usual, test) in _UNUSUAL.items() if given.get(k) != usual}
    order = "seq DESC"
    if search.since or search.until:
        order, tests["before"] = "started DESC, seq DESC", _STARTED_BEFORE
    where = " AND ".join(tests[key] for key in given) or "true"
    clauses = f"WHERE {where} ORDER BY {order} LIMIT ?"
    return runs.query(db, clauses, *given.values(), search.count)[::-1]


def recorded_instruments(db: Database) -> list[tuple[str, str]]:
    """Each controller and instrument that has a run."""
    return list(db.execute(_INSTRUMENTS))


def _casefold(text: str) -> str:
    """SQLite's own ``lower`` knows only ASCII."""
    return text.casefold()
