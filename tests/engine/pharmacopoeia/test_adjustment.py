import pytest

from chromd.engine import InputError
from chromd.engine.pharmacopoeia.adjustment import assess
from chromd.engine.pharmacopoeia.conditions import Change
from chromd.engine.settings import validate

COLUMN = {"length_mm": 150, "diameter_mm": 4.6, "particle_um": 5, "flow_ml_min": 2}
LIQUID = COLUMN | {"temperature_c": 30, "ph": 3.1, "buffer_mm": 20, "injection_ul": 20}
LIQUID |= {"wavelength_nm": 254, "stationary_phase": "C18", "plates": 10_000}
GRADIENT = [[0, 30], [3, 30], [13, 70], [16, 30]]
ORIGINALS = {
    "isocratic": LIQUID,
    "gradient": LIQUID | {"gradient": GRADIENT, "main_peak_min": 10, "dwell_volume_ml": 1},
    "gc": COLUMN | {"film_um": 1, "temperature_c": 200, "inlet_c": 250},
    "sfc": COLUMN | {"temperature_c": 40},
    "tlc": {"ph": 7, "buffer_mm": 10, "injection_ul": 10},
}
SMALLER = {"length_mm": 100, "diameter_mm": 2.1, "particle_um": 3}
SHELL = {"particles": "superficially_porous"}


def assessed(technique, adjusted, original=None, **keys):
    keys |= {"original": original or ORIGINALS[technique], "adjusted": adjusted}
    return assess(validate(Change, {"technique": technique, **keys}, "change"))


def test_the_chapters_gradient_example():
    found = assessed("gradient", SMALLER)
    assert found.permitted
    assert (found.checks[0].original, round(found.checks[0].adjusted, 1)) == (30, 33.3)
    assert round(found.scaled.flow_ml_min, 1) == 0.7
    assert found.scaled.gradient_factor == pytest.approx(0.4)
    assert [time for time, _ in found.scaled.gradient] == pytest.approx([0, 1.2, 5.2, 6.4])
    assert found.scaled.injection_ul == pytest.approx(20 * 441 / 3174)
    printed = {"flow_ml_min": 0.7, "gradient": [[0, 30], [1.2, 30], [5.2, 70], [6.4, 30]]}
    assert assessed("gradient", SMALLER | printed).permitted


@pytest.mark.parametrize("technique", ["isocratic", "tlc", "sfc"])
@pytest.mark.parametrize(("share", "low", "high"), [(10, 7, 13), (5, 3, 7)])
def test_the_chapters_composition_examples(technique, share, low, high):
    def mixture(minor):
        return {"composition": {"methanol": minor, "water": 100 - minor}}

    original = mixture(share) | {"particle_um": 20}
    tried = [low - 0.1, low, high, high + 0.1]
    verdicts = [assessed(technique, mixture(new), original).permitted for new in tried]
    assert verdicts == [False, True, True, False]


@pytest.mark.parametrize(
    ("shares", "permitted"),
    [((42, 45, 13), True), ((60, 30, 10), False), ((50, 50, 0), False), ((46, 41, 13), False)],
)
def test_major_components_only_make_up_the_balance(shares, permitted):
    original = {"composition": {"a": 45, "b": 45, "c": 10}}
    adjusted = {"composition": dict(zip("abc", shares, strict=True))}
    assert assessed("isocratic", adjusted, original).permitted == permitted


