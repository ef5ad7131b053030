"""Straight lines through a few points, in plain floats, which beat NumPy at this size."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from operator import mul
from typing import NamedTuple


class Line(NamedTuple):
    """A least-squares line through its centre (``x``, ``y``), and the points' scatter about it."""

    x: float
    y: float
    slope: float
    scatter: float

    def at(self, x: float) -> float:
        return self.y + self.slope * (x - self.x)


def fit_line(xs: Sequence[float], ys: Sequence[float]) -> Line:
    """Fit one or more points."""
    count = len(xs)
    x, y = sum(xs) / count, sum(ys) / count
    dx, dy = [value - x for value in xs], [value - y for value in ys]
    xx, xy, yy = sum(map(mul, dx, dx)), sum(map(mul, dx, dy)), sum(map(mul, dy, dy))
    slope = xy / xx if xx else 0.0
    return Line(x, y, slope, sqrt(max(yy - slope * xy, 0.0) / max(count - 2, 1)))
