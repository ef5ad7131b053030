"""What the judge is given: the archive's runs, and what the devices and the faults did."""

import json
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from campaign import series
from chromd.daemon.store import logbook, results, tracks


@dataclass
class ArchivedRun:
    """``gaps`` are (start_s, end_s, cause), and ``downtime`` has that entry's details."""

    id: str
    number: int
    state: str
    duration_s: float
    timeline: str
    zero_s: float
    time_s: np.ndarray
    values: np.ndarray
    gaps: list
    downtime: dict | None
    result: dict | None

    @property
    def numbers(self):
        return self.values[:, 1].astype(int)


@dataclass
class DeviceRecord:
    """All before sample ``horizon`` is judged. ``ready_at`` and ``waits`` are its daemon's."""

    began: float
    sent: list
    horizon: int
    ready_at: list
    waits: list

    def waited_s(self, numbers):
        """How long the daemon had waited for a core by the time that these samples were due."""
        return np.interp(self.began + numbers * series.PERIOD_S, *np.transpose(self.waits))


@dataclass
class Evidence:
    """Runs and devices are kept by ``controller/instrument``."""

    runs: dict
    devices: dict
    struck: list


def read_runs(db):
    """Each instrument's runs, in order."""
    found = defaultdict(list)
    rows = db.execute(
        "SELECT controller, runs.instrument, tracks.id, runs.id, number, state, duration_s,"
        " timeline, zero_s FROM runs JOIN tracks ON run_id = runs.id ORDER BY number"
    ).fetchall()
    for controller, instrument, track_id, run_id, *columns in rows:
        samples = tracks.read_samples(db, track_id, len(series.CHANNELS))
        gaps = db.execute(
            "SELECT start_s, end_s, cause FROM gaps WHERE track_id = ? ORDER BY start_s", [track_id]
        ).fetchall()
        entries = logbook.newest(db, run_id=run_id)
        downtime = next((entry.details for entry in entries if entry.kind == "downtime"), None)
        result = json.loads(results.newest(db, run_id) or "null")
        run = ArchivedRun(run_id, *columns, samples.time_s, samples.values, gaps, downtime, result)
        found[f"{controller}/{instrument}"].append(run)
    return dict(found)
