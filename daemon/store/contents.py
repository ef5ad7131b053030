"""What each kind of row holds, free of row ids: the form in which trail and seals vouch for it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Any

from sqlite_utils import Database

from chromd.daemon.store import audit

Row = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    """A kind of row.

    Attributes:
        label: Names one row for people, from the fields that tell it from the others.
        actions: The entries whose ``new`` holds such rows, or the fields that changed.
        method: The column that refers to a method, which is given by name, revision and digest.
        digested: Long or secret columns, which are given by their SHA-256.
    """

    table: str
    label: str
    columns: str
    actions: tuple[str, ...]
    method: str | None = None
    digested: tuple[str, ...] = ()
    order: str = "id"

    def rows(self, db: Database, **where: Any) -> list[Row]:
        """The rows with these values."""
        columns = ", ".join(f"t.{name}" for name in (*self.columns.split(), *self.digested))
        source = f"{self.table} AS t"
        if self.method:
            columns += ", m.name AS method, m.revision AS method_revision"
            columns += ", m.digest AS method_digest"
            source += f" LEFT JOIN methods AS m ON m.id = t.{self.method}"
        tests = [f"t.{key} {'IS NULL' if v is None else f'= :{key}'}" for key, v in where.items()]
        query = f"SELECT {columns} FROM {source} WHERE {' AND '.join(tests) or 'true'}"
        rows = list(db.query(f"{query} ORDER BY t.{self.order}", where))
        for row in rows:
            row.update({f"{name}_sha256": _sha256(row.pop(name)) for name in self.digested})
        return rows

    def one(self, db: Database, **where: Any) -> Row:
        """The row with these values, which is empty if there is none."""
        return next(iter(self.rows(db, **where)), {})


RUN = Kind(
    "runs",
    "the run's record",
    "id controller instrument number state trigger started sample sequence ended duration_s",
    ("run_started", "run_ended"),
    method="method_id",
)
LOGBOOK = Kind(
    "logbook",
    "logbook entry {kind} of {time}",
    "time instrument run_id level kind message details",
    (audit.LOGGED,),
)
RESULT = Kind(
    "results",
    "result revision {revision}",
    "run_id revision manual_events author reason created",
    ("result_stored", "manual_integration"),
    method="method_id",
    digested=("document",),
)
SEAL = Kind(
    "seals",
    "the seal",
    "run_id digest created",
    ("run_sealed",),
    digested=("parts",),
    order="run_id",
)
SIGNATURE = Kind(
    "signatures",
    "signature {level} on result revision {revision}",
    "run_id revision result_digest level signer full_name meaning rejects completes comment time",
    ("signed",),
)
METHOD = Kind(
    "methods",
    "method {name} revision {revision}",
    "controller name revision digest path created",
    ("method_revised", "method_restored"),
    digested=("text",),
)
CALIBRATION = Kind(
    "calibrations",
    "calibration {revision} of {method} on {instrument}",
    "instrument method revision digest basis created",
    ("calibration_stored",),
    digested=("document",),
    order="revision",
)
IN_FORCE = Kind(
    "calibrations_in_force",
    "choice {id} of a calibration in force",
    "id instrument method revision after_seq",
    ("calibration_in_force",),
)
SEQUENCE = Kind(
    "sequences",
    "sequence {id}",
    "id instrument name on_error created state note",
    ("sequence_added", "sequence_changed"),
    method="shutdown_method_id",
)
INJECTION = Kind(
    "sequence_items",
    "injection {number} of sequence {sequence_id}",
    "sequence_id number revision priority replicate replicates repeat_of sample state run_id note",
    ("injections_added", "injection_changed"),
    method="method_id",
    order="number",
)

OF_A_RUN = (RUN, LOGBOOK, RESULT, SEAL, SIGNATURE)
OF_THE_STORE = (METHOD, CALIBRATION, IN_FORCE, SEQUENCE, INJECTION)


def of_run(db: Database, kind: Kind, run_id: str | None) -> list[Row]:
    """A run's rows of one kind."""
    return kind.rows(db, **{"id" if kind is RUN else "run_id": run_id})


def record_restored(db: Database, run_id: str, details: Row) -> None:
    """Account in this store's trail for all of a run that was just copied from another."""
    held = {kind.table: of_run(db, kind, run_id) for kind in OF_A_RUN}
    audit.record(db, "run_restored", run_id, new={**details, "rows": held}, run_id=run_id)


def _sha256(value: object) -> str:
    text = value if isinstance(value, str) else repr(value)
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()
