"""A method's ready conditions."""

from __future__ import annotations

import time
from collections.abc import Iterator

from chromd.daemon.acquisition.modules import Pump
from chromd.daemon.acquisition.recorder import Recorder
from chromd.daemon.automation.hardware import Hardware
from chromd.engine.method import Method
from chromd.engine.program import ReadyConditions


def unmet_conditions(method: Method, hardware: Hardware, recorder: Recorder) -> Iterator[str]:
    """Why a run of this method cannot start yet, with its devices all connected."""
    if not hardware.is_set_for(method):
        yield "the setpoints are not set yet"
        return
    ready = method.ready
    if hardware.sampler and hardware.sampler.reading.phase != "ready":
        yield f"{hardware.sampler.name}: {hardware.sampler.reading.phase}"
    if time.monotonic() - hardware.set_at < ready.equilibration_min * 60:
        yield f"equilibrating for {ready.equilibration_min:g} min"
    for pump in hardware.modules:
        if ready.pressure_bar and isinstance(pump, Pump) and pump.should_run and pump.reading:
            lowest, highest = ready.pressure_bar
            pressure_bar = pump.reading.pressure_bar
            if pressure_bar is None or not lowest <= pressure_bar <= highest:
                yield f"{pump.name}: the pressure is not within {lowest:g} to {highest:g} bar"
    yield from _unsteady_baselines(ready, recorder)


def _unsteady_baselines(ready: ReadyConditions, recorder: Recorder) -> Iterator[str]:
    if not (ready.max_noise or ready.max_drift_per_h):
        return
    correctors = {
        c: each for t in recorder.tracks.values() for c, each in t.live.correctors.items()
    }
    watched = [c for c in correctors if not c.auxiliary and ready.channel in (None, c.name)]
    if not watched:
        yield "measuring the baseline"
    for channel in watched:
        corrector = correctors[channel]
        for what, value, limit in (
            ("noise", corrector.noise, ready.max_noise),
            ("drift", corrector.drift_per_h, ready.max_drift_per_h),
        ):
            if limit and value is None:
                yield f"{channel.name}: measuring the {what}"
            elif limit and value and abs(value) > limit:
                yield f"{channel.name}: the {what} is above {limit:g}"