@pytest.mark.parametrize(
    ("technique", "key", "low", "high"),
    [
        ("isocratic", "length_mm", 112.5, 225),
        ("isocratic", "flow_ml_min", 1, 3),
        ("isocratic", "temperature_c", 20, 40),
        ("isocratic", "ph", 2.9, 3.3),
        ("isocratic", "buffer_mm", 18, 22),
        ("isocratic", "wavelength_nm", 254, 254),
        ("gradient", "flow_ml_min", 2, 2),
        ("gradient", "temperature_c", 25, 35),
        ("gradient", "main_peak_min", 8.5, 11.5),
        ("gc", "particle_um", 2.5, 5),
        ("gc", "film_um", 0.5, 2),
        ("gc", "length_mm", 45, 300),
        ("gc", "diameter_mm", 2.3, 6.9),
        ("gc", "temperature_c", 180, 220),
        ("gc", "flow_ml_min", 1, 3),
        ("gc", "inlet_c", 240, 260),
        ("sfc", "length_mm", 45, 255),
        ("sfc", "diameter_mm", 3.45, 5.75),
        ("sfc", "temperature_c", 35, 45),
        ("tlc", "ph", 6.8, 7.2),
    ],
)
def test_each_limit_includes_its_ends(technique, key, low, high):
    verdicts = [
        assessed(technique, {key: v}).permitted for v in (low - 0.01, low, high, high + 0.01)
    ]
    assert verdicts == [False, True, True, False]


@pytest.mark.parametrize(
    ("technique", "adjusted", "permitted"),
    [
        ("isocratic", {"stationary_phase": "C8"}, False),
        ("isocratic", SMALLER | {"flow_ml_min": 2}, False),
        ("isocratic", SHELL | {"length_mm": 50, "particle_um": 2.7}, False),
        ("isocratic", SHELL | {"length_mm": 50, "particle_um": 2.7, "plates": 9000}, True),
        ("isocratic", {"length_mm": 50, "particle_um": 2.7, "plates": 9000}, False),
        ("gradient", {"length_mm": 75, "particle_um": 2.5, "flow_ml_min": 5, "plates": 8000}, True),
        (
            "gradient",
            {"length_mm": 75, "particle_um": 2.5, "flow_ml_min": 5, "plates": 7900},
            False,
        ),
        ("gradient", {"length_mm": 75, "particle_um": 2.5, "flow_ml_min": 3}, False),
        ("gradient", SMALLER | {"gradient": GRADIENT}, False),
        ("gradient", {"gradient": [[0, 30], [13, 65]]}, False),
        ("gradient", {"gradient": [[0, 28], [13, 72]]}, True),
        ("tlc", {"particle_um": 5, "injection_ul": 2}, True),
        ("tlc", {"particle_um": 5}, False),
        ("tlc", {"injection_ul": 2}, False),
    ],
)
def test_rules_that_depend_on_each_other(technique, adjusted, permitted):
    assert assessed(technique, adjusted).permitted == permitted


def test_a_non_ionic_substance_allows_a_whole_ph_unit():
    assert assessed("tlc", {"ph": 8}, non_ionic=True).permitted


def test_the_injection_volume_is_free_on_conditions_and_not_scaled_to_shell_particles():
    assert "linearity" in assessed("isocratic", {"injection_ul": 50}).checks[0].condition
    assert assessed("isocratic", SMALLER | SHELL).scaled.injection_ul is None


@pytest.mark.parametrize(
    ("dwell", "times"),
    [(2, [0, 2.5, 12.5, 15.5]), (0, [0, 3.5, 13.5, 16.5]), (7, [0, 10, 13]), (8, [])],
)
def test_the_initial_hold_takes_up_another_dwell_volume(dwell, times):
    table = assessed("gradient", {"dwell_volume_ml": dwell}).scaled.gradient_for_dwell
    assert [time for time, _ in table or ()] == times


@pytest.mark.parametrize(
    ("technique", "original", "adjusted", "complaint"),
    [
        ("gc", {"ph": 3}, {}, "ph: no rule for gc"),
        ("isocratic", {"ph": 3}, {"length_mm": 5}, "add diameter_mm, length_mm, particle_um"),
        ("isocratic", {"composition": {"a": 90}}, {}, "add up to 100"),
        ("gradient", {"gradient": [[1, 5], [2, 9]]}, {}, "start at 0"),
    ],
)
def test_what_cannot_be_judged_is_refused(technique, original, adjusted, complaint):
    with pytest.raises(InputError, match=complaint):
        assessed(technique, adjusted, original)
