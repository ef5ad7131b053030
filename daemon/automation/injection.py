"""From a plan to a run: setpoints, the wait for the ready conditions, and the injection."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from chromd.daemon.acquisition.run import Moment, OpenRun, Plan
from chromd.daemon.store.logbook import Level
from chromd.drivers import CommandRefusedError
from chromd.engine.program import Setpoints

if TYPE_CHECKING:
    from chromd.daemon.automation.instrument import Instrument

LOOK_EVERY_S = 0.05
# How long after an autosampler's injection its contact may close.
CONTACT_PATIENCE_S = 5.0


class InjectionError(Exception):
    """No run came of a plan, though the instrument is sound.

    Attributes:
        untouched: It is certain that nothing was drawn from the vial.
    """

    def __init__(self, message: str, *, untouched: bool) -> None:
        super().__init__(message)
        self.untouched = untouched


class Injection:
    """One attempt at one plan.

    Attributes:
        awaits_trigger: The next trigger is this plan's.
        is_committed: From here on the vial may be spent.
        run: Once it has begun.
    """

    def __init__(self, instrument: Instrument, plan: Plan) -> None:
        self._instrument = instrument
        self.plan = plan
        self.awaits_trigger = False
        self.is_committed = False
        self.run: OpenRun | None = None
        self._begun = asyncio.Event()

    def begin(self, zero: Moment) -> None:
        """Open the run."""
        self.awaits_trigger, self.is_committed = False, True
        self.run = self._instrument.acquisition.begin(zero, self.plan)
        self._begun.set()

    async def make(self, commit: Callable[[], Awaitable[None]] | None = None) -> OpenRun:
        """Return the run once it has begun. ``commit`` is awaited before anything is injected.

        Raises:
            InjectionError: The instrument did not get ready, or the autosampler failed.
            DeviceError: A module failed.
        """
        instrument, plan = self._instrument, self.plan
        vial = plan.sample.vial if plan.sample and instrument.hardware.sampler else None
        if plan.sequence and instrument.is_led:
            # Something else injects, and will not wait for us: its next trigger is this sample's.
            self.awaits_trigger = True
            await instrument.switch_on(plan.method.method)
            await self._begun.wait()
        else:
            await self._get_ready()
            while plan.sequence and instrument.trigger.kind == "schedule":
                await instrument.trigger.next_scheduled_time()
                if not self._hindrances():
                    break
                instrument.log("trigger_missed", "not ready at a scheduled time", Level.WARNING)
                await self._get_ready()
            self.is_committed = True
            if commit:
                await commit()
                # The disk may have taken any time over that.
                await self._get_ready()
            if vial:
                await self._inject(vial)
            else:
                self.begin(Moment.now(instrument.acquisition.lead))
        assert self.run
        return self.run

    def _hindrances(self) -> list[str]:
        instrument = self._instrument
        found = [
            instrument.recorder.services.writer.fault,
            "another run is in progress" if instrument.recorder.run else None,
            *instrument.unmet(self.plan.method.method),
        ]
        return list(filter(None, found))

    async def _get_ready(self) -> None:
        instrument, method = self._instrument, self.plan.method.method
        ready = method.ready
        patience_s = (ready.equilibration_min + ready.timeout_min) * 60
        deadline = time.monotonic() + patience_s
        while hindrances := self._hindrances():
            if self._may_switch_on():
                await instrument.switch_on(method)
                deadline = time.monotonic() + patience_s
                continue
            if time.monotonic() > deadline:
                cause = f"not ready within {ready.timeout_min:g} min: {'; '.join(hindrances)}"
                raise InjectionError(cause, untouched=True)
            await asyncio.sleep(LOOK_EVERY_S)

    def _may_switch_on(self) -> bool:
        """Only what will not wait for a device or the disk, which would escape the timeout."""
        instrument = self._instrument
        hardware, recorder = instrument.hardware, instrument.recorder
        is_blocked = recorder.run or recorder.services.writer.fault or hardware.is_becoming_safe
        return not (
            hardware.is_set_for(self.plan.method.method) or is_blocked or instrument.missing()
        )

    async def _inject(self, vial: str) -> None:
        instrument, sample = self._instrument, self.plan.sample
        sampler, acquisition = instrument.hardware.sampler, instrument.acquisition
        assert sampler
        assert sample
        setpoints = self.plan.method.method.setpoints.get(sampler.name, Setpoints())
        untouched = True
        try:
            await sampler.begin_injection(vial, sample.volume_ul or setpoints.volume_ul)
            untouched = False
            acquisition.log("injecting", f"{sampler.name}: drawing from vial {vial}", vial=vial)
            self.awaits_trigger = has_contact = instrument.trigger.kind == "contact"
            instant = await sampler.injection()
        except CommandRefusedError as error:
            if self.run:
                return
            raise InjectionError(str(error), untouched=untouched) from error
        if has_contact:
            with suppress(TimeoutError):
                async with asyncio.timeout(CONTACT_PATIENCE_S):
                    await self._begun.wait()
        if self.run is None:
            self.begin(Moment.at(acquisition.lead, instant))
            if has_contact:
                message = "the contact did not close; time zero is when the autosampler injected"
                acquisition.log("trigger_missed", message, Level.WARNING)
