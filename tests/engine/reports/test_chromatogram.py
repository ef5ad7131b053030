from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from chromd.engine.peaks import Peak
from chromd.engine.reports.chromatogram import Panel, chromatogram_figure, picture_bytes
from chromd.engine.signals import Signal
from support.traces import gaussian, gaussian_area, times

TIME = times()
UNMEASURED = {"area": 1, "width_min": None, "symmetry": None, "area_percent": None, "code": "BB"}


def peak(rt, height, start, end, level=0, **more):
    line = ((start, level), (end, level))
    limits = {"start_min": start, "end_min": end, "baseline": line}
    return Peak(rt_min=rt, height=height, **limits, **UNMEASURED, **more)


def drawn(values, peaks, **more):
    return chromatogram_figure([Panel(Signal("fid", "pA", TIME, values), peaks, **more)]).axes[0]


def part(axes, name):
    return next(artist for artist in axes.get_children() if artist.get_gid() == name)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_shaded_area_is_the_peak_s(sign):
    [shape] = part(
        drawn(gaussian(TIME, 2, sign * 50), [peak(2, 50, 1.8, 2.2)]), "areas"
    ).get_paths()
    x, y = shape.vertices.T
    assert -60 * np.trapezoid(y, -x) == pytest.approx(sign * gaussian_area(50), rel=1e-3)


def test_a_drop_line_runs_from_the_baseline_to_the_valley():
    values = gaussian(TIME, 1.96, 50) + gaussian(TIME, 2.04, 50)
    axes = drawn(values, [peak(1.96, 50, 1.8, 2), peak(2.04, 50, 2, 2.2)])
    valley = np.array([[2, 0], [2, 100 * np.exp(-2)]])
    assert part(axes, "drops").get_segments()[1] == pytest.approx(valley, rel=0.01)


def test_a_rider_s_baseline_is_drawn_as_a_skim():
    peaks = [peak(2, 50, 1.8, 2.4), peak(2.2, 5, 2.1, 2.3, level=1, parent_rt_min=2)]
    [skim] = part(drawn(gaussian(TIME, 2, 50), peaks), "skims").get_segments()
    assert skim.tolist() == [[2.1, 1], [2.3, 1]]


def test_crowded_labels_stay_apart_and_inside_and_names_come_first():
    rts = np.linspace(0.01, 3.99, 150)
    values = sum(gaussian(TIME, rt, 10, 0.004) for rt in rts)
    peaks = [peak(rt, 10, rt - 0.01, rt + 0.01) for rt in rts]
    axes = drawn(values, peaks, names={149: "2,2,4-trimethylpentane"})
    renderer = FigureCanvasAgg(axes.figure).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert len(boxes) > 40
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.y1 <= axes.bbox.y1 for box in boxes)
    assert "2,2,4-trimethylpentane" in [text.get_text() for text in axes.texts]
    assert axes.get_title("right") == f"{len(boxes)} of 150 peaks labelled"


def test_a_solvent_peak_runs_off_the_scale_and_the_picture_says_so():
    heights = {1: 1e5, 2: 10, 3: 8}
    values = sum(gaussian(TIME, rt, height) for rt, height in heights.items())
    axes = drawn(values, [peak(rt, height, rt - 0.2, rt + 0.2) for rt, height in heights.items()])
    assert 10 < axes.get_ylim()[1] < 15
    assert "off scale" in axes.get_title("right")


def test_users_text_stays_text():
    text = r"$\nope{$ <b>&水"
    signal = Signal(text + "\0", text, TIME, gaussian(TIME, 2, 5))
    figure = chromatogram_figure([Panel(signal, [peak(2, 5, 1.8, 2.2)], {0: text})], text)
    picture = ElementTree.fromstring(picture_bytes(figure, "svg"))
    assert [words.strip() for words in picture.itertext()].count(text) == 4


@pytest.mark.parametrize("values", [[], [3], [0] * 9, [-1e9] * 9])
def test_a_trace_with_nothing_in_it_still_gives_a_picture(values):
    signal = Signal("fid", "", np.arange(len(values)), values)
    assert picture_bytes(chromatogram_figure([Panel(signal, [])]), "png").startswith(b"\x89PNG")
