"""The modules, plumbed and wired together."""

from __future__ import annotations

import time
from collections.abc import Mapping

from chromd.simulators.dataq import DataqDevice
from chromd.simulators.hplc.flow_path import FlowPath
from chromd.simulators.hplc.tray import TRAY, Vial
from chromd.simulators.sielc import SielcAutosampler
from chromd.simulators.ssi import SsiPump
from chromd.simulators.vici import ViciValve

COLUMN, BYPASS = "A", "B"
# The back pressure at 1 mL/min.
RESISTANCES_BAR = {COLUMN: 120.0, BYPASS: 8.0}


class Hplc:
    """Four devices to serve: ``pump``, ``sampler``, ``valve`` and ``adc``, in the liquid's order.

    Args:
        speed: Shortens the separation and the mechanics. The ADC keeps real time.
        tray: By position. A position that is not in it has no vial, and its injection fails.
    """

    def __init__(
        self, speed: float = 1.0, tray: Mapping[int, Vial] = TRAY, *, seed: int = 0
    ) -> None:
        self.tray = dict(tray)
        self.pump = SsiPump(speed)
        self.sampler = SielcAutosampler(speed)
        self.valve = ViciValve(speed)
        self.flow_path = FlowPath(speed, seed)
        self.adc = DataqDevice(self.flow_path)
        self.sampler.missing_vials = set(range(1, 41)) - set(tray)
        self.pump.listeners.append(self._note_flow)
        self.valve.listeners.append(self._note_valve)
        self.sampler.listeners.append(self._note_injection)
        self._note_valve()

    @property
    def _path(self) -> str:
        return COLUMN if self.valve.position == COLUMN else BYPASS

    def _note_flow(self) -> None:
        flow_ml_min = self.pump.delivered_ml_min
        self.flow_path.set_flow(time.monotonic(), flow_ml_min, in_bypass=self._path == BYPASS)

    def _note_valve(self) -> None:
        self.pump.resistance_bar_min_per_ml = RESISTANCES_BAR[self._path]
        self._note_flow()

    def _note_injection(self) -> None:
        made = self.sampler.injections[-1]
        self.flow_path.inject(made.monotonic_s, self.tray.get(made.vial), made.volume_ul)
