"""An instrument's trigger: what starts runs when no one asks for one."""

from __future__ import annotations

import asyncio
import time
from typing import Any

from chromd.daemon.acquisition.acquisition import Acquisition
from chromd.daemon.acquisition.connection import Connection
from chromd.daemon.automation.compatibility import trigger_source
from chromd.daemon.automation.edges import EdgeTrigger
from chromd.daemon.automation.schedule import Schedule
from chromd.daemon.config import TriggerConfig
from chromd.drivers import Samples


class Trigger:
    """Knows when the trigger fires, and whether it is armed.

    Attributes:
        held: It starts nothing until someone arms it again.
        source: The device whose samples a contact or threshold trigger looks at.
    """

    def __init__(self, config: TriggerConfig, acquisition: Acquisition) -> None:
        self.config = config
        self.kind = config.kind
        self.held = False
        self._begun = 0
        self._scheduled = asyncio.Event()
        self._schedule = Schedule(config, time.time()) if self.kind == "schedule" else None
        self.source: Connection[Any] | None = None
        self._edges: EdgeTrigger | None = None
        if self.is_external and acquisition.devices:
            name = trigger_source(config, {d.name: d.driver for d in acquisition.devices})
            self.source = next(device for device in acquisition.devices if device.name == name)
            self.forget(self.source)

    @property
    def is_external(self) -> bool:
        """Whether it tells of an injection that something else has made."""
        return self.kind in ("contact", "threshold")

    @property
    def is_armed(self) -> bool:
        """Whether it starts runs by itself."""
        return self.kind != "command" and not self.held

    def arm(self) -> None:
        """Let it start runs, and count them afresh."""
        self.held, self._begun = False, 0

    def count_run(self) -> None:
        """Hold it after its count of runs."""
        self._begun += 1
        self.held = self.held or (self.kind != "command" and self._begun == self.config.count)

    def forget(self, device: Connection[Any]) -> None:
        """A contact that closed while its device was lost has no known time."""
        if device is self.source:
            self._edges = EdgeTrigger(self.config, device.channels, device.rate_hz)

    def edges_in(self, device: Connection[Any], samples: Samples) -> list[float]:
        """Time zero for each closure or crossing that these samples complete."""
        return self._edges.zeros_in(samples) if self._edges and device is self.source else []

    def is_due(self) -> bool:
        """Whether a scheduled time has just come."""
        is_due = self._schedule is not None and self._schedule.is_due(time.time())
        if is_due:
            self._scheduled.set()
        return is_due

    async def next_scheduled_time(self) -> None:
        """Wait for it."""
        self._scheduled.clear()
        await self._scheduled.wait()
