"""Draw the pictures of the integration pages: ``python docs/figures/integration.py``."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chromd.engine import Method, Signal, process
from chromd.engine.signals import Floats

IMAGES = Path(__file__).resolve().parents[1] / "images"
TIME = np.arange(0, 2, 1 / 1200)
FIXED = {"slope_sensitivity": 20, "peak_width_min": 0.06, "height_reject": 1}

Panels = dict[str, tuple[Floats, dict[str, Any]]]


def peak(rt: float, height: float, sigma: float = 0.035) -> Floats:
    return height * np.exp(-0.5 * ((TIME - rt) / sigma) ** 2)


def tailed(rt: float, height: float, decay: float) -> Floats:
    shape = np.convolve(peak(rt, 1), np.exp(-TIME / decay))[: TIME.size]
    return np.asarray(height * shape / shape.max())


def timed(*rows: tuple[Any, ...]) -> dict[str, Any]:
    return {"events": [dict(zip(("time_min", "event", "value"), r, strict=False)) for r in rows]}


def overlay(axes: Axes, values: Floats, settings: dict[str, Any]) -> None:
    method = Method.model_validate({"integration": FIXED | settings})
    axes.plot(TIME, values, color="0.2", linewidth=0.9)
    for i, row in enumerate(process(Signal("fid", "", TIME, values), method).signals[0].peaks):
        time = np.linspace(row.start_min, row.end_min, 400)
        baseline, signal = np.interp(time, *np.array(row.baseline).T), np.interp(time, TIME, values)
        colour = "#c7e9c0" if row.parent_rt_min else ("#c6dbef", "#fdd9b5")[i % 2]
        axes.fill_between(time, baseline, signal, color=colour, linewidth=0)
        edge = np.r_[time[0], time, time[-1]], np.r_[signal[0], baseline, signal[-1]]
        axes.plot(*edge, color="C3", linewidth=0.9)
        top = max(np.interp(row.rt_min, time, signal), np.interp(row.rt_min, time, baseline))
        style = {"ha": "center", "va": "bottom", "fontsize": 8, "rotation": 90}
        axes.annotate(row.code, (row.rt_min, top), (0, 3), textcoords="offset points", **style)
    axes.set(xticks=[], yticks=[], xlim=(0, 2))
    axes.set_ylim(values.min() - 0.08 * np.ptp(values), values.max() + 0.25 * np.ptp(values))


def draw(name: str, panels: Panels, columns: int) -> None:
    rows = len(panels) // columns
    figure = Figure(figsize=(10, 2.3 * rows), layout="constrained")
    for axes, (title, panel) in zip(
        figure.subplots(rows, columns).flat, panels.items(), strict=True
    ):
        overlay(axes, *panel)
        axes.set_title(title, fontsize=10)
    figure.savefig(IMAGES / name, dpi=100)


def baselines() -> Panels:
    group = (
        sum(peak(rt, 40) for rt in (0.7, 0.8, 0.9, 1.04, 1.14, 1.24))
        + 45 * np.clip(TIME, 0.1, 0.9) ** 2
    )
    modes = ("classical", "no_penetration", "advanced", "resolved")
    return {mode: (group, {"baseline_correction": mode}) for mode in modes}


def skims() -> Panels:
    ridden = tailed(0.3, 100, 0.3) + peak(0.75, 18, 0.025) + peak(0.87, 14, 0.025)
    ratio = {"tail_skim_height_ratio": 2, "slope_sensitivity": 5, "peak_width_min": 0.04}
    shouldered = peak(1, 100, 0.12) + peak(1.34, 30, 0.12)
    modes = ("straight", "exponential", "new_exponential")
    return {
        "no skim": (ridden, ratio | {"tail_skim_height_ratio": 0}),
        **{mode: (ridden, ratio | {"skim_mode": mode}) for mode in modes},
        "shoulders: drop": (shouldered, {"shoulders": "drop"}),
        "shoulders: tangent": (shouldered, {"shoulders": "tangent", "skim_mode": "straight"}),
    }


def events() -> Panels:
    three = peak(0.8, 60) + peak(0.93, 80) + peak(1.06, 50)
    hump = peak(1, 30, 0.22) + peak(0.85, 30) + peak(1.2, 20)
    ranges = [(time, "set_baseline_from_range", 0.1) for time in (0.1, 1.9)]
    slices = [(time, "area_sum_slice", "start") for time in (0.4, 0.7, 1.0, 1.3)]
    skim = {"event": "tangent_skim", "start_min": 1.11, "end_min": 1.3}
    return {
        "no event": (three, {}),
        "baseline_at_valleys": (three, timed((0, "baseline_at_valleys", "on"))),
        "baseline_now": (three, timed((1.09, "baseline_now"))),
        "baseline_hold": (three + 15 * TIME, timed((0.2, "baseline_hold", "on"))),
        "baseline_backwards": (three - 15 * TIME, timed((0.2, "baseline_backwards"))),
        "negative_peak": (three - peak(0.93, 150), timed((0, "negative_peak", "on"))),
        "area_sum": (three, timed((0.5, "area_sum", "on"), (1.0, "area_sum", "off"))),
        "area_sum_slice, on ranges": (
            hump,
            timed(*ranges, *slices, (1.6, "area_sum_slice", "end")),
        ),
        "manual tangent_skim": (hump, {"manual_events": [skim]}),
    }


if __name__ == "__main__":
    draw("integration-baselines.png", baselines(), 4)
    draw("integration-skims.png", skims(), 3)
    draw("integration-events.png", events(), 3)
