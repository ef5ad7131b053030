import pytest

from chromd.engine.calibration.curves import amount_for
from support.standards import curve_of


@pytest.mark.parametrize(
    ("origin", "lowest"), [("ignore", 0.5), ("include", 0.75), ("force", 0.75), ("connect", 0.75)]
)
def test_piecewise_joins_the_points_and_extends_its_ends(origin, lowest):
    curve = curve_of([4, 1, 2], [500, 200, 300], curve="piecewise", origin=origin)
    assert amount_for(curve, 250) == (pytest.approx(1.5), ())
    assert amount_for(curve, 600) == (pytest.approx(5), ("extrapolated",))
    assert amount_for(curve, 150) == (pytest.approx(lowest), ("extrapolated",))


def test_connect_runs_straight_from_the_origin_to_the_curve_at_the_lowest_amount():
    curve = curve_of([2, 4, 6], [300, 500, 700], origin="connect")
    assert amount_for(curve, 150).amount == pytest.approx(1)
    assert amount_for(curve, 400).amount == pytest.approx(3)


@pytest.mark.parametrize(
    ("kind", "origin", "needed"),
    [
        ("linear", "ignore", 2),
        ("linear", "connect", 2),
        ("linear", "include", 1),
        ("linear", "force", 1),
        ("quadratic", "ignore", 3),
        ("quadratic", "force", 2),
        ("cubic", "ignore", 4),
        ("cubic", "include", 3),
        ("piecewise", "ignore", 2),
        ("piecewise", "connect", 1),
        ("log", "ignore", 2),
        ("power", "force", 2),
        ("average_response", "ignore", 1),
    ],
)
def test_each_curve_needs_its_number_of_different_amounts(kind, origin, needed):
    def of(count):
        xs = [*range(1, count + 1)] * 2
        return curve_of([*xs, 9], [*(10 * x for x in xs), None], curve=kind, origin=origin)

    assert amount_for(of(needed), 10) == (pytest.approx(1), ())
    assert amount_for(of(needed - 1), 10) == (None, ("too_few_points",))


@pytest.mark.parametrize(
    ("kind", "responses"),
    [
        ("quadratic", [50, 80, 90, 80]),
        ("cubic", [10, 50, 40, 90]),
        ("piecewise", [10, 50, 40, 90]),
        ("piecewise", [10, 50, 50, 90]),
        ("linear", [50, 50, 50, 50]),
        ("power", [50, 50, 50, 50]),
    ],
)
def test_a_curve_that_turns_or_is_flat_gives_no_amount(kind, responses):
    curve = curve_of([1, 2, 3, 4], responses, curve=kind)
    assert amount_for(curve, 50) == (None, ("not_monotonic",))


def test_a_quadratic_is_read_on_the_branch_of_its_standards_up_to_its_top():
    curve = curve_of([1, 2, 3], [90, 160, 210], curve="quadratic")  # 100 x - 10 x^2
    assert amount_for(curve, 160) == (pytest.approx(2), ())
    assert amount_for(curve, 240) == (pytest.approx(4), ("extrapolated",))
    assert amount_for(curve, 251) == (None, ("no_solution",))


@pytest.mark.parametrize("kind", ["linear", "quadratic", "cubic", "piecewise"])
def test_a_falling_curve_is_read_and_flagged(kind):
    curve = curve_of([1, 2, 3, 4], [40, 30, 20, 10], curve=kind)
    assert amount_for(curve, 25) == (pytest.approx(2.5), ("falling",))


def test_a_response_below_the_intercept_has_no_amount():
    assert amount_for(curve_of([1, 2], [150, 250]), 20) == (None, ("below_zero",))


def test_a_margin_widens_the_range():
    curve = curve_of([1, 10], [100, 1000])
    assert amount_for(curve, 1040, 5).flags == amount_for(curve, 96, 5).flags == ()
    assert amount_for(curve, 1060, 5).flags == amount_for(curve, 94, 5).flags == ("extrapolated",)


@pytest.mark.parametrize(
    ("amounts", "keys"),
    [
        ([0, 2, 3], {"weight": "1/x"}),
        ([0, 2, 3], {"curve": "log"}),
        ([0, 2, 3], {"curve": "average_response"}),
        ([1, 2, 3], {"weight": "1/ln(x)"}),
        ([0.5, 2, 3], {"weight": "1/log(x)"}),
    ],
)
def test_points_that_a_weight_or_logarithm_cannot_take_are_flagged(amounts, keys):
    assert amount_for(curve_of(amounts, [5, 20, 30], **keys), 20) == (None, ("invalid_points",))
