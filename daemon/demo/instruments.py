"""The demo's instruments: their simulators, methods and triggers."""

from __future__ import annotations

from typing import Any

from chromd.daemon.demo.lab import Lab, SimulatedDevice, SimulatedInstrument
from chromd.simulators import LineDevice, LineFormat, Trace, chromatogram
from chromd.simulators.hplc import COMPOUNDS, TRAY, Hplc
from chromd.simulators.hplc.flow_path import MAU_PER_VOLT
from chromd.simulators.hplc.instrument import COLUMN
from chromd.simulators.hplc.tray import INTERNAL_STANDARD, Compound

FIRST_RESULT_S = 15.0
# The HPLC runs on the real clock: past this, the exchanges with its modules outlast its runs.
FASTEST_HPLC = 40.0
HPLC_RUN_MIN = 1.0
# Five samples in the narrowest peak's standard deviation, at speed 1.
HPLC_RATE_HZ = 25.0
ADC_RATES_HZ = (25, 50, 100, 200, 500, 1000)
# The simulators share the daemon's process, so a busy computer delays their replies.
PATIENT = {"reply_timeout_s": 2.0}
_INJECTED = {"compound": "caffeine", "sample_types": ["standard", "qc", "sample"], "action": "stop"}
_CONTROL = {"compound": "caffeine", "value": "amount", "sample_types": ["qc"]}
LIMITS = [
    {**_INJECTED, "value": "tailing", "upper": 2.0, "warning_upper": 1.5},
    {**_INJECTED, "value": "plates_ep", "lower": 2000},
    {**_CONTROL, "lower": 24.5, "upper": 25.5, "action": "repeat"},
    {**_CONTROL, "statistic": "rsd", "upper": 1.0},
]


def standard_lab(speed: float | None) -> Lab:
    """A GC that runs back to back, and an HPLC that works through a tray."""
    speed = speed or 60 / FIRST_RESULT_S
    return {"gc1": _cycling(chromatogram(), [("fid", "mV")], speed), "hplc": hplc(speed)}


def replay_lab(trace: Trace, channels: list[tuple[str, str]], speed: float | None) -> Lab:
    """One instrument that sends a recorded trace, run after run."""
    speed = speed or max(1.0, trace.cycle_s / FIRST_RESULT_S)
    return {"replay": _cycling(trace, channels, speed)}


def hplc(speed: float) -> SimulatedInstrument:
    """The simulated HPLC, with a sequence of its whole tray."""
    speed = min(max(speed, 0.01), FASTEST_HPLC)
    parts = Hplc(speed=speed)
    adc = {
        "driver": "dataq",
        "rate_hz": next(rate for rate in ADC_RATES_HZ if rate >= HPLC_RATE_HZ * speed),
        "channels": [{"name": "uv", "unit": "mAU", "scale": MAU_PER_VOLT}],
        "digital_inputs": True,
    }
    return SimulatedInstrument(
        devices={
            "adc": SimulatedDevice(parts.adc, adc, on_pty=True),
            "pump": SimulatedDevice(parts.pump, {"driver": "ssi-pump", **PATIENT}),
            "valve": SimulatedDevice(parts.valve, {"driver": "vici-valve", **PATIENT}),
            "sampler": SimulatedDevice(parts.sampler, {"driver": "sielc-autosampler", **PATIENT}),
        },
        method=_hplc_method(speed),
        trigger={"kind": "contact", "device": "adc", "input": 0},
        sequence=_tray_table(),
        output={"folder": "reports"},
    )


def _hplc_method(speed: float) -> dict[str, Any]:
    return {
        "acquisition": {"run_time_min": HPLC_RUN_MIN / speed},
        "setpoints": {
            "pump": {"flow_ml_min": 1.0, "max_pressure_bar": 250},
            "valve": {"position": COLUMN},
            "sampler": {"volume_ul": 10},
        },
        "ready": {"equilibration_min": 0.2 / speed, "pressure_bar": [80, 160]},
        "compounds": [_compound(compound, speed) for compound in COMPOUNDS],
        "quantitation": {"unit": "µg/mL"},
        "suitability": {},
        "limits": LIMITS,
    }


def _compound(compound: Compound, speed: float) -> dict[str, Any]:
    """Only the standards' amounts are given. The responses come from their runs."""
    found_by = {
        "name": compound.name,
        "rt_min": compound.retention_ml / speed,
        "window_min": 0.08 / speed,
    }
    if compound.name == INTERNAL_STANDARD:
        return found_by | {"is_istd": True}
    standards = [vial for vial in TRAY.values() if vial.type == "standard"]
    levels = [{"amount": vial.amounts[compound.name]} for vial in standards]
    return found_by | {"istd": INTERNAL_STANDARD, "levels": levels}


def _tray_table() -> list[dict[str, Any]]:
    return [
        {
            "Vial": number,
            "Name": vial.name,
            "Type": vial.type,
            "Level": vial.level,
            "Replicates": 3 if vial.type == "qc" else 1,
            "ISTD Amount": vial.amounts.get(INTERNAL_STANDARD),
        }
        for number, vial in TRAY.items()
    ]


def _cycling(trace: Trace, channels: list[tuple[str, str]], speed: float) -> SimulatedInstrument:
    table: dict[str, Any] = {
        "driver": "line",
        "rate_hz": trace.rate_hz,
        "channels": [{"name": name, "unit": unit} for name, unit in channels],
        "first_line": "keep",
        "check_rate": speed == 1 and trace.is_even,
        "silence_s": max(5.0, 5 * trace.longest_step_s / min(speed, 1.0)),
    }
    if not trace.is_even:
        table["timestamp_column"] = 1
    device = LineDevice(trace, LineFormat(None if trace.is_even else "timestamp"), speed=speed)
    return SimulatedInstrument(
        devices={"adc": SimulatedDevice(device, table)},
        method={"acquisition": {"run_time_min": trace.cycle_s / 60}},
        trigger={"kind": "cycle"},
    )
