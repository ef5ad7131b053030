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
        trigger, in_sequence = instrument.trigger, plan.sequence is not None
        # Something else injects, and will not wait for us: its next trigger is this sample's.
        is_led = in_sequence and trigger.is_external and not instrument.hardware.sampler
        self.awaits_trigger = is_led
        await instrument.switch_on(plan.method.method)
        if is_led:
            await self._begun.wait()
        else:
            await self._get_ready()
            if in_sequence and trigger.kind == "schedule":
                await instrument.next_scheduled_time()
            self.is_committed = True
            if commit:
                await commit()
            await (self._inject(vial) if vial else self._start_now())
        assert self.run
        return self.run

    async def _get_ready(self) -> None:
        ready = self.plan.method.method.ready
        deadline = time.monotonic() + (ready.equilibration_min + ready.timeout_min) * 60
        while unmet := self._instrument.unmet(self.plan.method.method):
            if time.monotonic() > deadline:
                cause = f"not ready within {ready.timeout_min:g} min: {'; '.join(unmet)}"
                raise InjectionError(cause, untouched=True)
            await asyncio.sleep(LOOK_EVERY_S)

    async def _start_now(self) -> None:
        self.begin(Moment.now(self._instrument.acquisition.lead))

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
