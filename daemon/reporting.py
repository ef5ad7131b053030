"""Reports of what the store holds. ``kind`` is html, pdf, csv or xlsx."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from sqlite_utils import Database

from chromd.daemon import records
from chromd.daemon.acquisition.method_file import stored_blank
from chromd.daemon.store import gaps, logbook, results, runs, sequences, signatures, tracks
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.runs import Run
from chromd.engine.errors import InputError
from chromd.engine.processing import as_integrated
from chromd.engine.reports import calibration_report_of
from chromd.engine.reports.dossier import (
    Dossier,
    Gap,
    Injection,
    LogEntry,
    Revision,
    SequenceDossier,
    Signature,
)
from chromd.engine.reports.injection import injection_document
from chromd.engine.reports.rendering import render
from chromd.engine.reports.sequence import sequence_document
from chromd.engine.signals import Signal


def run_report(
    db: Database,
    run_id: str,
    kind: str,
    templates: Path | None = None,
    *,
    revision: int | None = None,
) -> bytes:
    """The report of a run's newest result, or of the given revision."""
    return render(
        injection_document(_dossier(db, runs.find(db, run_id), revision)), kind, templates
    )


def calibration_report(
    db: Database,
    run_id: str,
    kind: str,
    templates: Path | None = None,
    *,
    revision: int | None = None,
) -> bytes:
    """The report of the calibration that a run's result used."""
    result = _dossier(db, runs.find(db, run_id), revision).result
    return calibration_report_of(result, kind, templates)


def sequence_report(
    db: Database, sequence_id: str, kind: str, templates: Path | None = None
) -> bytes:
    """The report of a sequence as it stands, with each run's newest result."""
    found = sequences.find(db, sequence_id)
    injections = [_injection(db, item) for item in _as_injected(db, found)]
    dossier = SequenceDossier(
        *(found.name, injections, found.id, found.instrument),
        *(found.state.value, found.created, found.note),
    )
    return render(sequence_document(dossier), kind, templates)


def _as_injected(db: Database, sequence: sequences.Sequence) -> list[sequences.Item]:
    """Priority samples and repeats run out of turn. One with no run follows the one before it."""
    order = {run.id: run.seq for run in runs.of_sequence(db, sequence.id)}
    places, place = {}, 0
    for item in sequence.items:
        place = order.get(item.run_id or "", place)
        places[item.number] = (item.state is sequences.ItemState.PENDING, place)
    return sorted(sequence.items, key=lambda item: places[item.number])


def _injection(db: Database, item: sequences.Item) -> Injection:
    dossier, notes = None, [item.repeat_of and f"repeats injection {item.repeat_of}", item.note]
    if item.run_id and results.newest_revision(db, item.run_id):
        dossier = _dossier(db, runs.find(db, item.run_id))
    elif item.run_id:
        notes.append("its run has no result")
    note = "; ".join(str(each) for each in notes if each)
    return Injection(
        item.number, item.sample, item.replicate, item.state.value, item.run_id, note, dossier
    )


def _dossier(db: Database, run: Run, revision: int | None = None) -> Dossier:
    records.newest_result(db, run)  # Says why, if there is none.
    history = [
        Revision(
            r.revision, r.created, f"{r.method}, revision {r.method_revision}", r.author, r.reason
        )
        for r in results.history(db, run.id)
    ]
    newest = history[-1].number
    if revision is not None and not 1 <= revision <= newest:
        raise InputError(f"run {run.id} has no result revision {revision}; its newest is {newest}")
    result, recipe = results.revision_of(db, run.id, revision or newest)
    return Dossier(
        result=result,
        traces=partial(traces, db, run.id, recipe.method),
        revisions=history,
        signatures=[
            Signature(f"{each.full_name} ({each.signer})", each.time, each.statement, each.revision)
            for each in signatures.of_run(db, run.id)
            if each.revision == (revision or newest)
        ],
        manual_events=recipe.manual_events,
        gaps=[
            Gap(gap.channel or gap.device, gap.start_min, gap.end_min, gap.cause)
            for gap in gaps.of_run(db, run.id)
        ],
        logbook=[
            LogEntry(entry.time, entry.level.value, entry.message)
            for entry in logbook.newest(db, run_id=run.id)
        ],
    )


def traces(db: Database, run_id: str, source: MethodText) -> list[Signal]:
    """A run's signals as a method integrates them, and then its auxiliary curves."""
    method, signals = source.parse(), tracks.read_signals(db, run_id)
    blanks = stored_blank(db, method)
    seen = [as_integrated(signal, method, blanks) for signal in signals]
    return [*seen, *tracks.read_signals(db, run_id, auxiliary=True)]
