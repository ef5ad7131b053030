"""Counting what has been stored since the daemon started."""

from __future__ import annotations

import asyncio
import json
from collections import Counter, defaultdict

from sqlite_utils import Database

from chromd.daemon.acquisition.live import LiveBlock
from chromd.daemon.store.reader import Reader
from chromd.daemon.store.runs import RunState

_RUNS = """
SELECT seq, instrument, state, count(gap_s), total(gap_s) FROM (
    SELECT seq, runs.instrument, state, end_s - start_s AS gap_s FROM runs
    LEFT JOIN tracks ON run_id = runs.id LEFT JOIN gaps ON track_id = tracks.id
    WHERE seq IN (SELECT seq FROM runs WHERE seq > ? UNION SELECT value FROM json_each(?))
) GROUP BY seq
"""
_RESULTS = """
SELECT results.id, instrument, json_extract(document, '$.verdict.status')
FROM results CROSS JOIN runs ON runs.id = run_id WHERE results.id > ? ORDER BY results.id
"""


class Tally:
    """Reads only the rows that are new, so its cost does not grow with the store.

    Attributes:
        samples: By instrument and channel.
        runs: Those that have ended, by instrument and state.
        gaps: In those runs, by instrument.
        gaps_s: Their length, by instrument.
        verdicts: Of each result and revision, by instrument and status.
    """

    def __init__(self, db: Database) -> None:
        self._run, self._result = db.execute(
            "SELECT (SELECT coalesce(max(seq), 0) FROM runs),"
            " (SELECT coalesce(max(id), 0) FROM results)"
        ).fetchone()
        # What a crash left open counts once it has been closed as interrupted.
        self._open = [seq for (seq,) in db.execute("SELECT seq FROM runs WHERE state = 'running'")]
        self._turn = asyncio.Lock()
        self.samples: Counter[tuple[str, str]] = Counter()
        self.runs: Counter[tuple[str, str]] = Counter()
        self.gaps: Counter[str] = Counter()
        self.gaps_s: dict[str, float] = defaultdict(float)
        self.verdicts: Counter[tuple[str, str]] = Counter()

    def note(self, block: LiveBlock) -> None:
        """Count samples that are on disk."""
        self.samples[block.instrument, block.channel.name] += block.raw.size

    async def catch_up(self, reader: Reader) -> None:
        """Count the runs and results that have come since the last call."""
        async with self._turn:
            runs, results = await reader.read(
                lambda db: (
                    db.execute(_RUNS, [self._run, json.dumps(self._open)]).fetchall(),
                    db.execute(_RESULTS, [self._result]).fetchall(),
                )
            )
            self._open = []
            for seq, instrument, state, gaps, gaps_s in runs:
                self._run = max(self._run, seq)
                if state == RunState.RUNNING:
                    self._open.append(seq)
                else:
                    self.runs[instrument, state] += 1
                    self.gaps[instrument] += gaps
                    self.gaps_s[instrument] += gaps_s
            for number, instrument, verdict in results:
                self._result = number
                if verdict:
                    self.verdicts[instrument, verdict] += 1
