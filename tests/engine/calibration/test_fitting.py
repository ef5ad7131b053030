import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from chromd.engine.calibration.curves import amount_for, response_at
from chromd.engine.calibration.plotting import curve_data
from chromd.engine.calibration.records import Curve
from support.standards import curve_of

X = [2, 5, 10, 20, 50, 100]
Y = [215, 498, 1030, 1985, 4870, 9410]
WEIGHTS = {
    "equal": lambda x, y: 1,
    "1/x": lambda x, y: 1 / x,
    "1/x2": lambda x, y: 1 / x**2,
    "1/y": lambda x, y: 1 / y,
    "1/y2": lambda x, y: 1 / y**2,
    "1/log(x)": lambda x, y: 1 / math.log10(x),
    "1/log(y)": lambda x, y: 1 / math.log10(y),
    "1/ln(x)": lambda x, y: 1 / math.log(x),
    "1/ln(y)": lambda x, y: 1 / math.log(y),
}
DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
ORIGINS = ["ignore", "include", "force", "connect"]
SCALES = [(1, 1), (1e-9, 1e9), (1e9, 1e-9)]


def exact_fit(xs, ys, ws, powers):
    """The normal equations, solved in rational arithmetic."""
    points = [tuple(map(Fraction, point)) for point in zip(xs, ys, ws, strict=True)]
    rows = [
        [sum(w * x ** (i + j) for x, _, w in points) for j in powers]
        + [sum(w * y * x**i for x, y, w in points)]
        for i in powers
    ]
    for i in range(len(rows)):
        rows[i] = [value / rows[i][i] for value in rows[i]]
        for k in set(range(len(rows))) - {i}:
            rows[k] = [a - rows[k][i] * b for a, b in zip(rows[k], rows[i], strict=True)]
    return [float(row[-1]) for row in rows]


def scaled(scale, weight):
    xs, ys = [x * scale[0] for x in X], [y * scale[1] for y in Y]
    return xs, ys, [WEIGHTS[weight](x, y) for x, y in zip(xs, ys, strict=True)]


def assert_inverts(curve, xs):
    for x, y in zip(xs, response_at(curve, np.array(xs)), strict=True):
        assert amount_for(curve, y) == (pytest.approx(x, rel=1e-9, abs=0), ())


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("kind", DEGREES)
def test_polynomials_match_the_exact_solution_at_any_scale_and_weight(kind, origin):
    for scale in SCALES:
        for weight in WEIGHTS:
            xs, ys, ws = scaled(scale, weight)
            curve = curve_of(xs, ys, curve=kind, origin=origin, weight=weight)
            assert_inverts(curve, xs)
            if origin == "include":
                xs, ys, ws = [*xs, 0], [*ys, 0], [*ws, sum(ws) / len(ws)]
            first = int(origin == "force")
            expected = [0] * first + exact_fit(xs, ys, ws, range(first, DEGREES[kind] + 1))
            assert curve.coefficients == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("origin", ["ignore", "connect"])
@pytest.mark.parametrize("kind", ["log", "exponential", "power"])
def test_transformed_curves_are_lines_on_their_own_axes(kind, origin):
    for scale in SCALES:
        for weight in WEIGHTS:
            xs, ys, ws = scaled(scale, weight)
            curve = curve_of(xs, ys, curve=kind, origin=origin, weight=weight)
            u = xs if kind == "exponential" else np.log(xs)
            a, b = exact_fit(u, ys if kind == "log" else np.log(ys), ws, range(2))
            expected = (a if kind == "log" else math.exp(a), b)
            assert curve.coefficients == pytest.approx(expected, rel=1e-9, abs=0)
            if origin == "connect" and curve.points[0].fitted < 0:
                assert curve.flags == ("not_monotonic",)
            else:
                assert_inverts(curve, xs)


@pytest.mark.parametrize("origin", ORIGINS)
def test_average_response_is_the_weighted_mean_of_the_factors(origin):
    for scale in SCALES:
        for weight in WEIGHTS:
            xs, ys, ws = scaled(scale, weight)
            curve = curve_of(xs, ys, curve="average_response", origin=origin, weight=weight)
            mean = np.average(np.divide(ys, xs), weights=ws)
            assert curve.coefficients == pytest.approx((0, mean), rel=1e-12, abs=0)


def test_a_users_weights_are_taken_as_they_are():
    ws = [5, 1, 2, 0.5, 3, 1]
    rows = [{"amount": x, "response": y, "weight": w} for x, y, w in zip(X, Y, ws, strict=True)]
    curve = curve_of([], [], levels=rows, weight="user")
    assert curve.coefficients == pytest.approx(exact_fit(X, Y, ws, range(2)))
    assert [point.weight for point in curve.points] == ws


