import re
from pathlib import Path

import numpy as np
import pytest

from chromd.engine.errors import InputError
from chromd.engine.method import Method, parse_method
from chromd.engine.processing import process
from chromd.engine.signals import Signal
from chromd.engine.suitability.sensitivity import add_detection_limits
from support.suitability import peaks_of, result_of
from support.traces import gaussian, gaussian_area, noise, times

TIME = times(6)
VALUES = sum(gaussian(TIME, rt, 100) for rt in (1, 3, 4)) + noise(TIME, 0.005)
COMPOUNDS = [
    {"name": name, "rt_min": rt, "window_min": 0.2}
    for name, rt in [("uracil", 1), ("a", 3), ("b", 4), ("absent", 5)]
]
METHOD = {"compounds": COMPOUNDS}


def column(peaks, name):
    return [getattr(peak.suitability, name) for peak in peaks]


@pytest.mark.parametrize("void", [{"void_time_min": 1}, {"void_compound": "uracil"}])
def test_retention_is_reckoned_from_the_void_time(void):
    peaks = peaks_of(TIME, VALUES, method=METHOD, reference_compound="a", **void)
    assert column(peaks, "retention_factor") == pytest.approx([0, 2, 3], abs=1e-3)
    assert column(peaks, "selectivity")[::2] == pytest.approx([None, 1.5], abs=1e-3)
    assert column(peaks, "relative_retention") == pytest.approx([0, 1, 1.5], abs=1e-3)
    assert column(peaks, "relative_retention_time") == pytest.approx([1 / 3, 1, 4 / 3], abs=1e-3)


def test_the_column_and_flow_give_a_void_time():
    # 150 x 4.6 mm hold 2.493 mL, and 68 % of that takes 0.8476 min at 2 mL/min.
    peaks = peaks_of(TIME, VALUES, column_length_mm=150, column_diameter_mm=4.6, flow_ml_min=2)
    assert peaks[1].suitability.retention_factor == pytest.approx(3 / 0.8476 - 1, rel=1e-3)
    assert peaks[1].suitability.retention_volume_ml == pytest.approx(6, rel=1e-3)


def test_a_missing_compound_leaves_null_and_a_warning():
    result = result_of(
        TIME, VALUES, method=METHOD, void_compound="absent", resolution_references={"b": "absent"}
    )
    assert "no retention factors, since 'absent' was not found" in result.warnings
    for name in "retention_factor", "selectivity", "reference_resolution_ep":
        assert column(result.signals[0].peaks, name) == [None] * 3


def test_resolution_may_be_from_a_later_compound_on_another_signal():
    method = Method.model_validate(
        {
            "compounds": [*COMPOUNDS[:3], {**COMPOUNDS[3], "name": "c", "signal": "ri"}],
            "suitability": {"resolution_references": {"a": "c"}},
        }
    )
    signals = [Signal("uv", "", TIME, VALUES), Signal("ri", "", TIME, gaussian(TIME, 5, 9))]
    found = process(signals, method).signals[0].peaks[1].suitability
    assert found.resolution_reference == "c"
    assert found.reference_resolution_ep == pytest.approx(25, rel=0.01)
    assert found.reference_resolution_usp == pytest.approx(25, rel=0.01)


@pytest.mark.parametrize(("definition", "measured"), [("usp", 10_000), ("6_sigma", 100 / 0.06)])
def test_the_detection_limit_is_the_amount_at_a_ratio_of_three(definition, measured):
    levels = [{"amount": n, "response": n * gaussian_area(2)} for n in (10, 100)]
    noise_keys = {"noise_ranges": [{"start_min": 0, "end_min": 2}], "signal_to_noise": definition}
    method = Method.model_validate(
        {"compounds": [COMPOUNDS[1] | {"levels": levels}], "suitability": noise_keys}
    )
    values = gaussian(TIME, 3, 100) + 0.01 * (-1.0) ** np.arange(TIME.size)
    result = add_detection_limits(process(Signal("uv", "", TIME, values), method), method)
    found = result.signals[0].peaks[0].suitability
    assert found.detection_limit == pytest.approx(3 * 50 / measured, rel=0.01)
    assert found.quantitation_limit == pytest.approx(10 * 50 / measured, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('reference_compound = "cafeine"', "reference_compound.*did you mean 'caffeine'"),
        ('resolution_references = { caffeine = "caffeine" }', "paired with itself"),
        ('void_time_min = 1\nvoid_compound = "caffeine"', "both set"),
        ('blank_run = "r"\nblank_file = "b.csv"', "both set"),
        ("noise_ranges = [{ start_min = 2, end_min = 1 }]", "later than start_min"),
        ("blank_widths = 4", "blank_widths"),
    ],
)
def test_a_bad_section_is_refused(keys, message):
    text = f'[[compounds]]\nname = "caffeine"\nrt_min = 2\n[suitability]\n{keys}'
    with pytest.raises(InputError, match=message):
        parse_method(text, Path("method.toml"))


def test_the_examples_of_the_page_load():
    page = Path(__file__).parents[3] / "docs" / "suitability.md"
    (example,) = re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)
    assert parse_method(example, page).suitability.reference_compound == "caffeine"
