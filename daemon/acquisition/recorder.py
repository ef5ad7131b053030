"""Sorting an instrument's samples into runs and the rolling buffer."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

from sqlite_utils import Database

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.live import LiveTrack
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.recent import Recent, split
from chromd.daemon.acquisition.run import Moment, OpenRun, Plan
from chromd.daemon.acquisition.track import Track
from chromd.daemon.clock import utc_label
from chromd.daemon.services import Services
from chromd.daemon.store import jobs, runs
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.runs import RunStart, RunState
from chromd.daemon.store.tracks import Origin
from chromd.drivers import Channel, Gap, Samples
from chromd.engine.drift.tracker import Estimate
from chromd.engine.result import SequencePlace
from chromd.engine.sample import Sample

# A device's next run starts where its last one ended, until its clock has strayed this far from
# the leader's. Any closer alignment would only follow the jitter of the arrival times.
ALIGNMENT_S = 0.15


class Recorder:
    """Gives every sample a track.

    Attributes:
        method: The instrument's own. A run keeps the one it began with.
        tracks: The track being written for each device that has one.
        estimates: Each device's last known noise and drift, which outlast its tracks. They are
            for show: a ready condition asks the track's own corrector.
    """

    def __init__(
        self, instrument: str, services: Services, method: LoadedMethod, last: int
    ) -> None:
        self.instrument = instrument
        self.services = services
        self._number = last
        self.method = method
        self.run: OpenRun | None = None
        self.tracks: dict[Connection[Any], Track] = {}
        self.estimates: dict[Connection[Any], dict[Channel, Estimate]] = defaultdict(dict)
        # What a run that is dated back may yet claim.
        self._recent: dict[Connection[Any], Recent] = defaultdict(Recent)
        # What other devices sent beyond the end of the run, while the leader has not reached it.
        self._early: dict[Connection[Any], Recent] = defaultdict(Recent)
        self._ended_s: dict[Connection[Any], float] = {}

    def add(self, device: Connection[Any], samples: Samples) -> Samples | None:
        """Store samples, but return the lead device's that lie beyond the end of the run."""
        if self.run is None:
            if device not in self.tracks:
                self.tracks[device] = self._track(device, float(samples.time_s[0]))
            self._write(device, samples)
            return None
        inside, beyond = split(samples, self.tracks[device].zero_s + self.run.planned_s)
        if inside:
            self._write(device, inside)
        if beyond is None or device is self.run.zero.device:
            return beyond
        for item in self._early[device].add(beyond):
            self._write(device, item)
        return None

    def interrupt(self, device: Connection[Any], cause: str) -> None:
        """Note that the device's samples are missing from here on."""
        if not device.is_up:
            self.estimates[device].clear()
        if self._early[device]:
            self._early[device].add(Gap(cause))
        elif device in self.tracks and device.channels:
            self._write(device, Gap(cause))

    def release(self) -> None:
        """Hand what came early to the run that has followed, or else to the buffer."""
        for device, early in self._early.items():
            self._replay(device, early.take())

    def next_start(
        self, trigger: str, sample: Sample | None = None, sequence: SequencePlace | None = None
    ) -> RunStart:
        """Number and name a run."""
        self._number += 1
        run_id = runs.new_id(self.instrument, self._number)
        return RunStart(
            id=run_id,
            controller=self.services.controller,
            instrument=self.instrument,
            number=self._number,
            trigger=trigger,
            started=utc_label(),
            sample=sample,
            sequence=sequence,
        )

    def begin(
        self, zero: Moment, plan: Plan, devices: list[Connection[Any]], *, dated_back: bool
    ) -> OpenRun:
        """Open a run. One that is dated back also gets the samples since its zero."""
        self._close_tracks(zero)
        start = self.next_start(plan.trigger, plan.sample, plan.sequence)
        run = self.run = OpenRun(start, plan, zero)
        self.services.writer.submit(
            partial(runs.begin, run=start, method=plan.method.source),
            then=partial(setattr, run, "is_stored", True),
        )
        self.tracks = {
            device: self._track(device, self._zero_s(zero, device)) for device in devices
        }
        for device, track in self.tracks.items():
            if dated_back:
                self._replay(device, self._recent[device].take(track.zero_s))
        return run

    def finish(self, run: OpenRun, end: Moment, state: RunState, entry: Entry) -> None:
        """Close the run and queue it for processing, in one change with its last entry."""
        self._ended_s = {d: track.zero_s + run.planned_s for d, track in self.tracks.items()}
        self._close_tracks(end)
        self.run, run.state = None, state
        duration_s = round(max(end.time_s - run.zero.time_s, 0.0), 6)
        self.services.logbook.show(entry)

        def store(db: Database) -> None:
            runs.end(db, run.start.id, state, entry.time, duration_s)
            self.services.logbook.store(db, entry)
            jobs.add(db, run.start.instrument, run.start.id)

        self.services.writer.submit(store)

    def _write(self, device: Connection[Any], item: Samples | Gap) -> None:
        self._recent[device].add(item)
        if isinstance(item, Gap):
            self.tracks[device].interrupt(item.cause)
        else:
            self.tracks[device].add(item)

    def _zero_s(self, zero: Moment, device: Connection[Any]) -> float:
        aligned_s = zero.on(device)
        own_s = self._ended_s.pop(device, aligned_s)
        follows = device is not zero.device and abs(own_s - aligned_s) < ALIGNMENT_S
        return own_s if follows else aligned_s

    def _replay(self, device: Connection[Any], items: list[Samples | Gap]) -> None:
        for item in items:
            if isinstance(item, Gap):
                self.interrupt(device, item.cause)
            elif beyond := self.add(device, item):
                self._write(device, beyond)

    def _close_tracks(self, end: Moment) -> None:
        for device, track in self.tracks.items():
            track.close(end.on(device))
        self.tracks = {}

    def _track(self, device: Connection[Any], zero_s: float) -> Track:
        run_id, method = (
            (self.run.start.id, self.run.plan.method) if self.run else (None, self.method)
        )
        correctors = {c: method.corrector(c, in_run=run_id is not None) for c in device.channels}
        source = device.source.slowed_to(method.method.acquisition.rate_hz)
        stream, estimates = self.services.live, self.estimates[device]
        live = LiveTrack(
            stream, self.instrument, run_id, correctors, source.rate_hz, estimates=estimates
        )
        origin = Origin(device.timeline.id, zero_s)
        return Track(self.services.writer, source, live, origin, averages=source != device.source)