def test_a_cubic_over_a_narrow_range_keeps_its_digits():
    xs, ys = [98, 99, 100, 101, 102], [9791, 9903, 9998, 10104, 10197]
    expected = exact_fit(xs, ys, [1] * 5, range(4))
    assert curve_of(xs, ys, curve="cubic").coefficients == pytest.approx(expected, rel=1e-7)


def test_the_manuals_examples():
    assert amount_for(curve_of([10], [1000]), 500) == (pytest.approx(5), ())
    assert curve_of([1, 5, 10], [100, 500, 1000]).coefficients == pytest.approx((0, 100), abs=1e-9)


def test_statistics_of_a_line():
    curve, line = curve_of(X, Y), stats.linregress(X, Y)
    fitted = line.intercept + line.slope * np.array(X)
    assert (curve.r, curve.r_squared) == pytest.approx((line.rvalue, line.rvalue**2), rel=1e-12)
    assert curve.residual_sd == curve.standard_error
    assert curve.residual_sd == pytest.approx(math.sqrt(np.sum((Y - fitted) ** 2) / 4))
    assert [p.residual_percent for p in curve.points] == pytest.approx(100 * (Y / fitted - 1))
    rsd = 100 * stats.variation(np.divide(Y, X), ddof=1)
    assert curve.response_factor_rsd_percent == pytest.approx(rsd)


def test_r_is_weighted_and_taken_about_a_forced_origin():
    covariance = np.cov(X, Y, aweights=1 / np.array(X))
    r = covariance[0, 1] / math.sqrt(covariance[0, 0] * covariance[1, 1])
    assert curve_of(X, Y, weight="1/x").r == pytest.approx(r, rel=1e-12)
    mirrored = stats.pearsonr([*X, *np.negative(X)], [*Y, *np.negative(Y)]).statistic
    assert curve_of(X, Y, origin="force").r == pytest.approx(mirrored, rel=1e-12)


def test_the_standard_error_counts_the_coefficients_and_the_residual_sd_two():
    curve = curve_of(X, Y, curve="quadratic")
    (squares,) = np.polyfit(X, Y, 2, full=True)[1]
    assert curve.residual_sd == pytest.approx(math.sqrt(squares / 4))
    assert curve.standard_error == pytest.approx(math.sqrt(squares / 3))


@pytest.mark.parametrize(("band", "own"), [("confidence", 0), ("prediction", 1)])
def test_bands_of_a_line_follow_the_textbook(band, own):
    curve = curve_of(X, Y, {"band": band})
    data = curve_data(Curve.model_validate_json(curve.model_dump_json()))
    leverage = 1 / 6 + (data.x - np.mean(X)) ** 2 / (6 * np.var(X))
    half = 2.776 * curve.residual_sd * np.sqrt(own + leverage)
    assert data.upper - data.y == pytest.approx(half, rel=2e-4)
    assert data.y - data.lower == pytest.approx(half, rel=2e-4)


def test_the_band_of_a_weighted_quadratic_follows_its_covariance():
    data = curve_data(curve_of(X, Y, curve="quadratic", weight="1/x2"))
    _, covariance = np.polyfit(X, Y, 2, w=1 / np.array(X), cov=True)
    terms = np.vander(data.x, 3)
    half = 3.182 * np.sqrt(np.sum(terms @ covariance * terms, axis=1))
    assert data.upper - data.y == pytest.approx(half, rel=2e-4)


def test_a_band_of_deviations_and_curves_with_no_band():
    curve = curve_of(X, Y, {"band": "3sd"})
    data = curve_data(curve)
    assert data.upper - data.y == pytest.approx(3 * curve.residual_sd)
    assert curve_data(curve_of([1, 2], [1, 2])).lower is None
    assert curve_data(curve_of([1, 2], None)).x.size == 0


def test_a_logarithmic_band_around_wild_standards_stays_finite():
    data = curve_data(curve_of([1, 2, 3], [1e-30, 1e30, 1e-30], curve="power"))
    assert np.isfinite([data.lower, data.upper]).all()


SIZES = st.one_of(st.floats(0, 1e30), st.integers(0, 5))


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(SIZES, SIZES), min_size=1, max_size=6),
    st.sampled_from([*DEGREES, "piecewise", "log", "exponential", "power", "average_response"]),
    st.sampled_from(ORIGINS),
    st.sampled_from(list(WEIGHTS)),
    SIZES,
)
def test_any_points_give_a_finite_amount_or_a_flag(points, kind, origin, weight, response):
    origin = "connect" if kind in ("log", "exponential") and origin != "ignore" else origin
    curve = curve_of(*zip(*points, strict=True), curve=kind, origin=origin, weight=weight)
    assert Curve.model_validate(curve.model_dump()) == curve
    amount, flags = amount_for(curve, response)
    assert flags if amount is None else 0 <= amount < math.inf
    data = curve_data(curve)
    assert np.isfinite(data.y).all()
    assert data.upper is None or np.isfinite([data.lower, data.upper]).all()
