import runpy
from pathlib import Path

import numpy as np
import pytest

from support.corpus import needs_corpus

pytestmark = needs_corpus

# Peaks compared, the largest median error, and the least share within 5 %.
FLOORS = {
    ("ChemStation", "asymmetry_10"): (37, 0.02, 0.5),
    ("ChemStation", "plates_ep"): (63, 0.03, 0.58),
    ("ChemStation", "plates_usp"): (37, 0.01, 0.58),
    ("ChemStation", "resolution_ep"): (33, 0.015, 0.8),
    ("ChemStation", "resolution_usp"): (25, 0.01, 0.75),
    ("ChemStation", "tailing"): (63, 0.065, 0.34),
    ("Class-VP", "plates_usp"): (7, 0.02, 0.85),
    ("Class-VP", "tailing"): (7, 0.02, 0.85),
    ("LabSolutions", "plates_usp"): (60, 0.02, 0.7),
    ("LabSolutions", "resolution_usp"): (40, 0.015, 0.82),
    ("LabSolutions", "tailing"): (60, 0.015, 0.58),
    ("Level, to limits", "plates_ep"): (63, 0.025, 0.95),
    ("Level, to limits", "tailing"): (63, 0.01, 0.9),
}


@pytest.fixture(scope="module")
def agreement():
    script = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/suitability_agreement.py"))
    return script["errors"](script["compare"]) | script["errors"](script["explain"])


@pytest.mark.parametrize("key", FLOORS, ids=" ".join)
def test_agreement_with_the_vendors_holds_its_floors(agreement, key):
    count, median, share = FLOORS[key]
    errors = np.array([pair.error for pair in agreement[key]])
    assert errors.size == count
    assert np.median(errors[np.isfinite(errors)]) <= median
    assert np.mean(errors <= 0.05) >= share
