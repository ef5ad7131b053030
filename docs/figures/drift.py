"""Draw the pictures in drift.md from synthetic traces: ``python docs/figures/drift.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from chromd.engine.drift import DriftSettings, correct
from chromd.engine.signals import Floats, Signal

IMAGES = Path(__file__).resolve().parents[1] / "images"
TIME_S = np.arange(0, 900, 0.1)
NOISE = np.random.default_rng(1).normal(0, 0.02, TIME_S.size)


def peak(apex_s: float, sigma_s: float, height: float) -> Floats:
    return height * np.exp(-0.5 * ((TIME_S - apex_s) / sigma_s) ** 2)


def draw(name: str, columns: dict[str, tuple[Floats, DriftSettings]]) -> None:
    figure = Figure(figsize=(3.3 * len(columns), 4.4), layout="constrained")
    axes = figure.subplots(2, len(columns), sharex=True, sharey="row")
    for (top, bottom), (title, (values, settings)) in zip(axes.T, columns.items(), strict=True):
        result = correct(Signal("fid", "mV", TIME_S / 60, values + NOISE), settings)
        top.plot(result.time_min, result.raw, color="0.45", linewidth=0.7, label="raw")
        top.plot(result.time_min, result.baseline, color="C3", linewidth=1.2, label="baseline")
        top.set_title(title)
        bottom.axhline(0, color="0.8", linewidth=0.7)
        bottom.plot(result.time_min, result.corrected, linewidth=0.7)
        bottom.set_xlabel("time (min)")
    axes[0, 0].set_ylabel("raw (mV)")
    axes[1, 0].set_ylabel("corrected (mV)")
    axes[0, 0].legend(frameon=False)
    figure.savefig(IMAGES / name, dpi=100)


def main() -> None:
    narrow = peak(130, 2, 5) + peak(230, 2, 0.5) + peak(800, 3, 4)
    ramp = 2 + TIME_S / 150
    mixed = ramp + narrow + peak(500, 25, 4)
    modes = {
        "adaptive": DriftSettings(),
        "patent1": DriftSettings(mode="patent1", bunching=5),
        "patent2": DriftSettings(mode="patent2", bunching=5),
    }
    draw("drift-modes.png", {title: (mixed, settings) for title, settings in modes.items()})
    upsets = {
        "a step": ramp + 3 * (TIME_S > 400),
        "a negative dip": ramp - peak(420, 8, 3),
        "a start on a peak": ramp + peak(0, 8, 9),
    }
    draw("drift-upsets.png", {title: (y + narrow, DriftSettings()) for title, y in upsets.items()})


if __name__ == "__main__":
    main()
