"""A run in progress, and what it is begun from."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.acquisition.method_file import LoadedMethod
from chromd.daemon.store.runs import RunStart, RunState
from chromd.engine.method import LONGEST_RUN_MIN
from chromd.engine.result import SequencePlace
from chromd.engine.sample import Sample


@dataclass(frozen=True)
class Plan:
    """A run that is to be made.

    Attributes:
        trigger: What starts it, as the run records it.
        by: Who asked for it, if anyone.
        injects: False for a run that only carries out a timetable.
    """

    method: LoadedMethod
    trigger: str
    by: str | None = None
    sample: Sample | None = None
    sequence: SequencePlace | None = None
    injects: bool = True


@dataclass(frozen=True)
class Moment:
    """A time on one device's timeline."""

    device: Connection[Any]
    time_s: float

    @classmethod
    def now(cls, device: Connection[Any]) -> Moment:
        """Just ahead of what the device has sent: its next sample, unless that is yet to come."""
        line = device.timeline
        now_s = line.time_at(time.monotonic())
        return cls(device, min(now_s, line.last_s + line.period_s) if device.is_up else now_s)

    @classmethod
    def at(cls, device: Connection[Any], monotonic_s: float) -> Moment:
        """An instant of the last few seconds."""
        return cls(device, device.timeline.time_at(monotonic_s))

    def on(self, device: Connection[Any]) -> float:
        """The moment on another device's timeline."""
        if device is self.device:
            return self.time_s
        return device.timeline.time_at(self.device.timeline.instant_of(self.time_s))


@dataclass(eq=False)
class OpenRun:
    """The device of its ``zero`` leads: that clock ends the run."""

    start: RunStart
    plan: Plan
    zero: Moment
    is_stored: bool = False
    state: RunState = RunState.RUNNING

    @property
    def planned_s(self) -> float:
        """How long it lasts unless it is stopped."""
        return (self.plan.method.method.acquisition.run_time_min or LONGEST_RUN_MIN) * 60

    @property
    def end(self) -> Moment:
        """When its time is up."""
        return Moment(self.zero.device, self.zero.time_s + self.planned_s)

    @property
    def elapsed_s(self) -> float:
        """As far as the lead device has sent."""
        return Moment.now(self.zero.device).time_s - self.zero.time_s

    @property
    def clock_s(self) -> float:
        """The time in the run at this instant, though its samples are still on their way."""
        return Moment.at(self.zero.device, time.monotonic()).time_s - self.zero.time_s
