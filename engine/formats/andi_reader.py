"""Reading ANDI/AIA netCDF chromatograms (ASTM E1947)."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import ValidationError

from chromd.engine.errors import InputError
from chromd.engine.formats.andi_writer import UNKNOWN, evenly_sampled
from chromd.engine.formats.contents import Contents
from chromd.engine.formats.headings import TIME_UNITS, time_unit_of
from chromd.engine.result import Result
from chromd.engine.signals import Floats, Signal

_DAMAGED = "the ANDI file is damaged or cut short; copy or export it again"
# What netCDF leaves in a value that was never written.
_FILL = 9.9692099683868690e36
# A detector at its limit stays there; an extreme of the data is met once or twice.
CLIPPED_POINTS = 3


@dataclass(frozen=True)
class _Dataset:
    attributes: dict[str, Any]
    variables: dict[str, Any]

    def text(self, name: str) -> str:
        return _text(self.attributes.get(name))

    def numbers(self, name: str) -> Floats | None:
        if name not in self.variables:
            return None
        data = self.variables[name].data
        if data.dtype.kind not in "if":
            raise InputError(_DAMAGED)
        with np.errstate(invalid="ignore"):
            return np.array(data, dtype=np.float64)

    def number(self, name: str) -> float | None:
        array = self.numbers(name)
        value = UNKNOWN if array is None or array.size != 1 else float(array.item())
        return value if value != UNKNOWN and abs(value) < _FILL else None


def is_andi(data: bytes) -> bool:
    """Whether the bytes begin as classic netCDF."""
    return data.startswith((b"CDF\x01", b"CDF\x02"))


def read_andi(data: bytes, time_unit: str | None) -> Contents:
    """Read the file's one signal."""
    dataset = _open(data)
    values = dataset.numbers("ordinate_values")
    if values is None or values.ndim != 1 or not values.size:
        kind = "mass spectra" if "mass_values" in dataset.variables else "no detector signal"
        raise InputError(f"this netCDF file holds {kind}; export a chromatogram with its raw data")
    if (values == _FILL).any():
        raise InputError(_DAMAGED)
    warnings: list[str] = []
    time_min = _times(dataset, values.size, time_unit, warnings)
    name, unit = dataset.text("detector_name") or "signal", dataset.text("detector_unit")
    signal = Signal(name, unit, time_min, values, limits=_limits(dataset, values))
    if "chromd_values" in dataset.variables:
        signal = _exact(dataset, signal)
    sample = dataset.text("sample_name") or None
    return Contents([signal], warnings, sample, _injected(dataset), _result(dataset))


def _open(data: bytes) -> _Dataset:
    from scipy.io import netcdf_file

    try:
        with np.errstate(all="raise"), netcdf_file(io.BytesIO(data), mmap=False) as file:
            return _Dataset(dict(vars(file)["_attributes"]), dict(file.variables))
    except Exception:  # SciPy trusts the header, so damage can raise anything.
        raise InputError(_DAMAGED) from None


def _text(value: object) -> str:
    raw = value.partition(b"\0")[0] if isinstance(value, bytes) else b""
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip()


def _times(dataset: _Dataset, count: int, given: str | None, warnings: list[str]) -> Floats:
    multiplier, divisor = TIME_UNITS[_time_unit(dataset, given, warnings)]
    flag = _text(getattr(dataset.variables["ordinate_values"], "uniform_sampling_flag", None))
    uneven = flag.upper().startswith("N")
    step = dataset.number("actual_sampling_interval") or 0.0
    times = dataset.numbers("raw_data_retention")
    if step > 0 and not uneven and (flag or times is None):
        times = (dataset.number("actual_delay_time") or 0.0) + step * np.arange(count)
    if times is None:
        raise InputError("the ANDI file gives no times for its points; export it again")
    return times * multiplier / divisor


def _time_unit(dataset: _Dataset, given: str | None, warnings: list[str]) -> str:
    words = dataset.text("retention_unit") or dataset.text("retention_units")
    stated = time_unit_of(words)
    if stated or given:
        return stated or given or ""
    if words:
        raise InputError(f"{words[:40]!r} is no known unit of time; give --time-unit")
    warnings.append("the times have no unit and were taken as seconds, as ANDI prescribes")
    return "s"


def _limits(dataset: _Dataset, values: Floats) -> tuple[float, float] | None:
    """Many systems store the data's own extremes here, or numbers in another unit."""
    low, high = (dataset.number(f"detector_{end}_value") for end in ("minimum", "maximum"))
    if low is None or high is None or not low <= values.min() < values.max() <= high:
        return None
    touches = [int((values == limit).sum()) for limit in (low, high)]
    if all(touches) or 0 < max(touches) < CLIPPED_POINTS:
        return None
    return low, high


def _exact(dataset: _Dataset, standard: Signal) -> Signal:
    """The signal as chromd wrote it, which must still agree with the copy for other systems."""
    time_min, values = dataset.numbers("chromd_time_min"), dataset.numbers("chromd_values")
    gaps, limits = dataset.numbers("chromd_gaps_min"), dataset.numbers("chromd_limits")
    if time_min is None or values is None or values.size < 2:
        raise InputError(_DAMAGED)
    if (gaps is not None and gaps.shape[1:] != (2,)) or (limits is not None and limits.size != 2):
        raise InputError(_DAMAGED)
    exact = Signal(standard.name, standard.unit, time_min, values)
    copy, ends = evenly_sampled(time_min, values)[1], time_min[[0, -1]]
    if not (
        copy.size == standard.values.size
        and np.allclose(standard.values, copy, rtol=1e-6, atol=1e-37)
        and np.allclose(standard.time_min[[0, -1]], ends, atol=1e-6 * np.abs(ends).max())
    ):
        raise InputError("the ANDI file was damaged or changed after it was written; export again")
    return replace(
        exact,
        gaps_min=() if gaps is None else tuple(map(tuple, gaps.tolist())),
        limits=None if limits is None else (float(limits.min()), float(limits.max())),
    )


def _result(dataset: _Dataset) -> Result | None:
    if "chromd_result" not in dataset.variables:
        return None
    try:
        return Result.model_validate_json(dataset.variables["chromd_result"].data.tobytes())
    except ValidationError:
        raise InputError("the result in the ANDI file is damaged, or from a later chromd") from None


def _injected(dataset: _Dataset) -> datetime | None:
    stamp = dataset.text("injection_date_time_stamp")
    try:
        return datetime.fromisoformat(f"{stamp[:8]}T{stamp[8:]}") if len(stamp) >= 14 else None
    except ValueError:
        return None
