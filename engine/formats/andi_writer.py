"""Writing one signal and its peak table as ANDI/AIA netCDF (ASTM E1947).

The standard's variables are single precision, and data systems import only even sampling. So
they hold a copy for those systems, and variables named ``chromd_*`` hold the exact signal.
"""

from __future__ import annotations

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, BinaryIO

import numpy as np

from chromd.engine.errors import InputError
from chromd.engine.peaks import Peak
from chromd.engine.result import Result
from chromd.engine.signals import Floats, Signal

STAMP_FORMAT = "%Y%m%d%H%M%S%z"
# Times this close to an even grid, in steps, differ from it by rounding alone.
EVEN_WITHIN_STEPS = 0.05
# Bounds the file of a signal that is mostly gap.
MOST_RESAMPLED_PER_POINT = 16
# The standard's mark for a number that is not known.
UNKNOWN = -9999.0
_SINGLE_MAX = float(np.finfo(np.float32).max)


def write_andi(file: BinaryIO, signals: Sequence[Signal], result: Result | None) -> None:
    """Write the one signal, with its peaks if ``result`` is given."""
    from scipy.io import netcdf_file

    signal = _only(signals)
    result = _result_for(signal, result)
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as dataset:
        _describe(dataset, signal, result)
        _add_trace(dataset, signal)
        _add_exact(dataset, signal, result)
        if result and result.signals[0].peaks:
            _add_peaks(dataset, signal, result.signals[0].peaks)
        dataset.flush()
        file.write(buffer.getvalue())


def evenly_sampled(time_min: Floats, values: Floats) -> tuple[float, Floats]:
    """A step in minutes, and the values at that step from the first time to the last."""
    span = float(time_min[-1] - time_min[0])
    step = span / (time_min.size - 1)
    grid = np.linspace(time_min[0], time_min[-1], time_min.size)
    if np.abs(time_min - grid).max() <= EVEN_WITHIN_STEPS * step:
        return step, values
    usual = max(float(np.median(np.diff(time_min))), step / MOST_RESAMPLED_PER_POINT)
    steps = max(round(span / usual), time_min.size - 1)
    grid = np.linspace(time_min[0], time_min[-1], steps + 1)
    return span / steps, np.interp(grid, time_min, values)


def _only(signals: Sequence[Signal]) -> Signal:
    if len(signals) != 1:
        names = ", ".join(repr(signal.name) for signal in signals) or "none"
        raise InputError(f"an ANDI file holds one signal; choose with --signal from {names}")
    signal = signals[0]
    if signal.values.size < 2:
        raise InputError("an ANDI file needs at least two points; write CSV instead")
    if max(np.abs(signal.values).max(), np.abs(signal.time_min).max()) > _SINGLE_MAX / 120:
        raise InputError("the numbers are too large for an ANDI file; write CSV instead")
    return signal


def _result_for(signal: Signal, result: Result | None) -> Result | None:
    if result is None:
        return None
    own = [entry for entry in result.signals if entry.name == signal.name]
    return result.model_copy(update={"signals": own[:1]}) if own else None


def _describe(dataset: Any, signal: Signal, result: Result | None) -> None:
    attributes = {
        "dataset_completeness": "C1+C2" if result and result.signals[0].peaks else "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "2.3",
        "languages": "English",
        "dataset_origin": "chromd",
        "dataset_date_time_stamp": datetime.now(UTC).strftime(STAMP_FORMAT),
        "injection_date_time_stamp": "",
        "experiment_title": (result and result.run.id) or "",
        "sample_name": "",
        "detector_name": signal.name,
        "detector_unit": signal.unit,
        "retention_unit": "seconds",
    }
    if result and result.run.started:
        started = datetime.fromisoformat(result.run.started)
        attributes["injection_date_time_stamp"] = started.strftime(STAMP_FORMAT)
    for name, text in attributes.items():
        setattr(dataset, name, text.encode(errors="backslashreplace") + b"\0")


def _add(dataset: Any, name: str, kind: str, dimensions: tuple[str, ...], data: Any) -> Any:
    array = np.asarray(data)
    for dimension, size in zip(dimensions, array.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    variable = dataset.createVariable(name, kind, dimensions)
    variable.data[...] = np.clip(array, -_SINGLE_MAX, _SINGLE_MAX) if kind == "f" else array
    return variable


def _add_trace(dataset: Any, signal: Signal) -> None:
    step_min, values = evenly_sampled(signal.time_min, signal.values)
    low, high = signal.limits or (values.min(), values.max())
    scalars = {
        "detector_maximum_value": high,
        "detector_minimum_value": low,
        "actual_run_time_length": (signal.time_min[-1] - signal.time_min[0]) * 60,
        "actual_sampling_interval": step_min * 60,
        "actual_delay_time": signal.time_min[0] * 60,
    }
    for name, value in scalars.items():
        _add(dataset, name, "f", (), value)
    ordinate = _add(dataset, "ordinate_values", "f", ("point_number",), values)
    ordinate.uniform_sampling_flag = b"Y"


def _add_exact(dataset: Any, signal: Signal, result: Result | None) -> None:
    _add(dataset, "chromd_time_min", "d", ("chromd_point",), signal.time_min)
    _add(dataset, "chromd_values", "d", ("chromd_point",), signal.values)
    if signal.gaps_min:
        _add(dataset, "chromd_gaps_min", "d", ("chromd_gap", "chromd_pair"), signal.gaps_min)
    if signal.limits:
        _add(dataset, "chromd_limits", "d", ("chromd_pair",), signal.limits)
    if result:
        text = np.frombuffer(result.model_dump_json().encode(), "S1")
        _add(dataset, "chromd_result", "c", ("chromd_result_byte",), text)


def _add_peaks(dataset: Any, signal: Signal, peaks: Sequence[Peak]) -> None:
    rows = [_peak_numbers(peak, signal) for peak in peaks]
    for name in rows[0]:
        column = [UNKNOWN if row[name] is None else row[name] for row in rows]
        _add(dataset, name, "f", ("peak_number",), column)
    for index, name in enumerate(("peak_start_detection_code", "peak_stop_detection_code")):
        codes = np.array([peak.code[index : index + 1].encode() for peak in peaks], "S2")
        _add(dataset, name, "c", ("peak_number", "_2_byte_string"), codes.view("S1").reshape(-1, 2))


def _peak_numbers(peak: Peak, signal: Signal) -> dict[str, float | None]:
    ends = [peak.start_min, peak.end_min]
    on_trace = np.interp(ends, signal.time_min, signal.values).tolist()
    baseline = peak.baseline or tuple(zip(ends, on_trace, strict=True))
    return {
        "peak_retention_time": peak.rt_min * 60,
        "peak_start_time": peak.start_min * 60,
        "peak_end_time": peak.end_min * 60,
        "peak_width": None if peak.width_min is None else peak.width_min * 60,
        "peak_area": peak.area,
        "peak_area_percent": peak.area_percent,
        "peak_height": peak.height,
        "peak_asymmetry": peak.tailing,
        "baseline_start_time": baseline[0][0] * 60,
        "baseline_start_value": baseline[0][1],
        "baseline_stop_time": baseline[-1][0] * 60,
        "baseline_stop_value": baseline[-1][1],
    }
