"""A signal and its peaks, drawn on a Matplotlib figure. Nothing here uses pyplot."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from chromd.engine.peaks import Peak
from chromd.engine.reports.decimation import visible_pieces
from chromd.engine.reports.labels import place_labels
from chromd.engine.signals import Floats, Signal

DPI = 150
POINTS_PER_INCH = 72
LABEL_SIZE_PT = 7
LABEL_PITCH_PT = 8.5
# A time lifted further than this by a taller neighbour would be read as the neighbour's.
HIGHEST_LIFT_PT = 40
# Where not all labels fit, peaks lower than this share of the scale give way.
VISIBLE_SHARE = 0.01
MARGIN_PT = 8
PANEL_GAP_IN = 0.35
LONGEST_LABEL = 28
LONGEST_TITLE = 90
# Peaks this many times taller than all the rest, such as a solvent's, run off the scale.
OFF_SCALE_RATIO = 12
TRACE, BASELINE, SKIM, FAINT = "#14304f", "#d1342f", "#1b8a4b", "#777777"
SHADES, RIDER_SHADE = ("#c5dcf2", "#fbe0b5"), "#bfe6c8"

Pieces = list[tuple[Floats, Floats]]


@dataclass(frozen=True)
class Panel:
    """One signal of a picture.

    Attributes:
        signal: The trace that was integrated.
        peaks: In order of retention.
        names: Labels by index in ``peaks``, which get room first. Others show retention times.
        share: Its height, where 1 is that of a detector's signal.
    """

    signal: Signal
    peaks: Sequence[Peak]
    names: Mapping[int, str] = field(default_factory=dict)
    share: float = 1.0


def chromatogram_figure(
    panels: Sequence[Panel], title: str = "", width_in: float = 11.0, panel_in: float = 4.0
) -> Figure:
    """The panels one above the other, on one time axis."""
    above, below = 0.6 if title else 0.3, 0.55
    heights = [panel.share * panel_in for panel in panels]
    height = above + below + sum(heights) + PANEL_GAP_IN * (len(panels) - 1)
    figure = Figure(figsize=(width_in, height), dpi=DPI)
    margins: dict[str, Any] = {"left": 0.95 / width_in, "right": 1 - 0.25 / width_in}
    margins |= {"height_ratios": heights, "hspace": PANEL_GAP_IN * len(panels) / sum(heights)}
    margins |= {"top": 1 - above / height, "bottom": below / height}
    stack = figure.subplots(len(panels), sharex=True, squeeze=False, gridspec_kw=margins)[:, 0]
    ends = [t for p in panels for t in (*p.signal.time_min[:1], *p.signal.time_min[-1:])]
    if len(set(ends)) > 1:
        stack[0].set_xlim(min(ends), max(ends))
    for axes, panel in zip(stack, panels, strict=True):
        draw_panel(axes, panel)
    stack[-1].set_xlabel("Time (min)", fontsize=9)
    figure.suptitle(fitted(title, LONGEST_TITLE), y=1 - 0.12 / height, parse_math=False)
    return figure


def picture_bytes(figure: Figure, kind: str, dpi: int = DPI) -> bytes:
    """The figure as ``png`` or ``svg``. The same figure gives the same bytes."""
    file = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "chromd"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, dpi=dpi, metadata={"Date": None})
    return file.getvalue()


def draw_panel(axes: Axes, panel: Panel) -> None:
    """Draw on axes whose size and time range are final, since the labels are fitted to them."""
    signal = panel.signal
    axes.set_title(fitted(signal.name, LONGEST_TITLE), loc="center", size=9, parse_math=False)
    axes.set_ylabel(fitted(signal.unit or "Signal", LONGEST_LABEL), size=9, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(useOffset=False)
    axes.minorticks_on()
    pieces = visible_pieces(signal, round(2 * _size_pt(axes)[0]))
    if not pieces:
        return
    time, values = (np.concatenate([np.append(p[i], np.nan) for p in pieces]) for i in (0, 1))
    axes.plot(time, values, color=TRACE, linewidth=0.7, gid="trace", zorder=3)
    _draw_peaks(axes, panel.peaks, pieces)
    _scale_and_label(axes, panel, time[~np.isnan(time)], values[~np.isnan(time)])


def _draw_peaks(axes: Axes, peaks: Sequence[Peak], pieces: Pieces) -> None:
    shapes, shades, drops = [], [], []
    baselines: list[Floats] = []
    skims: list[Floats] = []
    time, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    # A rider is painted over its parent, whose area does not include it.
    ordered = sorted((p for p in peaks if p.baseline), key=lambda p: p.parent_rt_min is not None)
    for number, peak in enumerate(ordered):
        is_rider = peak.parent_rt_min is not None
        line = np.array(peak.baseline)
        (skims if is_rider else baselines).append(line)
        drops += [[(t, y), (t, np.interp(t, time, values))] for t, y in line[[0, -1]]]
        for shape in _outlines(line, pieces):
            shapes.append(shape)
            shades.append(RIDER_SHADE if is_rider else SHADES[number % 2])
    axes.add_collection(PolyCollection(shapes, facecolors=shades, linewidths=0, gid="areas"))
    for lines, colour, name in ((baselines, BASELINE, "baselines"), (skims, SKIM, "skims")):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, gid=name))
    axes.add_collection(LineCollection(drops, colors=BASELINE, linewidths=0.6, gid="drops"))
    limits = np.array([drop[0] for drop in drops]).reshape(-1, 2)
    axes.plot(*limits.T, "|", color=BASELINE, markersize=4, markeredgewidth=0.6)


def _outlines(baseline: Floats, pieces: Pieces) -> list[Floats]:
    """The polygons between a baseline and the trace; a gap is left unshaded."""
    outlines = []
    for time, values in pieces:
        start, end = max(time[0], baseline[0, 0]), min(time[-1], baseline[-1, 0])
        if start < end:
            x = np.union1d(np.append(baseline[:, 0], time[(time > start) & (time < end)]), start)
            x = np.append(x[(x >= start) & (x < end)], end)
            upper, lower = np.interp(x, time, values), np.interp(x, *baseline.T)
            outlines.append(np.column_stack(([*x, *x[::-1]], [*upper, *lower[::-1]])))
    return outlines


@dataclass(frozen=True)
class _Label:
    """A peak's text, which stands at ``centre`` and clears the trace at ``foot``."""

    text: str
    is_name: bool
    rt: float
    apex: float
    centre: float
    foot: float


