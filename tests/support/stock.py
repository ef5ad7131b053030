"""Filling a store quickly: with sealed runs, or with bare copies of one run's rows."""

import io
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from chromd.daemon.archive import ages, bundle, copies
from chromd.daemon.archive.importing import import_run
from chromd.daemon.clock import label_of
from chromd.daemon.integrity import seals
from chromd.daemon.postrun.evaluation import Outcome, Revision, evaluate_first
from chromd.daemon.postrun.storing import store_outcome
from chromd.daemon.services import open_services
from chromd.daemon.spool import queue
from chromd.daemon.store import runs, tracks
from chromd.daemon.store.database import is_postgres, open_for_writing, reading
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.methods import MethodText
from chromd.daemon.store.results import Authorship, Recipe
from chromd.drivers import Channel, Samples
from chromd.simulators import Peak, chromatogram

RATE_HZ = 20
FIRST_START = datetime(2009, 1, 1, tzinfo=UTC)
METHOD = MethodText("gc1", Path("gc1.toml"), "")
# The oldest copies have a controller, an instrument, a state, a type and a sequence of their own.
RARE_COPIES = 20
SEQUENCE = '{"id":"rare","name":"Rare","injection":1,"replicate":1}'


class Recording:
    """One noisy chromatogram, stored as any number of runs. It is integrated only once."""

    def __init__(self, minutes, channels, samples_per_block=tracks.SAMPLES_PER_BLOCK, peaks=None):
        self.values = chromatogram(
            peaks, rate_hz=RATE_HZ, cycle_min=minutes, channels=channels
        ).values
        self._minutes = minutes
        names = tuple(Channel(name=f"c{number}", unit="mV") for number in range(channels))
        self._source = tracks.Source("adc", {"driver": "line"}, RATE_HZ, names)
        time_s = np.arange(len(self.values)) / RATE_HZ
        cuts = [slice(n, n + samples_per_block) for n in range(0, time_s.size, samples_per_block)]
        self._blocks = [tracks.encode(Samples(time_s[cut], self.values[cut])) for cut in cuts]
        self._result = self._raw_parts = None

    def store(self, services, count):
        """Add runs with their logbook, result and seal, and return their ids."""
        db, ids = services.writer.connection, []
        first = runs.last_numbers(db).get("gc1", 0) + 1
        for number in range(first, first + count):
            with db.atomic():
                ids.append(self._acquire(db, services, number))
        if self._result is None:
            outcome = evaluate_first(services.store, ids[0], Recipe(METHOD))
            self._result, self._raw_parts = outcome.revisions[0].result, seals.raw_parts(db, ids[0])
        with db.atomic():
            for run_id in ids:
                self._process(db, services, runs.find(db, run_id))
        return ids

    def _acquire(self, db, services, number):
        started, ended = (
            label_of(FIRST_START + timedelta(minutes=n * self._minutes))
            for n in (number, number + 1)
        )
        run_id = runs.new_id("gc1", number)
        start = runs.RunStart(
            run_id, services.controller, "gc1", number, "cycle", started, None, None
        )
        tell = partial(Entry, instrument="gc1", run_id=run_id)
        runs.begin(db, start, METHOD)
        services.logbook.store(db, tell("run_started", f"run {run_id} started"))
        track_id = tracks.add(db, "gc1", run_id, self._source)
        db.conn.executemany(
            "INSERT INTO blocks (track_id, last_s, times, readings) VALUES (?, ?, ?, ?)",
            [(track_id, *block) for block in self._blocks],
        )
        runs.end(db, run_id, runs.RunState.COMPLETE, ended, self._minutes * 60)
        services.logbook.store(db, tell("run_ended", f"run {run_id} complete"))
        return run_id

    def _process(self, db, services, run):
        own = {key: value for key, value in vars(run).items() if key in vars(self._result.run)}
        result = self._result.model_copy(update={"run": self._result.run.model_copy(update=own)})
        store_outcome(db, services, Outcome([Revision(result, Recipe(METHOD))]), Authorship())
        seals.seal(db, run.id, self._raw_parts)


