import csv
import json
import runpy
from statistics import mean

import numpy as np
import pytest

from chromd.engine.integration import integrate
from chromd.engine.integration.settings import IntegrationSettings
from chromd.engine.method import load_method
from chromd.engine.signals import Signal
from support.corpus import CASES, SHARED, needs_corpus

pytestmark = needs_corpus


def ours_and_vendors(case, settings):
    time, values = np.loadtxt(CASES / case / "signal.csv", delimiter=",", skiprows=1).T
    peaks = integrate(Signal("signal", "", time, values), settings).peaks
    with (CASES / case / "vendor_peaks.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [(min(peaks, key=lambda p: abs(p.rt_min - float(row["rt_min"]))), row) for row in rows]


def test_empower_areas_agree_with_no_method():
    pairs = ours_and_vendors("waters-lc-empower-5x", IntegrationSettings())
    assert len(pairs) == 4
    for peak, row in pairs:
        assert peak.area == pytest.approx(float(row["area"]), rel=0.02)


def test_chemstation_events_give_its_codes_and_valleys_in_a_fused_group():
    case = "cs-gc-ifpen-v181"
    pairs = ours_and_vendors(case, load_method(CASES / case / "method.toml").integration)
    fused = [(peak, row) for peak, row in pairs if 0.45 < peak.rt_min < 1.4]
    assert len(fused) == 12
    for peak, row in fused:
        assert peak.code == row["code"]
        assert peak.end_min == pytest.approx(float(row["end_min"]), abs=0.004)
        assert peak.area == pytest.approx(float(row["area"]), rel=0.02)


def test_every_chemstation_method_loads():
    methods = [load_method(path) for path in CASES.glob("*/method.toml")]
    assert {method.integration.baseline_correction for method in methods} == {"advanced"}


@pytest.mark.parametrize("name", ["automatic", "chemstation"])
def test_agreement_with_the_vendors_holds_its_floors(name):
    scorer = runpy.run_path(str(SHARED / "tools" / "score_integration.py"))
    scores = []
    for path in sorted(CASES.glob("*/case.json")):
        if name in json.loads(path.read_text())["sets"]:
            case = path.parent
            settings = IntegrationSettings()
            if name == "chemstation":
                settings = load_method(case / "method.toml").integration
            time, values = np.loadtxt(case / "signal.csv", delimiter=",", skiprows=1).T
            ours = [dict(p) for p in integrate(Signal("signal", "", time, values), settings).peaks]
            vendor = scorer["read_vendor_peaks"](case / "vendor_peaks.csv")
            scores.append(scorer["score"](vendor, ours, np.diff(time).mean()))
    reached = {key: mean(score[key] for score in scores) for key in scores[0]}
    assert all(reached[key] >= floor for key, floor in scorer["TARGETS"][name].items()), reached


@pytest.mark.parametrize("case", ["waters-lc-empower-5x", "shim-lc-chromatopy-0"])
def test_ties_between_whole_counts_fall_alike_in_any_unit(case):
    time, values = np.loadtxt(CASES / case / "signal.csv", delimiter=",", skiprows=1).T
    counts, volts = (
        [peak.area for peak in integrate(Signal("s", "", time, v), IntegrationSettings()).peaks]
        for v in (values, values / 1000 + 5)
    )
    assert counts == pytest.approx([1000 * area for area in volts], rel=1e-6)