def _scale_and_label(axes: Axes, panel: Panel, time: Floats, values: Floats) -> None:
    """Choose the signal range, with room above the trace for the labels, and write them."""
    low, high = _signal_range(panel.peaks, time, values)
    labels = list(_labels(axes, panel, time, values, (low, high)))
    height = _size_pt(axes)[1] - MARGIN_PT
    unit_pt = (high - low) / (height - MARGIN_PT)
    for label in labels:
        # Hinting makes text a little longer than its outline.
        room = max(height - 1.05 * _length_pt(label.text) - 12, height / 4)
        unit_pt = max(unit_pt, (label.foot - low) / room)
    axes.set_ylim(low - MARGIN_PT * unit_pt, low + height * unit_pt)
    labels = [x for x in labels if x.is_name or x.foot - x.apex <= HIGHEST_LIFT_PT * unit_pt]
    for label in labels:
        _write_label(axes, label, unit_pt)
    notes = ["top of trace off scale"] if values.max() > axes.get_ylim()[1] else []
    if len(labels) < len(panel.peaks):
        notes.append(f"{len(labels)} of {len(panel.peaks)} peaks labelled")
    axes.set_title("; ".join(notes), loc="right", size=7, color=FAINT)


def _labels(
    axes: Axes, panel: Panel, time: Floats, values: Floats, span: tuple[float, float]
) -> Iterator[_Label]:
    peaks, names, (low, high) = panel.peaks, panel.names, span
    ranked = sorted(range(len(peaks)), key=lambda i: (i not in names, -abs(peaks[i].height)))
    width, left, per_pt = _size_pt(axes)[0], axes.get_xlim()[0], _minutes_per_pt(axes)
    if len(peaks) * LABEL_PITCH_PT > width:
        least = VISIBLE_SHARE * (high - low)
        ranked = [i for i in ranked if i in names or abs(peaks[i].height) >= least]
    wishes = [(peaks[i].rt_min - left) / per_pt for i in ranked]
    for rank, place in place_labels(wishes, LABEL_PITCH_PT, width).items():
        i, centre, reach = ranked[rank], left + place * per_pt, per_pt * LABEL_SIZE_PT / 2
        rt, apex = peaks[i].rt_min, min(_top(peaks[i], time, values), high)
        under = values[slice(*time.searchsorted([centre - reach, centre + reach]))]
        text = fitted(names.get(i, f"{rt:.3f}"), LONGEST_LABEL)
        yield _Label(text, i in names, rt, apex, centre, min(under.max(initial=apex), high))