def multiply(db, run_id, count):
    """Copy all rows of a run, as one run an hour from 2010 on. The copies do not verify."""
    if is_postgres(db):
        db.execute("SET session_replication_role = replica")
    else:
        for setting in ("journal_mode = DELETE", "foreign_keys = OFF", "cache_size = -500000"):
            db.execute(f"PRAGMA {setting}").fetchall()
    with db.atomic():
        db.execute(
            "CREATE TEMPORARY TABLE copies AS WITH RECURSIVE counted (n) AS"
            f" (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < {count:d})"
            f" SELECT n, 'gc1-' || {_digits('n', 6)} || '-copy' AS copy FROM counted"
        )
        _copy(db, "runs", f"id = '{run_id}'", _run_columns())
        its_own, renamed = f"run_id = '{run_id}'", {"run_id": "copy"}
        for table in ("tracks", "results", "logbook"):
            _copy(db, table, its_own, renamed | {"id": None})
        for table in ("seals", "restored_audit", "archived", "run_ages"):
            _copy(db, table, its_own, renamed)
        numbered = "(SELECT max(id) FROM audit) + row_number() OVER ()"
        subject = f"replace(subject, '{run_id}', copy)"
        _copy(db, "audit", its_own, renamed | {"id": numbered, "subject": subject})
        db.execute(
            "INSERT INTO blocks (track_id, last_s, times, readings)"
            " SELECT tracks.id, last_s, times, readings FROM blocks, copies JOIN tracks"
            " ON run_id = copy WHERE track_id = (SELECT id FROM tracks WHERE run_id = ?)",
            [run_id],
        )
        db.execute("DROP TABLE copies")
    if not is_postgres(db):
        db.execute("PRAGMA journal_mode = WAL").fetchall()


def _run_columns():
    def rare(value, otherwise):
        return f"CASE WHEN n <= {RARE_COPIES} THEN '{value}' ELSE {otherwise} END"

    month, day = _digits("n / 672 % 12 + 1", 2), _digits("n / 24 % 28 + 1", 2)
    hour = _digits("n % 24", 2)
    return {
        "id": "copy",
        "seq": "seq + n",
        "controller": rare("rare", "controller"),
        "instrument": rare("rare", "instrument"),
        "state": rare("aborted", "state"),
        "sample": rare('{"name":"Rare","type":"blank"}', "sample"),
        "sequence": rare(SEQUENCE, "sequence"),
        "started": f"{_digits('2010 + n / 8064', 4)} || '-' || {month} || '-' || {day}"
        f" || 'T' || {hour} || ':00:00.000Z'",
    }


def _digits(number, width):
    return f"substr(CAST({10**width} + {number} AS TEXT), 2)"


def _copy(db, table, where, changed):
    """A column that is changed to None takes its default."""
    none = db.execute(f"SELECT * FROM {table} LIMIT 0")
    names = none.names if is_postgres(db) else [column[0] for column in none.description]
    values = {name: value for name in names if (value := changed.get(name, name))}
    db.execute(
        f"INSERT INTO {table} ({', '.join(values)}) SELECT {', '.join(values.values())}"
        f" FROM copies CROSS JOIN (SELECT * FROM {table} WHERE {where} LIMIT 1000) AS original"
    )


def stock_controller(config, count):
    """A controller's store with so many small runs, as after a collector has confirmed them all."""
    config.daemon.data_dir.mkdir(parents=True, exist_ok=True)
    with open_services(config) as services:
        (run_id,) = Recording(minutes=0.1, channels=1, peaks=[Peak(0.05, 100, 0.3, 0.1)]).store(
            services, 1
        )
        db = services.writer.connection
        with db.atomic():
            copies.note(db, run_id, copies.version(db, run_id), copies.COLLECTOR, queue.PLACE)
            ages.advance(db, time.time(), None)
        multiply(db, run_id, count - 1)
        with db.atomic():
            db.execute("DELETE FROM outbox")
            db.execute("REPLACE INTO spool_cursor SELECT 1, max(id) FROM audit")
    return run_id


def stock_archive(store, controller_store, run_id, count):
    """A central archive with so many copies of a controller's run."""
    file = io.BytesIO()
    with reading(controller_store) as db:
        bundle.write(db, [run_id], file)
    with closing(open_for_writing(store)) as db:
        with db.atomic():
            import_run(db, bundle.Archive(file), run_id, "a controller")
        multiply(db, run_id, count - 1)
        if is_postgres(db):
            # As autovacuum would have done while the archive grew.
            db.execute("ANALYZE")
