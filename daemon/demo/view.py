"""The demo's live view. It knows only what it hears over MQTT, as any dashboard would."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from chromd.daemon.cli.output import plain, state_text

BARS = "▁▂▃▄▅▆▇█"
SAMPLES_SHOWN = 1200
LABEL_WIDTH = 18
PROGRESS_WIDTH = 20
CURVES = ("pressure", "flow")
READINGS = {
    "flow_ml_min": "{:.2f} mL/min",
    "pressure_bar": "{:.1f} bar",
    "position": "position {}",
    "phase": "{}",
}


class LiveView:
    """Each instrument's state, sequence and modules, and its detectors' recent signal."""

    def __init__(self) -> None:
        self._statuses: dict[str, dict[str, Any]] = {}
        self._traces: dict[tuple[str, str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=SAMPLES_SHOWN)
        )

    def note_status(self, status: dict[str, Any]) -> None:
        """Take an ``<instrument>/status`` message."""
        self._statuses[status["name"]] = status

    def note_signal(self, instrument: str, channel: str, block: dict[str, Any]) -> None:
        """Take an ``<instrument>/signal/<channel>`` message."""
        for kind in ("raw", "corrected"):
            values = (value for value in block[kind] if value is not None)
            self._traces[instrument, channel, kind].extend(values)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for name, status in sorted(self._statuses.items()):
            yield ""
            yield _headline(status)
            if status["sequence"]:
                yield _label("sequence") + _progress(status)
            for device, state in status["devices"].items():
                if state["readings"]:
                    yield _label(device) + plain(_readings(state["readings"]))
            curves = {f"{device}_{curve}" for device in status["devices"] for curve in CURVES}
            for channel in (each for each in status["channels"] if each not in curves):
                for kind, style in (("raw", "cyan"), ("corrected", "green")):
                    values = self._traces[name, channel, kind]
                    bars = sparkline(np.array(values), options.max_width - LABEL_WIDTH)
                    yield _label(f"{channel} {kind}") + plain(bars, style)


def _label(text: str) -> Text:
    return plain(f"  {text}"[: LABEL_WIDTH - 1].ljust(LABEL_WIDTH))


def _headline(status: dict[str, Any]) -> Text:
    line = plain(f"{status['name']} ", "bold") + state_text(status["state"])
    if run := status["run"]:
        planned = f" of {run['run_time_min']:.2f}" if run["run_time_min"] else ""
        line += plain(f"  {run['id']}  {run['elapsed_min']:.2f}{planned} min")
    return line + plain(f"  {status['reason'] or ''}", "yellow")


def _progress(status: dict[str, Any]) -> Text:
    sequence, run = status["sequence"], status["run"]
    count = sequence["injections"]
    begun = count - sequence["remaining"]
    filled = PROGRESS_WIDTH * begun // count
    bar = plain("━" * filled, "green") + plain("─" * (PROGRESS_WIDTH - filled), "dim")
    return bar + plain(f" {begun} of {count}  {(run and run['sample']) or ''}")


def _readings(readings: dict[str, Any]) -> str:
    if readings.get("running") is False:
        readings = readings | {"flow_ml_min": 0.0}
    known = (key for key in READINGS if readings.get(key) is not None)
    return "  ".join(READINGS[key].format(readings[key]) for key in known)


def sparkline(values: np.ndarray, width: int) -> str:
    """A bar for the highest of each group of samples, on a root scale that shows the baseline."""
    columns = min(values.size, values.size * width // SAMPLES_SHOWN)
    if columns < 1:
        return ""
    tops = np.array([part.max() for part in np.array_split(values, columns)])
    heights = np.sqrt((tops - tops.min()) / (np.ptp(tops) or 1.0))
    return "".join(BARS[round(height * (len(BARS) - 1))] for height in heights)
