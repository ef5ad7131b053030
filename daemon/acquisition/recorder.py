"""Sorting an instrument's samples into runs and the rolling buffer."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from sqlite_utils import Database

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.live import LiveStream, LiveTrack
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.acquisition.track import Track
from chromd.daemon.clock import utc_label
from chromd.daemon.logbook import Logbook
from chromd.daemon.store import jobs, runs
from chromd.daemon.store.logbook import Entry
from chromd.daemon.store.runs import RunStart, RunState
from chromd.daemon.store.writer import Writer
from chromd.drivers import Samples
from chromd.engine.method import LONGEST_RUN_MIN

# A sample this close to a boundary lies on it; the rest is rounding.
ON_THE_BOUNDARY_S = 2e-7


@dataclass(frozen=True)
class Services:
    """What the instruments of one daemon share."""

    controller: str
    writer: Writer
    logbook: Logbook
    live: LiveStream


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
    def end(self) -> Moment:
        """When its time is up."""
        run_time_min = self.method.method.acquisition.run_time_min or LONGEST_RUN_MIN
        return Moment(self.zero.device, self.zero.time_s + run_time_min * 60)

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

    def add(self, device: Connection, samples: Samples) -> Samples | None:
        """Store samples, but return those that lie beyond the end of the run."""
        if self.run is None and device not in self.tracks:
            self.tracks[device] = self._track(device, float(samples.time_s[0]))
        track = self.tracks[device]
        end = self.run.end if self.run and device is self.run.zero.device else None
        if end is None or samples.time_s[-1] < end.time_s - ON_THE_BOUNDARY_S:
            track.add(samples)
            return None
        inside = int(np.searchsorted(samples.time_s, end.time_s - ON_THE_BOUNDARY_S))
        if inside:
            track.add(Samples(samples.time_s[:inside], samples.values[:inside]))
        return Samples(samples.time_s[inside:], samples.values[inside:])

    def interrupt(self, device: Connection, cause: str) -> None:
        """Note that the device's samples are missing from here on."""
        if device in self.tracks:
            self.tracks[device].interrupt(cause)

    def begin(self, zero: Moment, trigger: str, devices: list[Connection]) -> OpenRun:
        """Open a run."""
        self._close_tracks(zero)
        self._number += 1
        start = RunStart(
            id=runs.new_id(self.instrument, self._number),
            controller=self.services.controller,
            instrument=self.instrument,
            number=self._number,
            trigger=trigger,
            started=utc_label(),
        )
        run = self.run = OpenRun(start, self.method, zero)
        self.services.writer.submit(
            partial(runs.begin, run=start, method=run.method.source),
            then=partial(setattr, run, "is_stored", True),
        )
        self.tracks = {device: self._track(device, zero.on(device)) for device in devices}
        return run

    def finish(self, run: OpenRun, end: Moment, state: RunState, entry: Entry) -> None:
        """Close the run and queue it for processing, in one change with its last entry."""
        self._close_tracks(end)
        self.run = None
        duration_s = round(max(end.time_s - run.zero.time_s, 0.0), 6)
        self.services.logbook.show(entry)

        def store(db: Database) -> None:
            runs.end(db, run.start.id, state, entry.time, duration_s)
            self.services.logbook.store(db, entry)
            jobs.add(db, run.start.id)

        self.services.writer.submit(store)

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
