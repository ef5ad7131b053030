import numpy as np
import pytest

from chromd.daemon.automation.readiness import _unsteady_baselines
from chromd.daemon.status import instrument_status
from chromd.drivers import DeviceError, Samples
from chromd.engine.program import ReadyConditions
from support.scripted import RATE_HZ, bench_for, table
from support.waiting import eventually


async def send_noise(bench, start, stop):
    """Send samples with a standard deviation of 0.5, and return the status once they are in it."""
    values = np.random.default_rng(start).normal(7, 0.5, (stop - start, 1))
    await bench.send(Samples(np.arange(start, stop) / RATE_HZ, values))

    def channel():
        return instrument_status(bench.instrument).channels["fid"]

    await eventually(lambda: channel().value == values[-1, 0], "the newest reading")
    return channel()


async def test_noise_and_drift_outlast_a_run_but_not_the_connection(lab):
    async with bench_for(lab.add({"adc": table("fid")}, run_time_s=30)) as bench:
        assert (await send_noise(bench, 0, 10)).noise is None
        assert (await send_noise(bench, 10, 70)).noise == pytest.approx(0.5, rel=0.3)
        await send_noise(bench, 70, 295)

        next_run = await send_noise(bench, 295, 305)
        assert next_run.noise == pytest.approx(0.5, rel=0.3)
        assert next_run.drift_per_h is not None
        unmet = _unsteady_baselines(ReadyConditions(max_noise=9), bench.instrument.recorder)
        assert list(unmet) == ["fid: measuring the noise"]

        await bench.send(DeviceError("cable pulled"))
        assert (await send_noise(bench, 0, 5)).noise is None