def _write_label(axes: Axes, label: _Label, unit_pt: float) -> None:
    centre, foot = label.centre, label.foot + 3 * unit_pt
    if abs(centre - label.rt) > 2 * _minutes_per_pt(axes) or foot - label.apex > 11 * unit_pt:
        foot += 6 * unit_pt
        leader = [label.apex + unit_pt, foot - 4 * unit_pt, foot - unit_pt]
        axes.plot([label.rt, centre, centre], leader, color=FAINT, linewidth=0.35)
    text = axes.text(centre, foot, label.text, size=LABEL_SIZE_PT, parse_math=False)
    text.set(rotation=90, ha="center", va="bottom", zorder=4)
    text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 0, "alpha": 0.8})


def _minutes_per_pt(axes: Axes) -> float:
    left, right = axes.get_xlim()
    return (right - left) / _size_pt(axes)[0]


def _top(peak: Peak, time: Floats, values: Floats) -> float:
    """The apex, or the baseline over a negative peak."""
    apex = float(np.interp(peak.rt_min, time, values))
    if not peak.baseline:
        return apex
    return max(apex, float(np.interp(peak.rt_min, *np.array(peak.baseline).T)))


def _signal_range(peaks: Sequence[Peak], time: Floats, values: Floats) -> tuple[float, float]:
    levels = [level for peak in peaks for _, level in peak.baseline]
    tallest = sorted(peaks, key=lambda peak: -abs(peak.height))
    shown = np.ones(time.size, dtype=bool)
    for count in (2, 1):
        rest = tallest[count:]
        if len(rest) > 1 and tallest[count - 1].height > OFF_SCALE_RATIO * abs(rest[0].height):
            for peak in tallest[:count]:
                shown &= (time <= peak.start_min) | (time >= peak.end_min)
            levels += np.interp([peak.rt_min for peak in rest], time, values).tolist()
            break
    low, high = float(min([values.min(), *levels])), float(max([values[shown].max(), *levels]))
    if high - low > 1e-12 * abs(high):
        return low, high
    margin = abs(high) / 100 or 1.0
    return low - margin, high + margin


def _size_pt(axes: Axes) -> tuple[float, float]:
    scale = POINTS_PER_INCH / axes.figure.dpi
    return axes.bbox.width * scale, axes.bbox.height * scale


def _length_pt(text: str) -> float:
    font = FontProperties(size=LABEL_SIZE_PT)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def fitted(text: str, longest: int) -> str:
    """One line, without the control characters that SVG forbids, shortened in the middle."""
    text = "".join(c if c.isprintable() else " " for c in text)
    half = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"
