"""Choosing stored runs by name, sequence, instrument and time."""

from __future__ import annotations

from dataclasses import dataclass

from sqlite_utils import Database

from chromd.daemon.clock import label_of, parse_time
from chromd.daemon.config import Config
from chromd.daemon.records import check_instrument, require_one_owner
from chromd.daemon.store import runs, sequences
from chromd.daemon.store.runs import Run, RunState
from chromd.engine.errors import InputError


@dataclass(frozen=True)
class Selection:
    """The runs named and those of the sequence or, with neither, all; then narrowed by the rest."""

    names: tuple[str, ...] = ()
    sequence: str | None = None
    instrument: str | None = None
    since: str | None = None
    until: str | None = None
    controller: str | None = None


def select(db: Database, config: Config, selection: Selection) -> list[Run]:
    """The selected runs that have ended, oldest first. To find none is an error."""
    if selection == Selection():
        raise InputError("name runs, or give --sequence, --instrument, --since or --until")
    check_instrument(db, config, selection.instrument, selection.controller)
    is_named = selection.names or selection.sequence or selection.controller
    if config.archive and selection.instrument and not is_named:
        require_one_owner(db, selection.instrument, "choose one with --controller")
    found = [runs.find(db, name) for name in selection.names]
    if selection.sequence:
        found += runs.of_sequence(db, sequences.find(db, selection.sequence).id)
    elif not selection.names:
        found = runs.newest(db, selection.instrument)
    since, until = (
        text and label_of(parse_time(text)) for text in (selection.since, selection.until)
    )
    chosen = {
        run.seq: run
        for run in found
        if selection.instrument in (None, run.instrument)
        and selection.controller in (None, run.controller)
        and (since or "") <= run.started < (until or "~")
        and (run.state != RunState.RUNNING or selection.names)
    }
    if not chosen:
        raise InputError("no stored run matches")
    return [chosen[seq] for seq in sorted(chosen)]
