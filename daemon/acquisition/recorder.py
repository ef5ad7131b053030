"""Sorting an instrument's samples into runs and the rolling buffer."""

from __future__ import annotations

import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from sqlite_utils import Database

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.live import LiveTrack
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.recent import Recent, split
from chromd.daemon.acquisition.track import Track
from chromd.daemon.clock import utc_label
from chromd.daemon.services import Services
from chromd.daemon.store import jobs, runs
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.runs import RunStart, RunState
from chromd.drivers import Gap, Samples
from chromd.engine.method import LONGEST_RUN_MIN

# A device's next run starts where its last one ended, until its clock has strayed this far from
# the leader's. Any closer alignment would only follow the jitter of the arrival times.
ALIGNMENT_S = 0.15


@dataclass(frozen=True)
class Moment:
    """A time on one device's timeline."""

    device: Connection
    time_s: float

    @classmethod
    def now(cls, device: Connection) -> Moment:
        """Just ahead of what the device has sent: its next sample, unless that is yet to come."""
        line = device.timeline
        now_s = line.time_at(time.monotonic())
        return cls(device, min(now_s, line.last_s + line.period_s) if device.is_up else now_s)

    @property
    def instant(self) -> float:
        """The moment on the monotonic clock."""
        return self.device.timeline.instant_of(self.time_s)

    def on(self, device: Connection) -> float:
        """The moment on another device's timeline."""
        return self.time_s if device is self.device else device.timeline.time_at(self.instant)


@dataclass
class OpenRun:
    """The run in progress. The device of its ``zero`` leads: that clock ends the run."""

    start: RunStart
    method: LoadedMethod
    zero: Moment
    is_stored: bool = False

    @property
    def planned_s(self) -> float:
        """How long it lasts unless it is stopped."""
        return (self.method.method.acquisition.run_time_min or LONGEST_RUN_MIN) * 60

    @property
    def end(self) -> Moment:
        """When its time is up."""
        return Moment(self.zero.device, self.zero.time_s + self.planned_s)

    @property
    def elapsed_s(self) -> float:
        """On the lead device's clock."""
        return Moment.now(self.zero.device).time_s - self.zero.time_s


class Recorder:
    """Gives every sample exactly one track.

    Attributes:
        method: For the next run. A run keeps the one it began with.
        tracks: The track being written for each device that has one.
    """

    def __init__(
        self, instrument: str, services: Services, method: LoadedMethod, last: int
    ) -> None:
        self.instrument = instrument
        self.services = services
        self._number = last
        self.method = method
        self.run: OpenRun | None = None
        self.tracks: dict[Connection, Track] = {}
        # Between runs, what a run that is dated back may yet claim.
        self._idle: dict[Connection, Recent] = defaultdict(Recent)
        # What other devices sent beyond the end of the run, while the leader has not reached it.
        self._early: dict[Connection, Recent] = defaultdict(Recent)
        self._ended_s: dict[Connection, float] = {}

    def add(self, device: Connection, samples: Samples) -> Samples | None:
        """Store samples, but return the lead device's that lie beyond the end of the run."""
        if self.run is None:
            if device not in self.tracks:
                self.tracks[device] = self._track(device, float(samples.time_s[0]))
            self.tracks[device].add(samples)
            self._idle[device].add(samples)
            return None
        track = self.tracks[device]
        inside, beyond = split(samples, track.zero_s + self.run.planned_s)
        if inside:
            track.add(inside)
        if beyond is None or device is self.run.zero.device:
            return beyond
        for item in self._early[device].add(beyond):
            track.add(item) if isinstance(item, Samples) else track.interrupt(item.cause)
        return None

    def interrupt(self, device: Connection, cause: str) -> None:
        """Note that the device's samples are missing from here on."""
        if self._early[device]:
            self._early[device].add(Gap(cause))
        elif device in self.tracks:
            self.tracks[device].interrupt(cause)
            if self.run is None:
                self._idle[device].add(Gap(cause))

    def release(self) -> None:
        """Hand what came early to the run that has followed, or else to the buffer."""
        for device, early in self._early.items():
            self._replay(device, early.take())

    def next_start(self, trigger: str) -> RunStart:
        """Number and name a run."""
        self._number += 1
        return RunStart(
            id=runs.new_id(self.instrument, self._number),
            controller=self.services.controller,
            instrument=self.instrument,
            number=self._number,
            trigger=trigger,
            started=utc_label(),
        )

    def begin(self, zero: Moment, trigger: str, devices: list[Connection]) -> OpenRun:
        """Open a run, whose zero may lie some seconds back."""
        self._close_tracks(zero)
        start = self.next_start(trigger)
        run = self.run = OpenRun(start, self.method, zero)
        self.services.writer.submit(
            partial(runs.begin, run=start, method=run.method.source),
            then=partial(setattr, run, "is_stored", True),
        )
        self.tracks = {
            device: self._track(device, self._zero_s(zero, device)) for device in devices
        }
        for device, track in self.tracks.items():
            self._replay(device, self._idle[device].take(track.zero_s))
        return run

    def finish(self, run: OpenRun, end: Moment, state: RunState, entry: Entry) -> None:
        """Close the run and queue it for processing, in one change with its last entry."""
        self._ended_s = {d: track.zero_s + run.planned_s for d, track in self.tracks.items()}
        self._close_tracks(end)
        self.run = None
        duration_s = round(max(end.time_s - run.zero.time_s, 0.0), 6)
        self.services.logbook.show(entry)

        def store(db: Database) -> None:
            runs.end(db, run.start.id, state, entry.time, duration_s)
            self.services.logbook.store(db, entry)
            jobs.add(db, run.start.id)

        self.services.writer.submit(store)

    def _zero_s(self, zero: Moment, device: Connection) -> float:
        aligned_s = zero.on(device)
        own_s = self._ended_s.pop(device, aligned_s)
        follows = device is not zero.device and abs(own_s - aligned_s) < ALIGNMENT_S
        return own_s if follows else aligned_s

    def _replay(self, device: Connection, items: list[Samples | Gap]) -> None:
        for item in items:
            if isinstance(item, Gap):
                self.interrupt(device, item.cause)
            elif beyond := self.add(device, item):
                self.tracks[device].add(beyond)

    def _close_tracks(self, end: Moment) -> None:
        for device, track in self.tracks.items():
            track.close(end.on(device))
        self.tracks = {}

    def _track(self, device: Connection, zero_s: float) -> Track:
        run_id = self.run.start.id if self.run else None
        correctors = {
            channel: self.method.corrector(channel.name, in_run=run_id is not None)
            for channel in device.channels
        }
        live = LiveTrack(self.services.live, self.instrument, run_id, correctors)
        return Track(self.services.writer, device.source, live, zero_s)
