"""Carrying out a method's timetable on the clock of the run."""

from __future__ import annotations

import asyncio

from chromd.daemon.acquisition.acquisition import Acquisition
from chromd.daemon.acquisition.run import OpenRun
from chromd.daemon.automation.hardware import Hardware, describe
from chromd.daemon.config import TriggerConfig
from chromd.engine.program import Setpoints, TimetableEntry

# The run's clock is a device's, which may be faster than ours, so it is looked at this often.
LOOK_EVERY_S = 0.05
RAMP_STEP_S = 0.25


def injection_entries(trigger: TriggerConfig) -> list[TimetableEntry]:
    """The moves of the trigger's injection valve, if it has one."""
    moves = ((0.0, trigger.inject), (trigger.inject_s / 60, trigger.load))
    valve = trigger.valve
    return [TimetableEntry(time_min=at, device=valve, position=to) for at, to in moves if valve]


class Timetable:
    """One run's actions. Each device has its own task, so a slow valve holds up no pump."""

    def __init__(self, run: OpenRun, acquisition: Acquisition, hardware: Hardware) -> None:
        self._run = run
        self._acquisition = acquisition
        self._hardware = hardware

    async def follow(self, entries: list[TimetableEntry]) -> None:
        """Return after the last entry. Raises a group with the ``DeviceError`` if one fails."""
        entries = sorted(entries, key=lambda entry: entry.time_min)
        async with asyncio.TaskGroup() as tasks:
            for name in dict.fromkeys(entry.device for entry in entries):
                tasks.create_task(self._follow_one([e for e in entries if e.device == name]))

    async def _follow_one(self, entries: list[TimetableEntry]) -> None:
        setpoints = self._run.plan.method.method.setpoints.get(entries[0].device, Setpoints())
        before_s, flow_ml_min = 0.0, setpoints.flow_ml_min or 0.0
        for entry in entries:
            if entry.ramp:
                await self._ramp(entry, before_s, flow_ml_min)
            await self._until(entry.time_min * 60)
            if entry.auto_zero:
                self._log(entry, self._zero(entry.device))
            else:
                await self._hardware.carry_out(entry.device, entry)
                self._log(entry, describe(entry))
            before_s, flow_ml_min = entry.time_min * 60, entry.flow_ml_min or 0.0

    async def _ramp(self, entry: TimetableEntry, from_s: float, from_ml_min: float) -> None:
        to_s, rise_ml_min = entry.time_min * 60, (entry.flow_ml_min or 0.0) - from_ml_min
        self._log(entry, f"ramp to {describe(entry)} begun", planned_min=from_s / 60)
        while (now_s := max(self._run.clock_s, from_s)) < to_s:
            # Each step takes the flow of its middle, so that the volume is that of the line.
            next_s = min(now_s + RAMP_STEP_S, to_s)
            share = ((now_s + next_s) / 2 - from_s) / (to_s - from_s)
            step = Setpoints(flow_ml_min=from_ml_min + share * rise_ml_min)
            await self._hardware.carry_out(entry.device, step)
            await self._until(next_s)

    async def _until(self, time_s: float) -> None:
        while (remaining_s := time_s - self._run.clock_s) > 0:  # noqa: ASYNC110
            await asyncio.sleep(min(remaining_s, LOOK_EVERY_S))

    def _zero(self, name: str) -> str:
        track = self._acquisition.recorder.tracks[self._hardware.devices[name]]
        track.live.zero_at(self._run.clock_s / 60)
        return "auto-zero"

    def _log(self, entry: TimetableEntry, what: str, planned_min: float | None = None) -> None:
        planned_min = entry.time_min if planned_min is None else planned_min
        actual_min = round(self._run.clock_s / 60, 5)
        self._acquisition.log(
            "timetable",
            f"{entry.device}: {what} at {actual_min:.3f} min (planned {planned_min:.3f})",
            device=entry.device,
            planned_min=planned_min,
            actual_min=actual_min,
        )
