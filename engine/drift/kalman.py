"""A Kalman filter for the baseline's level, slope and curvature, in plain floats."""

from __future__ import annotations

from typing import NamedTuple

# Drift bends over minutes, and in proportion to how fast it already moves. This sets it apart
# from a peak, whose foot grows many times over within a minute, and it holds in any unit.
BENDING_S = 270.0
# On a level baseline the filter is as stiff as an average over about this long.
STIFFNESS_S = 100.0
# The filter loosens this slowly, so that the foot of a peak cannot talk it into following.
LOOSENING_S = 60.0
# However much the baseline bends, the filter averages over this long, or it would follow peaks.
QUICKEST_S = 4.5


class State(NamedTuple):
    """The baseline at one time, per second, with the upper triangle of its covariance."""

    time_s: float
    level: float
    slope: float
    curvature: float
    p00: float
    p01: float
    p02: float
    p11: float
    p12: float
    p22: float
    jerk: float
    """The spectral density of the changes in curvature."""

    def level_at(self, time_s: float) -> float:
        dt = time_s - self.time_s
        return self.level + dt * (self.slope + dt * self.curvature / 2)

    def level_variance(self, dt: float) -> float:
        """The variance of the level ``dt`` seconds on."""
        high = self.p12 + dt * (self.p22 / 4 + dt * self.jerk / 20)
        return self.p00 + dt * (2 * self.p01 + dt * (self.p11 + self.p02 + dt * high))

    def slope_variance(self, dt: float) -> float:
        """The variance of the slope ``dt`` seconds on."""
        return self.p11 + dt * (2 * self.p12 + dt * (self.p22 + dt * self.jerk / 3))


def start(time_s: float, level: float, slope: float, variance: float) -> State:
    """A state that the next few points, of this variance, will overrule."""
    p22 = variance / 4 + (3 * slope / BENDING_S) ** 2
    jerk = variance / STIFFNESS_S**6 + slope * slope / BENDING_S**3
    return State(time_s, level, slope, 0, variance * 100, 0, 0, variance * 100, 0, p22, jerk)


def update(state: State, time_s: float, value: float, variance: float) -> tuple[State, float]:
    """Take in a point. Return the new state, and how far off the point was in standard errors."""
    then_s, level, slope, curvature, p00, p01, p02, p11, p12, p22, jerk = state
    dt = time_s - then_s
    half = dt * dt / 2
    level += dt * slope + half * curvature
    slope += dt * curvature

    a0, a1, a2 = (
        p00 + dt * p01 + half * p02,
        p01 + dt * p11 + half * p12,
        p02 + dt * p12 + half * p22,
    )
    b2, q = p12 + dt * p22, jerk * dt
    p00 = a0 + dt * a1 + half * a2 + q * half * half / 5
    p01 = a1 + dt * a2 + q * half * dt / 4
    p02 = a2 + q * half / 3
    p11 += dt * (p12 + b2) + q * half / 1.5
    p12 = b2 + q * dt / 2
    p22 += q

    # Rounding can take a variance below zero where points are hours apart.
    p00 = abs(p00)
    total, error = p00 + variance, value - level
    k0, k1, k2 = p00 / total, p01 / total, p02 / total
    bend = curvature * BENDING_S
    wanted = variance / STIFFNESS_S**6 + (slope * slope + bend * bend) / BENDING_S**3
    wanted = min(wanted, variance / QUICKEST_S**6)
    after = (
        time_s,
        level + k0 * error,
        slope + k1 * error,
        curvature + k2 * error,
        k0 * variance,
        k1 * variance,
        k2 * variance,
        p11 - k1 * p01,
        p12 - k1 * p02,
        p22 - k2 * p02,
        jerk + (wanted - jerk) * dt / (dt + LOOSENING_S),
    )
    return tuple.__new__(State, after), error / total**0.5
