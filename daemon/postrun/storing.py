"""Storing new results with their calibrations, and telling of them, in one change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.errors import RefusedError
from chromd.daemon.postrun.evaluation import Outcome, Revision
from chromd.daemon.services import Services
from chromd.daemon.store import calibrations, jobs, results
from chromd.daemon.store.logbook import Entry, Level
from chromd.daemon.store.results import FIRST_ON_ARCHIVE, Authorship
from chromd.engine.result import Result

LEVELS = {"fail": Level.ERROR, "warning": Level.WARNING, "not_evaluated": Level.WARNING}
MOST_CHECKS_TOLD = 10


@dataclass(frozen=True)
class Stored:
    """The results as stored, and the logbook's entries about them."""

    results: list[Result]
    entries: list[Entry]


def store_outcome(db: Database, services: Services, outcome: Outcome, by: Authorship) -> Stored:
    """Store and publish all of an outcome, and queue the reports that are due."""
    stored = Stored([], [])
    first = FIRST_ON_ARCHIVE if services.config.archive else 1
    for revision in outcome.revisions:
        result = _store(db, revision, Authorship(by.author, by.reason or revision.reason), first)
        instrument, run_id = str(result.run.instrument), str(result.run.id)
        if services.config.spools and (result.revision or 0) >= FIRST_ON_ARCHIVE:
            raise RefusedError(f"run {run_id}: further revisions can be made only on the archive")
        services.logbook.publish(db, f"{instrument}/result", result.model_dump_json())
        stored.results.append(result)
        stored.entries.extend(_entries(result, by, revision.reason))
        settings = services.config.instruments.get(instrument)
        # A LIMS should get amounts once they are final; a failure cannot wait for that.
        has_failed = result.verdict is not None and result.verdict.status == "fail"
        if settings and settings.output and (has_failed or not result.provisional):
            jobs.add(db, instrument, run_id, jobs.Kind.DELIVER_RUN)
    for update in outcome.recalibrations:
        revision_number = calibrations.put_in_force(
            db, update.method, update.calibration, update.after_run, first
        ).revision
        message = f"calibration {revision_number} of {update.method} is in force"
        instrument = next(
            str(r.run.instrument) for r in stored.results if r.run.id == update.after_run
        )
        details = {"method": update.method, "revision": revision_number}
        stored.entries.append(
            Entry("recalibrated", message, Level.INFO, instrument, update.after_run, details)
        )
    for entry in stored.entries:
        services.logbook.store(db, entry)
    return stored


def _store(db: Database, revision: Revision, by: Authorship, first: int) -> Result:
    result, method = revision.result, revision.recipe.method.name
    if result.calibration:
        used = calibrations.numbered(db, str(result.run.id), method, result.calibration, first)
        result = result.model_copy(update={"calibration": used})
    return results.add(db, result, revision.recipe, by, first)


def _entries(result: Result, by: Authorship, reason: str | None) -> Iterator[Entry]:
    run = result.run
    if by.author or reason:
        kind = "run_reprocessed"
        who = f" by {by.author}" if by.author else ""
        message = ": ".join(filter(None, [f"run {run.id} reprocessed{who}", by.reason or reason]))
    else:
        peaks = sum(len(signal.peaks) for signal in result.signals)
        kind, message = "run_processed", f"run {run.id} processed: {peaks} peak{'s' * (peaks != 1)}"
    yield Entry(kind, message, Level.INFO, run.instrument, run.id, {"revision": result.revision})
    if result.verdict and result.verdict.status in LEVELS:
        verdict = result.verdict
        told = [check.message for check in verdict.checks if check.status == verdict.status]
        message = f"run {run.id}: {'; '.join(told[:MOST_CHECKS_TOLD])}"
        details = {"status": verdict.status, "action": verdict.action, "revision": result.revision}
        kind = "limit_failed" if verdict.status == "fail" else "limit_warning"
        yield Entry(kind, message, LEVELS[verdict.status], run.instrument, run.id, details)
