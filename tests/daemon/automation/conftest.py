from contextlib import AsyncExitStack

import pytest

from chromd.daemon.acquisition import modules
from chromd.simulators import LineDevice, chromatogram, serve_tcp
from chromd.simulators.sielc import SielcAutosampler
from chromd.simulators.ssi import SsiPump
from chromd.simulators.vici import ViciValve

SETPOINTS = {"pump": {"flow_ml_min": 1.0, "max_pressure_bar": 200}}


class Rig:
    """Simulated modules and a detector on loopback, and a lab that has them as ``gc1``."""

    def __init__(self, lab):
        self.lab = lab
        self.pump, self.valve = SsiPump(speed=20), ViciValve(speed=20)
        self.sampler = SielcAutosampler(speed=20)
        self.adc = LineDevice(chromatogram(rate_hz=50, drift=0, peaks=[]))
        self.tables = {}

    def set_up(self, *modules, run_time_s=0.5, trigger="command", method=None, **more):
        devices = {name: self.tables[name] for name in ("adc", "pump", *modules)}
        method = {"setpoints": SETPOINTS} | (method or {})
        return self.lab.add(devices, run_time_s=run_time_s, trigger=trigger, method=method, **more)

    @property
    def vials(self):
        return [injection.vial for injection in self.sampler.injections]


@pytest.fixture
async def rig(lab, monkeypatch):
    monkeypatch.setattr(modules, "POLL_HZ", 10.0)
    rig = Rig(lab)
    drivers = {
        "adc": "line",
        "pump": "ssi-pump",
        "valve": "vici-valve",
        "sampler": "sielc-autosampler",
    }
    async with AsyncExitStack() as stack:
        for name, driver in drivers.items():
            address = await stack.enter_async_context(serve_tcp(getattr(rig, name)))
            rig.tables[name] = {"driver": driver, "address": address}
        rig.tables["adc"] |= {"rate_hz": 50, "channels": [{"name": "uv"}], "check_rate": False}
        yield rig
        lab.kill()
