import io

import pytest
from rich.cells import cell_len
from rich.console import Console

from chromd.daemon.cli.peak_table import render_result
from chromd.engine.result import ReportedPeak, Result, RunInfo, SignalResult
from support.assay import assay_results
from support.crowded import crowded
from support.electropherograms import evaluated, method_with


def shown(areas, name="fid", unit="pA", warnings=()):
    shape = {"rt_min": 1234.567, "start_min": 0, "end_min": 2000, "width_min": 12.3456}
    peaks = [
        ReportedPeak.model_construct(
            **shape, area=area, height=area, symmetry=None, code="VB S", area_percent=100
        )
        for area in areas
    ]
    signal = SignalResult(name=name, unit=unit, settings={}, peaks=peaks)
    result = Result(engine_version="1", warnings=list(warnings), signals=[signal])
    console = Console(file=io.StringIO(), width=80)
    console.print(render_result(result))
    return console.file.getvalue()


@pytest.mark.parametrize("areas", [[501.3, 0.0123], [123456789012.0], [-1.5e-13, 4e15], [0.0]])
def test_a_peak_takes_one_line_of_80_columns_with_its_numbers_whole(areas):
    rows = shown(areas, unit="a unit with a very long name").splitlines()[-len(areas) :]
    for row, area in zip(rows, areas, strict=True):
        _, rt, _, _, width, shown_area, height, percent, symmetry = row.split()
        assert (rt, width, percent, symmetry) == ("1234.567", "12.3456", "100.000", "-")
        assert [float(shown_area), float(height)] == pytest.approx([area, area], rel=5e-3, abs=0)


def test_names_and_warnings_stay_text():
    text = shown([], name="[/red]\x1b[2J", warnings=["[bold]noisy"])
    assert text.splitlines() == [r"[/red]\x1b[2J: no peaks", "Warning: [bold]noisy"]


def printed(result):
    console = Console(file=io.StringIO(), width=10_000)
    console.print(render_result(result))
    return console.file.getvalue().splitlines()


def test_the_sample_its_amounts_and_the_verdict_are_shown():
    lines = printed(assay_results()[-1])
    assert lines[0] == "Cola, lot 4471 (vial 5, sample)"
    assert lines[1].endswith("uv: 3 peaks")
    in_peaks, in_compounds = [line.split() for line in lines if "theobromine" in line]
    assert (in_peaks[1], in_peaks[-1]) == ("1.400", "theobromine")
    assert float(in_compounds[2]) == pytest.approx(50.25, rel=0.002)
    assert lines[-2] == "Verdict: fail (stop)"


def test_tables_with_long_names_keep_to_80_columns():
    result = crowded()[0].model_copy(update={"run": RunInfo(), "verdict": None, "warnings": []})
    assert max(map(cell_len, printed(result))) <= 80


def test_corrected_areas_are_not_headed_with_seconds():
    console = Console(file=io.StringIO(), width=80)
    console.print(render_result(evaluated(method_with(use_corrected_areas=True), [2, 8])))
    assert "Corr. area" in console.file.getvalue()
    assert "·s" not in console.file.getvalue()
