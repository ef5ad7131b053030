"""An instrument's states.

The state is derived from the facts each time it is asked for, so it cannot get stuck::

    offline -> not_ready -> ready -> prerun -> running -> postrun -> ready
                            ready <-> standby
    any state outside a run <-> error
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class State(StrEnum):
    """What an instrument is doing."""

    OFFLINE = "offline"
    STANDBY = "standby"
    NOT_READY = "not_ready"
    READY = "ready"
    PRERUN = "prerun"
    RUNNING = "running"
    POSTRUN = "postrun"
    ERROR = "error"


@dataclass(frozen=True)
class Facts:
    """All that decides the state."""

    in_run: bool
    starting: bool
    faulty: bool
    any_device_open: bool
    all_ready: bool
    processing: bool
    held: bool

    @property
    def state(self) -> State:
        """The first that applies."""
        rules = (
            (self.starting, State.PRERUN),
            (self.in_run, State.RUNNING),
            (self.faulty, State.ERROR),
            (not self.any_device_open, State.OFFLINE),
            (not self.all_ready, State.NOT_READY),
            (self.processing, State.POSTRUN),
            (self.held, State.STANDBY),
        )
        return next((state for applies, state in rules if applies), State.READY)
