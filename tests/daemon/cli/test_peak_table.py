import io

import pytest
from rich.console import Console

from chromd.daemon.cli.peak_table import render_result
from chromd.engine.peaks import Peak
from chromd.engine.result import Result, SignalResult


def shown(areas, name="fid", unit="pA", warnings=()):
    shape = {"rt_min": 1234.567, "start_min": 0, "end_min": 2000, "width_min": 12.3456}
    peaks = [
        Peak.model_construct(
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
