"""Writing the files of a run or a sequence to the output folder. For a worker."""

from __future__ import annotations

import os
from pathlib import Path

from chromd.daemon import records, reporting
from chromd.daemon.config import OutputConfig
from chromd.daemon.errors import RefusedError
from chromd.daemon.lims.results import export_of, results_of
from chromd.daemon.lims.writing import render
from chromd.daemon.store import results, runs
from chromd.daemon.store.address import Store
from chromd.daemon.store.database import reading
from chromd.engine.formats.atomic import write_atomically

REPORTS = ("html", "pdf", "csv", "xlsx")
EXPORTS = ("raw.csv", "raw.xlsx", "raw.cdf")
LIMS = "lims."


def write_run(store: Store, run_id: str, output: OutputConfig) -> list[Path]:
    """The files of the newest revision, named after the run and the revision."""
    _require_folder(output.folder)
    paths = []
    with reading(store) as db:
        run, result = runs.find(db, run_id), results.newest_result(db, run_id)
        for suffix in output.formats if result else ():
            assert result
            paths.append(path := output.folder / f"{run.id}-r{result.revision}.{suffix}")
            if suffix in EXPORTS:
                records.export(db, run, path)
            elif suffix in REPORTS:
                _write(path, reporting.run_report(db, run.id, suffix, output.templates))
            elif suffix.startswith(LIMS):
                _write(path, render(export_of([results_of(db, run)]), suffix.removeprefix(LIMS)))
            else:
                _write(path, records.newest_result(db, run).encode())
    return paths


def write_sequence(store: Store, sequence_id: str, output: OutputConfig) -> list[Path]:
    """A sequence's reports."""
    _require_folder(output.folder)
    paths = []
    with reading(store) as db:
        for suffix in (each for each in output.formats if each in REPORTS):
            paths.append(path := output.folder / f"{sequence_id}.{suffix}")
            _write(path, reporting.sequence_report(db, sequence_id, suffix, output.templates))
    return paths


def _require_folder(folder: Path) -> None:
    """A share that is away may come back, so the job waits for it."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise RefusedError(f"{folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise RefusedError(f"{folder} cannot be written to")


def _write(path: Path, content: bytes) -> None:
    with write_atomically(path) as file:
        file.write(content)
