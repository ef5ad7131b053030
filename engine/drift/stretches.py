"""Finding a new baseline among recent points, when the signal does not return to the old one."""

from __future__ import annotations

from math import sqrt
from statistics import median

import numpy as np

from chromd.engine.drift.lines import Line, fit_line
from chromd.engine.signals import Floats

# With the noise taken as at least this much of a second's drift, a noise-free trace has a scale.
DRIFT_AS_NOISE_S = 0.04
# At least this share of a stretch must lie on its line. Peaks may stand on the rest.
BASELINE_SHARE = 0.55
# The standard deviation of white noise for each unit of its third differences' median size.
SD_PER_THIRD_DIFFERENCE = 1.4826 / sqrt(20)


def quiet_line(times_s: list[float], values: list[float], least_noise: float) -> Line | None:
    """The line through a few points, if they are straight but for their own roughness."""
    line = fit_line(times_s, values)
    r = [value - line.at(time_s) for time_s, value in zip(times_s, values, strict=True)]
    thirds = [abs(r[i] - 3 * r[i + 1] + 3 * r[i + 2] - r[i + 3]) for i in range(len(r) - 3)]
    roughness = SD_PER_THIRD_DIFFERENCE * median(thirds)
    allowed = 2 * max(roughness, least_noise) + DRIFT_AS_NOISE_S * abs(line.slope)
    return line if line.scatter <= allowed else None


def evenly_bent_line(times_s: list[float], values: list[float]) -> Line | None:
    """The line through the later half of the points, if both halves are of one parabola."""
    half = len(times_s) // 2
    early, late = fit_line(times_s[:half], values[:half]), fit_line(times_s[half:], values[half:])
    curvature = (late.slope - early.slope) / (late.x - early.x)
    bent = fit_line(times_s[half:], [curvature / 2 * (t - late.x) ** 2 for t in times_s[half:]])
    even = all(abs(line.scatter - bent.scatter) < 0.15 * bent.scatter for line in (early, late))
    return late if even else None


def lower_line(t: Floats, y: Floats) -> Line:
    """The line along the lower points, which peaks do not lift."""
    line = _fit(t, y)
    for _ in range(3):
        residuals = y - line.slope * (t - line.x)
        lower = residuals.argsort(kind="stable")[: int(BASELINE_SHARE * t.size) + 1]
        line = _fit(t[lower], y[lower])
    return line


def resting_line(
    t: Floats,
    y: Floats,
    noise: float,
    *,
    slack: float = 0,
    bend: float = 0,
    share: float = BASELINE_SHARE,
) -> Line | None:
    """The line that the points rest on from first to last, if there is one.

    Args:
        t: Times in seconds.
        y: The points.
        noise: Their standard deviation on the old baseline.
        slack: How far they may stray from the line beyond noise, in signal units.
        bend: The same, as a fraction of the line's own rise or fall.
        share: The fraction of them that must lie on the line.
    """
    # Most calls come in the middle of a peak, which the last three points show at little cost.
    y0, y1, y2 = y[-3:].tolist()
    if abs(y0 - 2 * y1 + y2) > 12 * noise + 2 * slack + (0.1 + 50 * bend) * abs(y2 - y0):
        return None
    line = _fit(t, y)
    if line.scatter < 3 * noise and _is_noise(t, y, line):
        noise = max(noise, line.scatter)
    else:
        line = lower_line(t, y)
    slack += bend * abs(line.slope) * (t[-1] - t[0])
    on = np.abs(y - line.y - line.slope * (t - line.x)) <= 3 * noise + slack
    third = t.size // 3
    parts = slice(third), slice(third, -third), slice(-third, None)
    if on.mean() < share or not on[-3:].all() or not all(on[p].any() for p in parts):
        return None
    line = _fit(t[on], y[on])
    residuals = y - line.y - line.slope * (t - line.x)
    # The top of a low, broad peak is within the noise of a line, but its thirds give it away.
    first, middle, last = (residuals[part][on[part]].mean() for part in parts)
    bowed = abs(middle - (first + last) / 2) > 2 * noise * sqrt(4.5 / on.sum()) + slack / 2
    undercut = (residuals < -2 * (3 * noise + slack)).mean() > 0.15
    return None if bowed or undercut else line


def noisy_line(t: Floats, y: Floats) -> Line | None:
    """The line through the points, if what is left over is noise or ripple of any size."""
    line = _fit(t, y)
    return line if _is_noise(t, y, line) else None


def _is_noise(t: Floats, y: Floats, line: Line) -> bool:
    """Noise and ripple cross their line often and evenly; peaks stand on one side of it."""
    residuals, scatter = y - line.y - line.slope * (t - line.x), line.scatter
    above = residuals > 0
    if np.count_nonzero(above[1:] != above[:-1]) < max(residuals.size / 10, 5) or not scatter:
        return False
    scaled = residuals / scatter
    return bool(abs((scaled * scaled * scaled).mean()) < 0.5)


def _fit(t: Floats, y: Floats) -> Line:
    x, mean = float(t.sum()) / t.size, float(y.sum()) / t.size
    dt, dy = t - x, y - mean
    tt, ty, yy = float((dt * dt).sum()), float((dt * dy).sum()), float((dy * dy).sum())
    return Line(x, mean, ty / tt, sqrt(max(yy - ty * ty / tt, 0) / max(t.size - 2, 1)))
